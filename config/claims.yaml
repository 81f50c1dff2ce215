# The paper's claims, each as a test on 95% intervals. README.md explains the keys.
# A claim that does not hold is a finding: do not change a tolerance to turn a verdict.

claims:
  # The six slopes that the paper prints. Those in N are allowed 0.1 either way, those in sigma 0.25.
  slope_in_n_f1:
    claim: Slope of the error in N at sigma 0.5, f1
    source: Supplement, the remark on sigma 0.5
    paper: -0.20
    experiment: error_vs_n_low_noise
    where: {signal: f1, shifts: uniform}
    measure: slope
    over: n
    between: [-0.30, -0.10]
  slope_in_n_f2:
    claim: Slope of the error in N at sigma 0.5, f2
    source: Supplement, the remark on sigma 0.5
    paper: -0.39
    experiment: error_vs_n_low_noise
    where: {signal: f2, shifts: uniform}
    measure: slope
    over: n
    between: [-0.49, -0.29]
  slope_in_n_f3:
    claim: Slope of the error in N at sigma 0.5, f3
    source: Supplement, the remark on sigma 0.5
    paper: -0.43
    experiment: error_vs_n_low_noise
    where: {signal: f3, shifts: uniform}
    measure: slope
    over: n
    between: [-0.53, -0.33]
  slope_in_sigma_f1:
    claim: Slope of the error in sigma at N = 100,000, f1
    source: Supplement, the remark on a fixed N
    paper: 0.92
    experiment: error_vs_sigma
    where: {signal: f1}
    measure: slope
    over: sigma
    between: [0.67, 1.17]
  slope_in_sigma_f2:
    claim: Slope of the error in sigma at N = 100,000, f2
    source: Supplement, the remark on a fixed N
    paper: 1.2
    experiment: error_vs_sigma
    where: {signal: f2}
    measure: slope
    over: sigma
    between: [0.95, 1.45]
  slope_in_sigma_f3:
    claim: Slope of the error in sigma at N = 100,000, f3
    source: Supplement, the remark on a fixed N
    paper: 1.78
    experiment: error_vs_sigma
    where: {signal: f3}
    measure: slope
    over: sigma
    between: [1.53, 2.03]
  slopes_in_sigma_ordered:
    claim: The slope in sigma rises from f1 to f2 to f3
    source: Supplement, the remark on a fixed N
    experiment: error_vs_sigma
    measure: slope
    over: sigma
    compare: signal
    smaller: [[f1, f2], [f2, f3]]

  smoother_is_steeper:
    claim: At sigma 1 the slope in N steepens from f1 to f2 to f3
    source: Section 5.2, on the figure of error against N
    experiment: error_vs_n
    where: {shifts: uniform}
    measure: slope
    over: n
    compare: signal
    smaller: [[f2, f1], [f3, f2]]
  smoother_is_steeper_at_low_noise:
    claim: At sigma 0.5 the slope in N steepens from f1 to f2 to f3
    source: Supplement, the remark on sigma 0.5
    experiment: error_vs_n_low_noise
    where: {shifts: uniform}
    measure: slope
    over: n
    compare: signal
    smaller: [[f2, f1], [f3, f2]]
  smoother_is_easier:
    claim: At sigma 1 and N near 100,000 the error falls from f1 to f2 to f3
    source: Supplement, the remark on the recovered signals
    experiment: error_vs_n
    where: {shifts: uniform, n: 92681}
    measure: error
    compare: signal
    smaller: [[f2, f1], [f3, f2]]
  f4_slower_than_f3:
    claim: At sigma 1 the slope in N is less steep for f4 than for f3
    source: Section 5.2, on the figure of error against N
    experiment: error_vs_n
    where: {shifts: uniform}
    measure: slope
    over: n
    compare: signal
    smaller: [[f3, f4]]
  f4_least_steep:
    claim: At sigma 1 the slope in N is least steep for f4
    source: Supplement, the remark on sigma 0.5
    experiment: error_vs_n
    where: {shifts: uniform}
    measure: slope
    over: n
    compare: signal
    smaller: [[f1, f4], [f2, f4], [f3, f4]]
  f4_steepest_at_low_noise:
    claim: At sigma 0.5 the slope in N is steepest for f4
    source: Supplement, the remark on sigma 0.5
    experiment: error_vs_n_low_noise
    where: {shifts: uniform}
    measure: slope
    over: n
    compare: signal
    smaller: [[f4, f1], [f4, f2], [f4, f3]]
  f4_varies_most:
    claim: At sigma 0.5 the error bars are longest for f4
    source: Supplement, the remark on sigma 0.5
    experiment: error_vs_n_low_noise
    where: {shifts: uniform}
    measure: spread
    over: n
    compare: signal
    smaller: [[f1, f4], [f2, f4], [f3, f4]]

  # The theorems' slopes in N are -(beta - 1) / (6 beta + 2) for Algorithm 1 and
  # -(beta - 1) / (12 beta + 8) for Algorithm 2. f3 and f4 are held to their limits for large beta.
  beats_theory_f1:
    claim: At sigma 1 the error falls faster in N than the theorem's bound, f1
    source: Section 5.2, on the figure of error against N
    experiment: error_vs_n
    where: {signal: f1, shifts: uniform}
    measure: slope
    over: n
    between: [null, -0.0714]
  beats_theory_f2:
    claim: At sigma 1 the error falls faster in N than the theorem's bound, f2
    source: Section 5.2, on the figure of error against N
    experiment: error_vs_n
    where: {signal: f2, shifts: uniform}
    measure: slope
    over: n
    between: [null, -0.1154]
  beats_theory_f3:
    claim: At sigma 1 the error falls faster in N than the theorem's bound, f3
    source: Section 5.2, on the figure of error against N
    experiment: error_vs_n
    where: {signal: f3, shifts: uniform}
    measure: slope
    over: n
    between: [null, -0.1667]
  beats_theory_f4:
    claim: At sigma 1 the error falls faster in N than the theorem's bound, f4
    source: Section 5.2, on the figure of error against N
    experiment: error_vs_n
    where: {signal: f4, shifts: uniform}
    measure: slope
    over: n
    between: [null, -0.0833]

  shift_laws_similar:
    claim: At sigma 1 the two shift laws give similar errors
    source: Section 5.1
    experiment: error_vs_n
    measure: level
    over: n
    compare: shifts
    similar: [peaked, uniform]
    factor: 1.5
  shift_laws_similar_at_low_noise:
    claim: At sigma 0.5 the two shift laws give similar errors
    source: Section 5.1, and the supplement's figure at sigma 0.5
    experiment: error_vs_n_low_noise
    measure: level
    over: n
    compare: shifts
    similar: [peaked, uniform]
    factor: 1.5
  # An estimate that ignores the data is the same under both laws too.
  recovers_with_peaked_shifts:
    claim: At sigma 1 the signal is recovered under the second shift law too
    source: Section 5.1
    experiment: error_vs_n
    where: {shifts: peaked}
    measure: level
    over: n
    below_controls: true
  fixed_bandwidth_comparable:
    claim: A fixed h gives errors comparable to the best h
    source: Section 5.2, and the supplement's remark on a fixed h
    experiment: fixed_bandwidth
    measure: level
    over: n
    compare: label
    similar: [fixed h, best h]
    factor: 2

  level_with_scaled_n:
    claim: With N = 200 sigma^4 the error stays about level
    source: Section 5.2, on N = 200 sigma^4
    experiment: error_vs_sigma_scaled_n
    measure: slope
    over: sigma
    between: [-0.25, 0.25]
  # A useless estimate is level too. The paper's point is that this N is enough for recovery.
  recovers_with_scaled_n:
    claim: With N = 200 sigma^4 the signal is recovered, at least better than by a control
    source: Section 5.2, on N = 200 sigma^4
    experiment: error_vs_sigma_scaled_n
    measure: level
    over: sigma
    below_controls: true
  error_rises_with_beta:
    claim: With N = 200 sigma^4 the error rises from f1 to f2 to f3
    source: Section 5.2, on N = 200 sigma^4
    experiment: error_vs_sigma_scaled_n
    measure: level
    over: sigma
    compare: signal
    smaller: [[f1, f2], [f2, f3]]

  # An error that grew as the lengthscale shrank would have a negative slope. The allowance is the
  # same as for "level" above.
  bounded_as_lengthscale_shrinks:
    claim: The error stays bounded as the lengthscale shrinks
    source: Section 5.2, on the lengthscale
    experiment: error_vs_lengthscale
    measure: slope
    over: lengthscale
    between: [-0.25, null]
  f4_below_one:
    claim: The error of f4 stays below 1 at every lengthscale
    source: Section 5.2, on the lengthscale
    experiment: error_vs_lengthscale
    where: {signal: f4}
    measure: error
    between: [null, 1]
  f4_recovered_at_every_lengthscale:
    claim: f4 is recovered at every lengthscale, at least better than by a control
    source: Section 5.2, on the lengthscale
    experiment: error_vs_lengthscale
    where: {signal: f4}
    measure: error
    below_controls: true
  # "Notably" is read as more than the factor 1.5 that "similar" is allowed above. Over the sweep's
  # one decade that is a slope of log10(1.5).
  falls_as_lengthscale_shrinks:
    claim: The errors of f1 to f3 fall notably as the lengthscale shrinks
    source: Section 5.2, on the lengthscale
    experiment: error_vs_lengthscale
    where: {signal: [f1, f2, f3]}
    measure: slope
    over: lengthscale
    between: [0.176, null]
  f4_does_not_fall:
    claim: The error of f4 does not fall notably as the lengthscale shrinks
    source: Section 5.2, on the lengthscale
    experiment: error_vs_lengthscale
    where: {signal: f4}
    measure: slope
    over: lengthscale
    between: [null, 0.176]
  f4_falls_least:
    claim: As the lengthscale shrinks, the error of f4 falls least
    source: Section 5.2, on the lengthscale
    experiment: error_vs_lengthscale
    measure: slope
    over: lengthscale
    compare: signal
    smaller: [[f4, f1], [f4, f2], [f4, f3]]

  spectral_wins_without_noise_f1:
    claim: "Discrete model, f1: the spectral method wins at sigma 0"
    source: Section 5.3.1
    experiment: spectral_f1
    where: {model: discrete, sigma: 0}
    measure: error
    compare: method
    smaller: [[spectral, kotlarski]]
  # "Slightly" is read as a tenth of the peak, as is "recovers" for f4 below.
  algorithm_1_close_without_noise:
    claim: "Discrete model, f1: at sigma 0, Algorithm 1 is only slightly worse"
    source: Section 5.3.1
    experiment: spectral_f1
    where: {model: discrete, sigma: 0, method: kotlarski}
    measure: error
    between: [null, 0.1]
  spectral_deteriorates:
    claim: "Discrete model, f1: the spectral method deteriorates as sigma grows"
    source: Section 5.3.1
    experiment: spectral_f1
    where: {model: discrete, method: spectral}
    measure: error
    compare: sigma
    smaller: [[0, 0.1], [0.1, 1]]
  spectral_loses_with_noise_f1:
    claim: "Discrete model, f1: the spectral method loses at every positive sigma"
    source: Section 5.3.1
    experiment: spectral_f1
    where: {model: discrete, sigma: {from: 0.1, to: 1, step: 0.1}}
    measure: error
    compare: method
    smaller: [[kotlarski, spectral]]
  spectral_worsens_with_finer_spacing_f1:
    claim: "Discrete model, f1: the spectral method worsens as the spacing shrinks"
    source: Section 5.3.1
    experiment: spectral_f1
    where: {model: discrete, method: spectral, sigma: {from: 0.1, to: 1, step: 0.1}}
    measure: level
    over: sigma
    compare: spacing
    smaller: [[0.25, 0.125], [0.125, 0.03125]]
  spectral_loses_on_functional_data_f1:
    claim: "Functional model, f1: the spectral method loses at every spacing and sigma"
    source: Section 5.3.2
    experiment: spectral_f1
    where: {model: functional}
    measure: error
    compare: method
    smaller: [[kotlarski, spectral]]

  spectral_wins_without_noise_f4:
    claim: "Discrete model, f4: the spectral method wins at sigma 0"
    source: Section 5.3.2, which calls the results for f4 consistent with those for f1
    experiment: spectral_f4
    where: {model: discrete, sigma: 0}
    measure: error
    compare: method
    smaller: [[spectral, kotlarski-zeros]]
  spectral_loses_with_noise_f4:
    claim: "Discrete model, f4: the spectral method loses at every positive sigma"
    source: Section 5.3.2, which calls the results for f4 consistent with those for f1
    experiment: spectral_f4
    where: {model: discrete, sigma: {from: 0.1, to: 1, step: 0.1}}
    measure: error
    compare: method
    smaller: [[kotlarski-zeros, spectral]]
  spectral_worsens_with_finer_spacing_f4:
    claim: "Discrete model, f4: the spectral method worsens as the spacing shrinks"
    source: Section 5.3.2, which calls the results for f4 consistent with those for f1
    experiment: spectral_f4
    where: {model: discrete, method: spectral, sigma: {from: 0.1, to: 1, step: 0.1}}
    measure: level
    over: sigma
    compare: spacing
    smaller: [[0.25, 0.125], [0.125, 0.03125]]
  spectral_loses_on_functional_data_f4:
    claim: "Functional model, f4: the spectral method loses at every spacing and sigma"
    source: Section 5.3.2, which calls the results for f4 consistent with those for f1
    experiment: spectral_f4
    where: {model: functional}
    measure: error
    compare: method
    smaller: [[kotlarski-zeros, spectral]]
  spectral_recovers_coarse_f4:
    claim: "Discrete model: with a coarse spacing and no noise, the spectral method recovers f4"
    source: Section 5.3.2, and the supplement's last remark
    experiment: spectral_f4
    where: {model: discrete, method: spectral, sigma: 0, spacing: 0.25}
    measure: error
    between: [null, 0.1]
