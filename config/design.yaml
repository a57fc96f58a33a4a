# The paper's section 2.3: the levels' spacing and number. And the number of fields.
name: design
seed: 2017
replicates: 500
scenarios:
  - {name: square, <<: &square {domain: square, decay: 100, grid_sizes: [50]}, vary: &spacing {spacing: [equal, quantile, variance]}}
  - {name: cube, <<: &cube {domain: cube, decay: 20, grid_sizes: [20]}, vary: *spacing}
  - {name: square_U, <<: *square, vary: &levels {levels: [10, 20, 50, 100, 200]}}
  - {name: cube_U, <<: *cube, vary: *levels}
  - {name: square_F, <<: *square, vary: &fields {fields: [5, 15, 40, 100]}, replicates: 250}
  - {name: cube_F, <<: *cube, vary: *fields, replicates: 250}
