# Do the thresholds depend on how the fields are simulated? The default generator against the
# paper's tabulated lines and GSTools' RandMeth, on cells small enough for those to afford.
name: generators
seed: 2017
replicates: 400
covariances: [SD]
estimators: [warping]
scenarios:
  - &square {domain: square, decay: 100, grid_sizes: [20]}
  - &cube {domain: cube, decay: 20, grid_sizes: [10]}
  - &sphere {domain: sphere, decay: 20, grid_sizes: [20]}
  - {<<: *square, name: square_tabulated, generator: &table {name: tabulated, points_per_site: 4, harmonics: 4}}
  - {<<: *cube, name: cube_tabulated, generator: *table}
  - {<<: *sphere, name: sphere_tabulated, generator: *table}
  - {<<: *square, name: square_randmeth, generator: {name: randmeth}, replicates: 200}
  - {<<: *cube, name: cube_randmeth, generator: {name: randmeth}, replicates: 20}
