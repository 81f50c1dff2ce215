# Beyond the paper: snakemake --cores all extensions
# The keys are those of paper.yaml. The outputs go to extensions/ in the results folder.
#
# Methods run as a user would run them, with no tuning, and are scored as they stand. The column
# `uses_truth` of the tables names the exceptions.

extensions:
  # Few, to finish in about 20 minutes on two cores. accuracy.yaml raises them.
  seeds: 3

  defaults:
    model: functional
    signal: [f1, f2, f3, f4]
    shifts: uniform
    noise: squared-exponential
    sigma: 1
    lengthscale: 0.1
    nu: 1.5
    n: 4096
    window: 4
    spacing: 0.03125
    rescale: false
    seeds_per_job: 5
    candidates:
      bandwidth: {formula: 10**-q, from: 0.8, to: 1.6, step: 0.05}
      regularization: {formula: 10**-q, from: 1, to: 6, step: 0.5}

  experiments:
    headline:
      n: [16384, 100000, 1048576]
      split: n
      seeds_per_job: 1
      methods:
        auto: {known_noise: [true, false]}
      figure: {x: n, series: signal, panels: known_noise, slopes: true}
      caption: The error of auto, with the noise given and with the noise estimated from the data.

    # These are the runs of `headline`. Equal settings are computed once.
    coverage:
      n: [16384, 100000, 1048576]
      split: n
      seeds_per_job: 1
      methods:
        auto: {known_noise: [true, false]}
      figure: {x: n, y: coverage, series: signal, panels: known_noise}
      caption: >-
        How often auto's pointwise 95% band holds the truth, among the points where the signal is
        above 5% of its peak.

    methods_vs_n:
      n: [1024, 8192, 65536]
      methods: [auto, likelihood, moment-fit, kotlarski, kotlarski-zeros, spectral, align, mean]
      figure: {x: n, series: label, panels: signal}
      caption: >-
        Every method against the number of observations, untuned, with the noise given. The
        spectral method alone is scored after its best circular shift.

    methods_vs_sigma:
      sigma: [0.05, 0.3, 1, 2]
      methods: [auto, likelihood, moment-fit, kotlarski, kotlarski-zeros, spectral, align, mean]
      figure: {x: sigma, series: label, panels: signal}
      caption: >-
        Every method against the noise level, untuned, with the noise given. The spectral method
        alone is scored after its best circular shift.

    images:
      seeds: 1
      signal: blobs
      spacing: 0.0625
      sigma: 0.5
      n: [20000, 100000]
      keep_observations: 1
      methods:
        kotlarski: {label: kotlarski (best h and r), regularization: best, bandwidth: best}
        auto: {where: {n: 20000}}
        mean: {where: {n: 20000}}
      figure: {kind: images}
      caption: Images of 64 by 64 pixels. Algorithm 1 is tuned against the truth; auto is not.

    volumes:
      seeds: 1
      signal: blobs3d
      spacing: 0.125
      sigma: 0.25
      n: 2000
      keep_observations: 1
      methods:
        kotlarski: {label: kotlarski (best h and r), regularization: best, bandwidth: best}
        auto: {}
        mean: {}
      figure: {kind: images}
      caption: Central slices of volumes of 32 by 32 by 32 voxels.

    deconvolution:
      seeds: 5
      pairs: [skewed, two-peaked, skewed-2d, two-peaked-2d]
      n: [1000, 10000, 100000]
      methods: [quotient, kotlarski, kde]
      figure: {x: n, series: label, panels: signal}
      caption: >-
        The latent density from pairs of measurements with Laplace errors as wide as it is:
        fmra.deconvolve's two formulas, and a kernel density estimate of the pairs' means.
