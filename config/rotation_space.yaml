# Rotation space of an image: two axes of space, and the kernel's scale, aspect ratio and angle.
# Its truth is the simulated maxima's. The finest round kernel has an SD of 2.5 sites.
name: rotation_space
seed: 2017
replicates: 50
connectivities: [mean]
estimators: [bonferroni]
reference: I-mean
vary: {fields: [15, 60], levels: [15, 50, 150]}
scenarios:
  - name: rotations
    domain: square
    decay: 21
    scales: {ratio: 1.6, steps: 4}
    rotations: {aspects: [1.5, 3], steps: 4, angles: 12}
    grid_sizes: [24]
