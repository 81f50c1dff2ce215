# The smallest config that has both samplers, three estimators, a claim, and two experiments.
seeds: 2
only: [sizes, baseline]
defaults:
  spacing: 0.125
  seeds_per_job: 2
experiments:
  sizes:
    signal: [f1, f4]
    sigma: 0.25
    n: [100, 400]
    methods:
      kotlarski: {where: {signal: f1}, regularization: 0.01, bandwidth: best}
      kotlarski-zeros: {where: {signal: f4}, regularization: 1e-3, threshold: 1e-2, bandwidth: 0.1}
  baseline:
    model: discrete
    signal: f1
    noise: white
    sigma: [0.01, 0.1]
    n: 300
    methods: spectral
claims:
  falls: {claim: The error falls with N, experiment: sizes, measure: slope, over: n, between: [null, 0]}
