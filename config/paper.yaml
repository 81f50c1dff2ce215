# The paper's experiments, at full size. README.md lists every key.
#
# A setting is one value, a list, or a range {from, to, step} with both ends included and an
# optional formula in q. An experiment runs every combination of its settings.

results: results

# Runs per setting. Raising it computes only the new seeds.
seeds: 20

# What an experiment uses unless it says otherwise.
defaults:
  model: functional
  signal: [f1, f2, f3, f4]
  shifts: uniform
  noise: squared-exponential
  sigma: 1
  lengthscale: 0.1
  # The smoothness of Matérn noise; other noise ignores it.
  nu: 1.5
  n: 100000
  # The grid covers [-window / 2, window / 2).
  window: 4
  spacing: 0.03125
  # The paper scores an estimate after scaling it to the true signal's peak.
  rescale: true
  # `bandwidth: best` tries these, and keeps the one closest to the truth for each seed.
  candidates:
    bandwidth: {formula: 10**-q, from: 1, to: 2, step: 0.05}
  # Changes how the work is divided, and no number. Aim at jobs of ten seconds or more.
  seeds_per_job: 10

experiments:
  overview:
    seeds: 1
    keep_observations: 10
    methods:
      kotlarski: {where: {signal: [f1, f2, f3]}, regularization: 0.01, bandwidth: best}
      kotlarski-zeros:
        {where: {signal: f4}, regularization: 1e-4, threshold: 1.25e-3, bandwidth: best}
    figure: {kind: signals, limits: [-1, 1]}
    title: "Figure 1: Four signals, their observations and their estimates"
    caption: >-
      The four signals, ten observations of each, and the estimate from all the observations
      (Algorithm 1 for f1 to f3, Algorithm 2 for f4).

  # These are the runs of `overview`. Equal settings are computed once.
  recoveries:
    seeds: 1
    keep_observations: 10
    methods:
      kotlarski: {where: {signal: [f1, f2, f3]}, regularization: 0.01, bandwidth: best}
      kotlarski-zeros:
        {where: {signal: f4}, regularization: 1e-4, threshold: 1.25e-3, bandwidth: best}
    figure: {kind: transforms, limits: [-1, 1]}
    title: "Figure 7: The estimates and their transforms"
    caption: >-
      The runs of the overview: signals and estimates above, the real parts of their Fourier
      transforms below.

  # With `also_simulate`, this and the next two experiments come to the same simulation, which is
  # then made once. Drawing the noise is most of the paper's cost. With `also_recover` they share
  # their recoveries too.
  error_vs_n:
    shifts: [uniform, peaked]
    also_simulate: {sigma: 0.5}
    n: {formula: floor(2**q), from: 10, to: 20, step: 0.5}
    methods:
      kotlarski:
        {where: {signal: [f1, f2, f3]}, regularization: 0.01, bandwidth: best, also_recover: true}
      kotlarski-zeros:
        where: {signal: f4}
        regularization: 1e-4
        threshold: 1.25e-3
        bandwidth: best
        also_recover: true
    figure: {x: n, series: signal, panels: shifts, slopes: true}
    title: "Figure 2: Error against N at sigma 1"
    caption: Error against the number of observations at high noise, for both shift laws.

  error_vs_n_low_noise:
    shifts: [uniform, peaked]
    sigma: 0.5
    also_simulate: {sigma: 1}
    n: {formula: floor(2**q), from: 10, to: 20, step: 0.5}
    methods:
      kotlarski:
        {where: {signal: [f1, f2, f3]}, regularization: 0.01, bandwidth: best, also_recover: true}
      kotlarski-zeros:
        where: {signal: f4}
        regularization: 1e-4
        threshold: 1.25e-3
        bandwidth: best
        also_recover: true
    figure: {x: n, series: signal, panels: shifts, slopes: true}
    title: "Figure 5: Error against N at sigma 0.5"
    caption: Error against the number of observations at lower noise, for both shift laws.

  fixed_bandwidth:
    also_simulate: {shifts: peaked, sigma: 0.5}
    n: {formula: floor(2**q), from: 10, to: 20, step: 0.5}
    methods:
      kotlarski:
        label: best h
        where: {signal: [f1, f2, f3]}
        regularization: 0.01
        bandwidth: best
        also_recover: true
      kotlarski-zeros:
        label: best h
        where: {signal: f4}
        regularization: 1e-4
        threshold: 1.25e-3
        bandwidth: best
        also_recover: true
      kotlarski-fixed:
        method: kotlarski
        label: fixed h
        where: {signal: [f1, f2, f3]}
        regularization: 0.01
        bandwidth: 0.035
      kotlarski-zeros-fixed:
        method: kotlarski-zeros
        label: fixed h
        where: {signal: f4}
        regularization: 1e-4
        threshold: 1.25e-3
        bandwidth: 0.05
    figure: {x: n, series: signal, panels: label, slopes: true}
    title: "Figure 8: The best and a fixed bandwidth"
    caption: Error with the bandwidth h that is best for each run, and with one fixed h.

  error_vs_sigma:
    sigma: {formula: 2**q, from: -1, to: 1, step: 0.1}
    seeds_per_job: 20
    methods:
      kotlarski: {where: {signal: [f1, f2, f3]}, regularization: 0.001, bandwidth: best}
      kotlarski-zeros:
        {where: {signal: f4}, regularization: 1e-4, threshold: 1.25e-3, bandwidth: best}
    figure: {x: sigma, series: signal, slopes: true}
    title: "Figure 6: Error against sigma at a fixed N"
    caption: Error against the noise level, for a fixed number of observations.

  error_vs_sigma_scaled_n:
    sigma: {formula: 2**q, from: -1, to: 1, step: 0.1}
    n: ceil(200 * sigma**4)
    seeds_per_job: 20
    methods:
      kotlarski: {where: {signal: [f1, f2, f3]}, regularization: 0.001, bandwidth: best}
      kotlarski-zeros:
        {where: {signal: f4}, regularization: 1e-4, threshold: 1.25e-3, bandwidth: best}
    figure: {x: sigma, series: signal, slopes: true}
    title: "Figure 3a: Error against sigma, with N = 200 sigma^4"
    caption: Error against the noise level, when the number of observations grows like sigma^4.

  error_vs_lengthscale:
    spacing: 0.0078125
    lengthscale: {formula: 10**q, from: -2, to: -1, step: 0.02}
    n: ceil(60 * log(1 / lengthscale))
    seeds_per_job: 20
    methods:
      kotlarski: {where: {signal: [f1, f2, f3]}, regularization: 0.001, bandwidth: best}
      kotlarski-zeros:
        {where: {signal: f4}, regularization: 1e-4, threshold: 1.25e-3, bandwidth: best}
    figure: {x: lengthscale, series: signal, slopes: true}
    title: "Figure 3b: Error against the noise's lengthscale"
    caption: >-
      Error against the noise's lengthscale, when the number of observations grows like
      log(1 / lengthscale).

  spectral_f1:
    signal: f1
    also_simulate: {signal: f4}
    cases:
      - {model: discrete, noise: white}
      - {model: functional, noise: squared-exponential}
    spacing: [0.25, 0.125, 0.03125]
    sigma: {from: 0, to: 1, step: 0.1}
    n: 10000
    seeds_per_job: 20
    methods:
      kotlarski: {label: Algorithm 1, regularization: 0.1, bandwidth: best}
      spectral: {}
    figure: {x: sigma, series: [label, spacing], panels: model}
    title: "Figure 4: Algorithm 1 and the spectral method on f1"
    caption: >-
      Algorithm 1 and the spectral method on f1. Left: shifts on the grid and white noise. Right:
      continuous shifts and squared-exponential noise.

  spectral_f4:
    signal: f4
    also_simulate: {signal: f1}
    cases:
      - {model: discrete, noise: white}
      - {model: functional, noise: squared-exponential}
    spacing: [0.25, 0.125, 0.03125]
    sigma: {from: 0, to: 1, step: 0.1}
    n: 10000
    seeds_per_job: 20
    methods:
      kotlarski-zeros:
        {label: Algorithm 2, regularization: 0.1, threshold: 1.25e-3, bandwidth: best}
      spectral: {}
    figure: {x: sigma, series: [label, spacing], panels: model}
    title: "Figure 9: Algorithm 2 and the spectral method on f4"
    caption: >-
      Algorithm 2 and the spectral method on f4. Left: shifts on the grid and white noise. Right:
      continuous shifts and squared-exponential noise.
