# What the paper's methods buy over one smoothness for the whole domain. scale_space.yaml has more.
# `python docs/prepare_data.py` makes the brain's mask.
name: stationarity
seed: 2017
replicates: 200
covariances: [I, SD]
connectivities: [mean]
estimators: [warping, stationary]
scenarios:
  - {name: stretched, domain: cube, decay: 12, grid_sizes: [48], vary: {stretch: [0, 0.5, 0.9]}}
  - name: aligned
    <<: &anisotropic {domain: cube, grid_sizes: [48]}
    model: &model {name: Gaussian, len_scale: 0.6, rescale: 1, anis: [0.5, 0.25]}
  - {<<: *anisotropic, name: oblique, model: {<<: *model, angles: [0.6, 0.6, 0.6]}}
  - {name: brain, sites: data/brain_4mm.nii.gz, fwhm: 20}
