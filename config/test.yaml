# The smallest study that uses every stage, domain and method.
name: test
seed: 1
replicates: 6
covariances: [SD]
scenarios:
  - {domain: square, decay: 100, grid_sizes: [5, 10, 20]}
  - {domain: cube, decay: 20, grid_sizes: [10], covariances: [I, SD, SC, SGW, PI]}
  - {domain: sphere, decay: 20, grid_sizes: [10]}
