# Scale space, which is curved and has a known truth. decay is the finest kernel's.
name: scale_space
seed: 2017
replicates: 400
covariances: [I, SD]
connectivities: [full, mean]
estimators: [warping, stationary]
scenarios:
  - {domain: line, decay: 4000, scales: {ratio: 5, steps: 16}, grid_sizes: [100, 200, 400]}
  - {domain: square, decay: 100, scales: {ratio: 3, steps: 12}, grid_sizes: [16, 32, 64], replicates: 200}
  - {domain: cube, decay: 20, scales: {ratio: 2, steps: 8}, grid_sizes: [8, 16, 32], replicates: 100, estimators: [stationary]}
