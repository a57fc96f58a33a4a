# Does the paper's kind of generator account for its SDs at G = 50? Its lines are tabulated, and
# drawn independently. It does not say how many waves a line carries, so this tries one and many.
# `tables/sds.md` sets the SDs beside the paper's.
name: classical
seed: 2017
replicates: 5000
covariances: [SD]
estimators: [warping]
generator: {name: classical, points_per_site: 4, harmonics: 16}
scenarios:
  - &square {domain: square, decay: 100, grid_sizes: [50]}
  - &sphere {domain: sphere, decay: 20, grid_sizes: [50]}
  - {<<: *square, name: square_one_wave, generator: &one {name: classical, points_per_site: 4, harmonics: 1}}
  - {<<: *sphere, name: sphere_one_wave, generator: *one}
