# Every figure at reduced size, in about a minute: snakemake --cores all --configfile config/quick.yaml
# It shows that everything runs. Its seeds are too few to judge a claim.

results: results-quick
seeds: 3

experiments:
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
