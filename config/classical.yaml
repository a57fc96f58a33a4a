# Does the paper's kind of generator account for its SDs at G = 50? Its lines are tabulated, and
# their directions and waves are drawn independently. `tables/sds.md` sets the SDs beside its own.
name: classical
seed: 2017
replicates: 5000
covariances: [SD]
estimators: [warping]
generator: {name: classical, points_per_site: 4, harmonics: 16}
scenarios:
  - {domain: square, decay: 100, grid_sizes: [50]}
  - {domain: sphere, decay: 20, grid_sizes: [50]}
