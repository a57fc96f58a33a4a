# How the time grows with the sites, fields, levels and dimension; and permutation's time.
# Only the timing stage matters here, so the rest is as small as can be.
name: cost
seed: 2017
replicates: 2
covariances: [I]
scenarios:
  - {domain: line, decay: 100, grid_sizes: [25], timed_sizes: [25, 100000, 400000]}
  - {domain: square, decay: 100, grid_sizes: [5], timed_sizes: [5, 316, 632]}
  - {domain: cube, decay: 20, grid_sizes: [4], timed_sizes: [4, 46, 74]}
  - {domain: box4, decay: 6, grid_sizes: [3], timed_sizes: [3, 18, 25], estimators: []}
  - {domain: box5, decay: 2, grid_sizes: [3], timed_sizes: [2, 10, 13], estimators: []}
  - {name: by_fields, <<: &cube {domain: cube, decay: 20, grid_sizes: [4], timed_sizes: [4, 50], estimators: []}, vary: {fields: [5, 15, 45]}}
  - {name: by_levels, <<: *cube, vary: {levels: [10, 50, 200, 1000]}}
  # About the size of the paper's fMRI study.
  - {name: t_map, <<: *cube, fields: 16, residuals: true, estimators: [permutation]}
