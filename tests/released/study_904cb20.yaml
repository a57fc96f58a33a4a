# The config keys that release 904cb20 added. It made results/904cb20 from this file.
name: 904cb20
seed: 7
replicates: 4
fields: 8
levels: 30
covariances: [I, SGW]
estimators: [warping, lattice]
scenarios:
  - {domain: square, decay: 30, grid_sizes: [8], generator: {name: classical, lines: 100}}
  - {name: own, domain: square, decay: 30, grid_sizes: [6], covariances: [], estimators: [warping, "mine:first_five"]}
error_rates:
  - name: groups
    title: Two groups
    section: unequal
    replicates: 5
    shape: [12, 12]
    fwhm: 4
    sphere: false
    ring: true
    stretch: 0.2
    design: groups
    groups: [5, 9]
    sds: [2, 1]
    level_sds: [1]
    sd_ramp: 1.2
    lognormal: 0.1
    effect: 3
    analyses:
      default: {}
      clusters: {clusters: 0.01, permutations: 50, two_sided: true, unequal_variance: true}
  - {name: series, shape: [21], fwhm: 5, design: blocks, groups: [40], block_length: 5, ar: [0.3], ar_ramp: 0.5, white: 0.2, trend: 0.5, analyses: {ar: {ar: 1, drift: 40}}}
