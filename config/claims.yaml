# The paper's claims, each as a test of the mean errors. docs/workflow.md explains the keys.
# A claim that does not hold is a finding: do not change a tolerance to turn a verdict.

claims:
  # The six slopes that the paper prints. Those in N are allowed 0.1 either way, those in sigma 0.25.
  slope_in_n_f1:
    claim: Slope of the error in N at sigma 0.5, f1
    paper: -0.20
    experiment: error_vs_n_low_noise
    where: {signal: f1, shifts: uniform}
    measure: slope
    over: n
    between: [-0.30, -0.10]
  slope_in_n_f2:
    claim: Slope of the error in N at sigma 0.5, f2
    paper: -0.39
    experiment: error_vs_n_low_noise
    where: {signal: f2, shifts: uniform}
    measure: slope
    over: n
    between: [-0.49, -0.29]
  slope_in_n_f3:
    claim: Slope of the error in N at sigma 0.5, f3
    paper: -0.43
    experiment: error_vs_n_low_noise
    where: {signal: f3, shifts: uniform}
    measure: slope
    over: n
    between: [-0.53, -0.33]
  slope_in_sigma_f1:
    claim: Slope of the error in sigma at N = 100,000, f1
    paper: 0.92
    experiment: error_vs_sigma
    where: {signal: f1}
    measure: slope
    over: sigma
    between: [0.67, 1.17]
  slope_in_sigma_f2:
    claim: Slope of the error in sigma at N = 100,000, f2
    paper: 1.2
    experiment: error_vs_sigma
    where: {signal: f2}
    measure: slope
    over: sigma
    between: [0.95, 1.45]
  slope_in_sigma_f3:
    claim: Slope of the error in sigma at N = 100,000, f3
    paper: 1.78
    experiment: error_vs_sigma
    where: {signal: f3}
    measure: slope
    over: sigma
    between: [1.53, 2.03]

  smoother_is_steeper:
    claim: At sigma 1 the slope in N steepens from f1 to f2 to f3
    experiment: error_vs_n
    where: {shifts: uniform}
    measure: slope
    over: n
    compare: signal
    smaller: [[f2, f1], [f3, f2]]
  f4_least_steep:
    claim: At sigma 1 the slope in N is least steep for f4
    experiment: error_vs_n
    where: {shifts: uniform}
    measure: slope
    over: n
    compare: signal
    smaller: [[f1, f4], [f2, f4], [f3, f4]]
  f4_steepest_at_low_noise:
    claim: At sigma 0.5 the slope in N is steepest for f4
    experiment: error_vs_n_low_noise
    where: {shifts: uniform}
    measure: slope
    over: n
    compare: signal
    smaller: [[f4, f1], [f4, f2], [f4, f3]]

  shift_laws_similar:
    claim: At sigma 1 the two shift laws give similar errors
    experiment: error_vs_n
    measure: level
    over: n
    compare: shifts
    similar: [peaked, uniform]
    factor: 1.5
  shift_laws_similar_at_low_noise:
    claim: At sigma 0.5 the two shift laws give similar errors
    experiment: error_vs_n_low_noise
    measure: level
    over: n
    compare: shifts
    similar: [peaked, uniform]
    factor: 1.5
  fixed_bandwidth_comparable:
    claim: A fixed h gives errors comparable to the best h
    experiment: fixed_bandwidth
    measure: level
    over: n
    compare: label
    similar: [fixed h, best h]
    factor: 2

  level_with_scaled_n:
    claim: With N = 200 sigma^4 the error stays about level
    experiment: error_vs_sigma_scaled_n
    measure: slope
    over: sigma
    between: [-0.25, 0.25]
  # An error that grew as the lengthscale shrank would have a negative slope. The allowance is the
  # same as for "level" above.
  bounded_as_lengthscale_shrinks:
    claim: The error stays bounded as the lengthscale shrinks
    experiment: error_vs_lengthscale
    measure: slope
    over: lengthscale
    between: [-0.25, null]
  f4_below_one:
    claim: The error of f4 stays below 1 at every lengthscale
    experiment: error_vs_lengthscale
    where: {signal: f4}
    measure: error
    between: [null, 1]

  spectral_wins_without_noise_f1:
    claim: "Discrete model, f1: the spectral method wins at sigma 0"
    experiment: spectral_f1
    where: {model: discrete, sigma: 0}
    measure: error
    compare: method
    smaller: [[spectral, kotlarski]]
  spectral_loses_with_noise_f1:
    claim: "Discrete model, f1: the spectral method loses at every positive sigma"
    experiment: spectral_f1
    where: {model: discrete, sigma: {from: 0.1, to: 1, step: 0.1}}
    measure: error
    compare: method
    smaller: [[kotlarski, spectral]]
  spectral_worsens_with_finer_spacing_f1:
    claim: "Discrete model, f1: the spectral method worsens as the spacing shrinks"
    experiment: spectral_f1
    where: {model: discrete, method: spectral, sigma: {from: 0.1, to: 1, step: 0.1}}
    measure: level
    over: sigma
    compare: spacing
    smaller: [[0.25, 0.125], [0.125, 0.03125]]
  spectral_loses_on_functional_data_f1:
    claim: "Functional model, f1: the spectral method loses at every spacing and sigma"
    experiment: spectral_f1
    where: {model: functional}
    measure: error
    compare: method
    smaller: [[kotlarski, spectral]]

  spectral_wins_without_noise_f4:
    claim: "Discrete model, f4: the spectral method wins at sigma 0"
    experiment: spectral_f4
    where: {model: discrete, sigma: 0}
    measure: error
    compare: method
    smaller: [[spectral, kotlarski-zeros]]
  spectral_loses_with_noise_f4:
    claim: "Discrete model, f4: the spectral method loses at every positive sigma"
    experiment: spectral_f4
    where: {model: discrete, sigma: {from: 0.1, to: 1, step: 0.1}}
    measure: error
    compare: method
    smaller: [[kotlarski-zeros, spectral]]
  spectral_worsens_with_finer_spacing_f4:
    claim: "Discrete model, f4: the spectral method worsens as the spacing shrinks"
    experiment: spectral_f4
    where: {model: discrete, method: spectral, sigma: {from: 0.1, to: 1, step: 0.1}}
    measure: level
    over: sigma
    compare: spacing
    smaller: [[0.25, 0.125], [0.125, 0.03125]]
  spectral_loses_on_functional_data_f4:
    claim: "Functional model, f4: the spectral method loses at every spacing and sigma"
    experiment: spectral_f4
    where: {model: functional}
    measure: error
    compare: method
    smaller: [[kotlarski-zeros, spectral]]
