# Every figure at reduced size, in about a minute: snakemake --cores all --configfile config/quick.yaml
# It shows that everything runs. Its seeds are too few to judge a claim.

results: results-quick
seeds: 3

experiments:
  # Named only to keep their place at the top of the report.
  overview: {}
  recoveries: {}
  error_vs_n:
    n: {to: 16, step: 1}
  error_vs_n_low_noise:
    n: {to: 16, step: 1}
  fixed_bandwidth:
    n: {to: 16, step: 1}
  error_vs_sigma:
    n: 20000
    sigma: {step: 0.5}
  error_vs_sigma_scaled_n:
    sigma: {step: 0.5}
  error_vs_lengthscale:
    lengthscale: {step: 0.25}
  spectral_f1:
    n: 2000
    sigma: {step: 0.2}
  spectral_f4:
    n: 2000
    sigma: {step: 0.2}

# Two claims name points that these sweeps skip.
claims:
  smoother_is_easier: {where: {n: 65536}}
  spectral_deteriorates: {smaller: [[0, 0.2], [0.2, 1]]}

# For `snakemake extensions` with this file.
extensions:
  seeds: 1
  defaults:
    signal: [f1, f4]
    n: 500
  experiments:
    headline: {cases: &sizes [{n: [500, 4000]}]}
    coverage: {cases: *sizes}
    paper_at_its_best: {n: 500}
    sweep_in_length: &small {seeds: 1, signal: spike, n: 50, spacing: [0.125, 0.0625], split: null}
    sweep_in_n: {<<: *small, spacing: 0.125, cases: [{n: [10, 100]}]}
    methods_vs_n: {seeds: 1, n: [250, 1000]}
    methods_vs_sigma: {seeds: 1, sigma: [0.1, 0.5]}
    recorded_data: {n: [50, 200], spacing: 0.0625}
    conditions: {seeds: 1, sigma: 0.5, n: 100, latency: [0.1, 0.2]}
    drift: {seeds: 1, n: 40, spacing: 0.25, dose: [3, 10]}
    components: {seeds: 1, n: 100, sigma: [0.1, 0.2]}
    box: {seeds: 1, sigma: [0.32, 1], n: 500}
    mixture: {sigma: 1, n: 500}
    images:
      spacing: 0.125
      n: [500, 2000]
      methods: {kotlarski: {}, auto: {where: {n: 500}}, mean: {where: {n: 500}}}
    volumes: {spacing: 0.25, n: 100}
    deconvolution: {seeds: 1, n: [1000, 10000]}
    events_in_one_record:
      seeds: 1
      n: [1024]
      reported:
        Kotlarski's formula, as published: [0.387]
        Frequency marching, as published: [0.291]

# For `snakemake theory` with this file.
theory:
  seeds: 2
  defaults:
    n: {step: 4}
  experiments:
    large_sigma: &loud {seeds: 1, sigma: [2, 32], n: {step: 8}}
    low_snr: *loud
    small_lengthscale: {seeds: 1, signal: f2, lengthscale: [0.1, 0.05], n: {step: 8}}
    two_dimensions: {seeds: 1, n: {to: 11}}
    error_vs_n: &two {seeds: 2}
    error_vs_n_low_noise: *two
    beyond_the_paper: *two
    regularization: *two
    error_vs_sigma: *two
    error_vs_sigma_scaled_n: *two
    error_vs_lengthscale: *two
    spectral_f4: *two

# For `snakemake comparison` with this file.
comparison:
  seeds: 2
  defaults: {signal: [f1, f4], spacing: 0.125}
  experiments:
    error_vs_n: &few
      seeds: 1
      cases: [{n: [64, 256]}]
      methods: &coarse {cramer-rao: {options: {harmonics: 8}}}
    time_vs_n: *few
    error_vs_sigma: {seeds: 1, n: 256, sigma: [0.25, 1], methods: *coarse}
    papers_noise: {seeds: 1, n: 256, spacing: 0.125}
    needed_at_low_noise:
      seeds: 1
      cases: [{sigma: 0.1, n: [16, 512]}, {sigma: 0.2, n: [64, 2048]}]
      methods: *coarse
    needed_with_papers_shifts: {seeds: 2, sigma: {to: 1, step: 1}, n: {to: 16}}
    needed_with_circular_shifts:
      seeds: 2
      cases: [{sigma: 2, n: [256, 65536]}, {sigma: 2.83, n: [2048, 262144]}]
