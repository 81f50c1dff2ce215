extensions:
  seeds: 20
  defaults: {model: functional, signal: [f1, f2, f3, f4], shifts: uniform, noise: squared-exponential, sigma: 1, lengthscale: 0.1, nu: 1.5, n: 4096, window: 4, spacing: 0.03125, rescale: false, seeds_per_job: 5}
  experiments:
    a: {methods: mean}
