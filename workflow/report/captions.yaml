runtime: >-
  Median CPU time to get from the fields to a threshold, on one thread. Regression's time includes
  its EC curves. With timed_sizes, the fixed cost of the call and the fit is drawn apart; without,
  it is what a flat curve shows. Bars are 95% Monte Carlo intervals.
cost: >-
  CPU time beyond the fixed cost, for one site of one field, on each scenario's largest timed grid.
  Bars are 95% Monte Carlo intervals.
sd: >-
  Standard deviation of the estimated threshold over replicates. Bars are 95% Monte Carlo
  intervals; a red cross counts failed fits.
medians: >-
  Median thresholds, with any power law fitted to all grid sizes, the empirical quantile of the
  field maxima, and the continuous truth. Any lower row enlarges the fine grids. Bars are 95% Monte
  Carlo intervals.
bias: >-
  Above, the extrapolated threshold less the continuous truth. Below, the median threshold less the
  empirical quantile of the field maxima. Bars span 1.96 standard errors either way; above, those
  include the power law's lack of fit.
errors: >-
  Each method's median threshold less the continuous truth, on each scenario's finest grid. Bars
  span one SD of the threshold either way.
error_rates: >-
  How often a null field passes each method's threshold. The line marks alpha. FWHM is the smoothness
  in sites. Bars are 95% Monte Carlo intervals, and arrows point to values off the scale.
lkc_errors: >-
  Mean relative error in the top LKC. The lines mark 3% either way. Bars are 95% Monte Carlo
  intervals, and arrows point to values off the scale.
coverage: >-
  How often the 95% interval holds the method's own mean threshold. The lines mark 93% and 97%.
  Bars are 95% Monte Carlo intervals, and arrows point to values off the scale.
against: >-
  The threshold's SD, its bias against each truth that is known, and how often a null field passes
  it, against one factor. Panels share their scales. Bars are 95% Monte Carlo intervals.
summary: Every cell and method, with Monte Carlo errors.
table1: The continuous LKCs and threshold of each scenario, computed from its covariance.
table2: Every setting of the study, as it was run.
comparison: The paper's printed numbers beside this run's, with standard errors.
sds: The SDs at G = 50 under this study's generator, beside the paper's.
generators: Thresholds under each other generator against the default, with standard errors.
rates: How often each analysis found something, how often it warned, and how often it did the first alone.

group: From the group analysis of the paper's sections 1 and 2. The figure carries its own caption.
scans: >-
  From scans to the t map, in the slice through the largest t. Where subjects have one image each,
  it is their difference and no scans are shown.
excursions: >-
  Excursion sets of the first subject's standardised residual, seen from above (darker is nearer),
  with their Euler characteristics under 26-connectivity.
curves: >-
  EC curves of the studentised residuals, their mean and the fitted expected EC. On the right, the
  expected EC of the t map crosses alpha at the LKC threshold.
discoveries: >-
  Voxels that each threshold finds, seen from above. Times are CPU time; permutation's
  includes making the t map.
sites: >-
  One simulated Gaussian field on the square, cube and sphere. Above, its sites (darker is higher).
  Below, the plates or cubes of its excursion set at level 0.5.
errors: >-
  The errors of LKC regression: EC curves of the group's residuals, their variance, their
  correlation between levels, and that correlation against the gap between levels.
smoothing: >-
  Sample and smoothed variance of the EC (option SD) and its correlogram (option SC). At the paper's
  span of 10% the variance smoother all but interpolates.
covariances: The covariance of the EC between levels, from the sample and under options SC and SGW.
design: >-
  The trace (A) and determinant (D) of the LKCs' nominal variance, against the number of equally
  spaced levels and the spacing of 50 levels. Smaller is better, if the covariance model is true.
connectivity: >-
  The mean EC curve of the group's residuals when voxels connect through faces (6), edges (18) or
  corners (26), and the LKCs that regression gives from each.
residuals: >-
  The first subject's prewhitened, standardised residuals at three scans, in the mask's middle
  slice. Lines mark the two-sided 95% and 99% levels of a single test.
subjects: Each subject's threshold, LKCs and runtime under regression and warping, with standard errors.
sky: >-
  Skies simulated from an angular power spectrum, whole and masked. Bands hold the central 95% of
  the simulated EC curves; the dashed line is the fitted expected EC.
sky_lkcs: LKCs of the simulated skies against the analytic value, with standard errors.
