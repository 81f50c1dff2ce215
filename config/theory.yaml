# The paper's lemmas and theorems, far beyond its N: snakemake --cores all theory
# The keys are those of paper.yaml. The outputs go to theory/ in the results folder.

theory:
  seeds: 20

  defaults:
    # It draws the moments of N observations at a cost that does not depend on N.
    sampler: wishart
    model: functional
    signal: [f1, f2, f3, cusp, f4, cusps]
    shifts: uniform
    noise: squared-exponential
    sigma: 1
    lengthscale: 0.1
    nu: 1.5
    n: {formula: 2**q, from: 16, to: 40, step: 2}
    window: 4
    # Half the paper's, which puts off the grid's own bias.
    spacing: 0.015625
    rescale: false
    seeds_per_job: 10
    candidates:
      bandwidth: {formula: 10**-q, from: 1, to: 2, step: 0.05}
    # The theorems give the tuning up to constants, which are set here for N = 2^20. The bandwidth,
    # the floor and epsilon are the paper's own at that N. With zeros, the cut-off 1/h lies midway
    # between two of them, and the threshold is three standard errors of the power at a zero.
    # A signal with no beta is super smooth, and is held to the limit of the rates.
    constants:
      f1: {beta: 2, bandwidth: 0.035, floor: 0.1}
      f2: {beta: 4, bandwidth: 0.035, floor: 0.1}
      f3: {bandwidth: 0.035, floor: 0.1}
      cusp: {beta: 2, bandwidth: 0.035, floor: 0.1}
      f4: {bandwidth: 0.0625, floor: 0.1, threshold: 3e-3, zero_window: 0.314}
      cusps: {beta: 2, bandwidth: 0.0625, floor: 0.1, threshold: 3e-3, zero_window: 0.314}

  experiments:
    error_in_space:
      bound: signal
      figure: &rates {x: n, series: label, panels: signal, slopes: true, fit_from: 1048576}
      title: The error in space
      caption: >-
        The error in space against the theorems' rates (dashed), with the bandwidth that they
        prescribe and with the best one. Slopes go through the marked points: from N = 2^20 until
        the error is within a factor 5 of the grid's own bias (dotted).

    rough_noise:
      bound: signal
      signal: [f2, cusp, cusps]
      noise: matern
      # The theorems need more than 0.5.
      nu: 0.6
      figure: *rates
      title: The error in space, in rough noise
      caption: >-
        The same in Matérn noise, about as rough as the theorems allow. The paper's noise has almost
        no power at high frequencies, where the signal is weak; this noise has.

    concentration:
      bound: psi
      figure: *rates
      title: The concentration of Psi
      caption: The error of Psi's diagonal and gradient over all frequencies, against N^(-1/2).

    error_in_frequency:
      bound: transform
      figure: *rates
      title: The error of the transform
      caption: >-
        The error of the transform up to the frequency 1/h. The best h is the one that is best in
        space.

    zeros:
      bound: zeros
      signal: [f4, cusps]
      also_simulate: {signal: [f1, f2, f3, cusp]}
      figure: *rates
      title: The error of the zeros' places
      caption: >-
        The largest error of a zero's place, up to the frequency 1/h. A false or a missed zero
        counts with its distance from the nearest one of the other kind.

    # The high-noise corollaries. Their tuning follows N snr^2, and equals the above in its noise.
    large_sigma: &high_noise
      bound: signal
      follows_snr: true
      signal: [f2, cusps]
      sigma: [2, 8, 32]
      n: {formula: 2**q, from: 16, to: 48, step: 4}
      figure: &needed {x: sigma, y: needed, target: 0.15, series: label, panels: signal, slopes: true}
      title: The N needed against sigma
      caption: >-
        The N at which the error in space falls to 0.15, by Algorithm 1 on f2 and by Algorithm 2 on
        cusps. The corollaries say that N proportional to sigma^4 is enough.

    low_snr:
      <<: *high_noise
      signal: f2
      noise: matern
      nu: 0.6
      figure: {<<: *needed, x: snr}
      title: The N needed against the signal-to-noise ratio
      caption: >-
        The same in rough Matérn noise, which only the general corollary covers. It says that N
        proportional to snr^-2 is enough.

    small_lengthscale:
      <<: *high_noise
      sigma: 4
      lengthscale: [0.1, 0.05, 0.025]
      n: {formula: 2**q, from: 16, to: 36, step: 4}
      figure: {<<: *needed, x: lengthscale}
      title: The N needed against the lengthscale
      caption: The same at sigma 4. The corollaries say that N proportional to log(1 / lengthscale) is enough.

    # The Wishart sampler is for traces, so these images are drawn.
    two_dimensions:
      seeds: 10
      sampler: observations
      signal: [dome, blobs]
      spacing: 0.125
      sigma: 0.5
      # With fewer, a run can blow up, which would steepen the slope for nothing.
      n: {formula: 2**q, from: 10, to: 15, step: 1}
      candidates:
        bandwidth: {formula: 10**-q, from: 0.6, to: 1.4, step: 0.05}
        regularization: [0.01, 1e-3, 1e-4]
      methods: {kotlarski: {regularization: best, bandwidth: best}}
      figure: {x: n, series: signal, slopes: true}
      title: The error in two dimensions
      caption: >-
        Algorithm 1 with the best h and r on images of 32 by 32. The theorem's slopes are -0.094 for dome,
        whose beta is 5, and in the limit -0.167 for blobs.

    # The rest are on the paper's grid, with its tuning and its scoring. Those named as in
    # paper.yaml have 500 seeds, and fewer points or signals: enough for the claims left open.
    error_vs_n: &sizes
      <<: &again {seeds: 500, seeds_per_job: 250, spacing: 0.03125, rescale: true}
      signal: [f1, f2, f3, f4]
      also_simulate: {sigma: 0.5}
      n: {formula: 2**q, from: 10, to: 20, step: 1}
      methods:
        kotlarski: {where: {signal: [f1, f2, f3]}, regularization: 0.01, bandwidth: best}
        kotlarski-zeros: &algorithm_2
          {where: {signal: f4}, regularization: 1e-4, threshold: 1.25e-3, bandwidth: best}
      figure: {x: n, series: signal, slopes: true}
      title: Figure 2, with 500 seeds
      caption: The paper's error against N at sigma 1.

    error_vs_n_low_noise:
      <<: *sizes
      sigma: 0.5
      also_simulate: {sigma: 1}
      title: Figure 5, with 500 seeds
      caption: The paper's error against N at sigma 0.5.

    beyond_the_paper:
      <<: *sizes
      seeds: 20
      sigma: 0.5
      also_simulate: null
      n: {formula: 2**q, from: 20, to: 40, step: 2}
      # No slopes: on the paper's grid, the bias is reached within this range.
      figure: {x: n, series: signal}
      title: Figure 5, past the paper's largest N
      caption: The same past N = 2^20, with the paper's r, threshold, epsilon and candidates for h.

    regularization:
      <<: *again
      signal: [f1, f2, f3, f4]
      n: 100000
      methods:
        kotlarski:
          where: {signal: [f1, f2, f3]}
          regularization: &both_ends [1e-4, 0.01, 1]
          bandwidth: best
        kotlarski-zeros: {<<: *algorithm_2, regularization: *both_ends}
      figure: {x: regularization, series: signal}
      title: The error against the regularization
      caption: The error at the paper's two values of r, and at the 1 of its theory.

    error_vs_sigma:
      <<: *again
      signal: f2
      n: 100000
      sigma: {formula: 2**q, from: -1, to: 1, step: 0.2}
      methods: {kotlarski: {regularization: 0.001, bandwidth: best}}
      figure: {x: sigma, series: signal, slopes: true}
      title: Figure 6, with 500 seeds
      caption: The paper's error against sigma, for f2.

    # With N this small, drawing the observations is no dearer.
    error_vs_sigma_scaled_n:
      <<: *again
      sampler: observations
      signal: [f1, f2, f3, f4]
      sigma: {formula: 2**q, from: -1, to: 1, step: 0.25}
      n: ceil(200 * sigma**4)
      methods:
        kotlarski: {where: {signal: [f1, f2, f3]}, regularization: 0.001, bandwidth: best}
        kotlarski-zeros: *algorithm_2
      figure: {x: sigma, series: signal, slopes: true}
      title: Figure 3a, with 500 seeds
      caption: The paper's error against sigma, with N = 200 sigma^4.

    error_vs_lengthscale:
      <<: *again
      sampler: observations
      signal: [f3, f4]
      spacing: 0.0078125
      lengthscale: {formula: 10**q, from: -2, to: -1, step: 0.2}
      n: ceil(60 * log(1 / lengthscale))
      methods:
        kotlarski: {where: {signal: f3}, regularization: 0.001, bandwidth: best}
        kotlarski-zeros: *algorithm_2
      figure: {x: lengthscale, series: signal, slopes: true}
      title: Figure 3b, with 500 seeds
      caption: The paper's error against the lengthscale, for f3 and f4.

    # The spectral method rolls each observation, so it needs them.
    spectral_f4:
      <<: *again
      sampler: observations
      signal: f4
      n: 10000
      cases:
        - {model: discrete, noise: white, sigma: 0}
        - {model: functional, sigma: [0.9, 1]}
      methods:
        kotlarski-zeros:
          {label: Algorithm 2, regularization: 0.1, threshold: 1.25e-3, bandwidth: best}
        spectral: {}
      figure: {x: sigma, series: label, panels: model}
      title: Figure 9, with 500 seeds
      caption: >-
        Algorithm 2 and the spectral method on f4 at spacing 1/32, at the three settings where
        20 seeds did not bear the paper out.

  # `excess` is a curve's slope less its theorem's. A bound is met if the error falls as fast, with
  # an allowance of 0.05 where its slope is -1/2, and otherwise of 0.02, which is below every rate.
  claims:
    space_meets_bound:
      claim: With the prescribed h, the error in space falls as fast as the theorems say
      source: Sections 3.1 and 4.2, the theorems on recovery in space
      experiment: error_in_space
      where:
        label: theorem's h
        signal: [f2, cusp, cusps]
        n: &large {formula: 2**q, from: 20, to: 40, step: 2}
      <<: &met {measure: excess, over: n, between: [null, 0.02]}
    space_meets_bound_f1:
      claim: With the prescribed h, f1's error in space falls as fast as the theorem says
      source: Section 5.1, which has f1 satisfy the assumption of smoothness
      experiment: error_in_space
      where: {label: theorem's h, signal: f1, n: *large}
      <<: *met
    rates_are_pessimistic:
      claim: With the best h, the errors of f2, f3 and cusps fall faster than the theorem says
      source: &suspicion Section 5.2, which suspects that the rates are pessimistic
      experiment: error_in_space
      where: {label: best h, signal: [f2, f3, cusps], n: *large}
      <<: &beaten {measure: excess, over: n, between: [null, -0.02]}
    rates_are_pessimistic_f1:
      claim: With the best h, f1's error falls faster than the theorem says
      source: *suspicion
      experiment: error_in_space
      where: {label: best h, signal: f1, n: *large}
      <<: *beaten
    rates_are_pessimistic_f4:
      claim: With the best h, f4's error falls faster than the theorem says
      source: *suspicion
      experiment: error_in_space
      where: {label: best h, signal: f4, n: *large}
      <<: *beaten
    rough_noise_meets_bound:
      claim: In rough noise too, the prescribed h gives the theorems' rates
      source: Sections 3.1 and 4.2, the theorems on recovery in space
      experiment: rough_noise
      where: {label: theorem's h, n: *large}
      <<: *met
    pessimistic_in_rough_noise:
      claim: In rough noise too, the best h beats the theorems' rates
      source: *suspicion
      experiment: rough_noise
      # With the best h, cusp is too near the grid's bias from the start.
      where: {label: best h, signal: [f2, cusps], n: *large}
      <<: *beaten
    psi_concentrates:
      claim: The errors of Psi and of its gradient fall as N^(-1/2)
      source: Section 3.1, the lemma on the concentration of Psi
      experiment: concentration
      where: {n: *large}
      <<: *met
      between: [-0.05, 0.05]
    transform_meets_bound:
      claim: With the prescribed h, the transform's error falls as fast as the theorems say
      source: &fourier Sections 3.1 and 4.2, the theorems on recovery in the Fourier domain
      experiment: error_in_frequency
      where: {label: theorem's h, signal: [f2, cusp, cusps], n: *large}
      <<: *met
    transform_meets_bound_f1:
      claim: With the prescribed h, f1's error in frequency falls as fast as the theorem says
      source: *fourier
      experiment: error_in_frequency
      where: {label: theorem's h, signal: f1, n: *large}
      <<: *met
    transform_at_fixed_h:
      claim: With a fixed h, Algorithm 1's error in frequency falls as N^(-1/2)
      source: *fourier
      experiment: error_in_frequency
      where: {label: fixed h, signal: [f2, f3, cusp], n: *large}
      <<: &met_half {measure: excess, over: n, between: [null, 0.05]}
    transform_at_fixed_h_f1:
      claim: With a fixed h, f1's error in frequency falls as N^(-1/2)
      source: Section 5.1, which has f1 satisfy the assumption of smoothness
      experiment: error_in_frequency
      where: {label: fixed h, signal: f1, n: *large}
      <<: *met_half
    transform_at_fixed_h_with_zeros:
      claim: With a fixed h, Algorithm 2's error in frequency falls as N^(-1/8)
      source: Section 4.2, the remark on the best epsilon
      experiment: error_in_frequency
      where: {label: fixed h, signal: [f4, cusps], n: *large}
      <<: *met
    zeros_meet_bound:
      claim: The error of the zeros' places falls as fast as the lemma says
      source: Section 4.2, the lemma on the perturbation of the zeros
      experiment: zeros
      where: {n: *large}
      <<: *met_half

    # With h*, the improved bound rho h^(-beta - 1) has the slope -beta / (3 beta + 1), here -0.286.
    # Of the six signals only cusp has |F'| / |F| bounded, as it requires.
    transform_meets_improved_bound:
      claim: Where the transform's logarithm has a bounded slope, its error meets the improved bound
      source: Section 3.1, the second part of the theorem on recovery in the Fourier domain
      experiment: error_in_frequency
      where: {label: theorem's h, signal: cusp, n: *large}
      measure: slope
      over: n
      between: [null, -0.266]

    # The theorem's slope in d dimensions is -(beta - d) / (6 beta + 2). The best tuning does at least as
    # well as the prescribed one, so a slope that failed here would fail there.
    rate_in_two_dimensions:
      claim: In two dimensions the error falls as fast as the theorem says, for beta 5
      source: &space Section 3.1, the theorem on recovery in space
      experiment: two_dimensions
      where: {signal: dome}
      measure: slope
      over: n
      between: [null, -0.074]
    rate_in_two_dimensions_smooth:
      claim: For a super smooth image it falls as fast as the limit of the theorem's rates
      source: *space
      experiment: two_dimensions
      where: {signal: blobs}
      measure: slope
      over: n
      between: [null, -0.147]

    # Each corollary bounds the error by a power of 1 / (snr sqrt(N)). The power is tested with the
    # prescribed h. That h would build in the dependence on the noise, so the N that is needed is
    # taken with the best h, and is allowed an eighth more than the corollary's slope.
    high_noise_rate:
      claim: At high noise the prescribed h gives the corollaries' rates, with and without zeros
      source: Sections 3.2 and 4.2, the corollaries on the high-noise regime
      experiment: large_sigma
      where: {label: theorem's h, sigma: [2, 32], n: {formula: 2**q, from: 36, to: 48, step: 4}}
      <<: *met
    needs_inverse_square_snr: &enough
      claim: The N that Algorithm 1 needs grows no faster than snr^-2
      source: Section 3.2, the corollary on the high-noise regime
      experiment: low_snr
      where: {label: best h}
      measure: complexity
      target: 0.15
      over: snr
      between: [-2.25, null]
    needs_fourth_power_of_sigma: &fourth
      <<: *enough
      claim: The N that Algorithm 1 needs grows no faster than sigma^4
      source: Section 3.2, the corollary on large sigma
      experiment: large_sigma
      where: {label: best h, signal: f2}
      over: sigma
      between: [null, 4.5]
    needs_fourth_power_with_zeros:
      <<: *fourth
      claim: With zeros, the N that Algorithm 2 needs grows no faster than sigma^4, or snr^-2
      source: Section 4.2, the corollary on the high-noise regime
      where: {label: best h, signal: cusps}
    # From 0.1 to 0.025, log(1 / lengthscale) has the slope -0.34.
    needs_log_of_lengthscale:
      <<: *enough
      claim: The N that either algorithm needs grows no faster than log(1 / lengthscale)
      source: Section 3.2, the corollary on a small lengthscale, and its analogue in Section 4.2
      experiment: small_lengthscale
      over: lengthscale
      between: [-0.38, null]

    # Claims that need runs which the paper's figures do not have. "Notably" is a factor 1.5.
    f4_flattens:
      claim: Past N = 2^20 the slope of f4 at sigma 0.5, until then -0.34, flattens notably
      source: Supplement, the remark on sigma 0.5
      experiment: beyond_the_paper
      where: {signal: f4}
      measure: slope
      over: n
      between: [-0.227, null]
    small_r_helps:
      claim: At sigma 1, an r below 1 gives a better recovery
      source: &on_r Supplement, the remark on r
      experiment: regularization
      measure: error
      compare: regularization
      smaller: [[0.01, 1]]
    f4_needs_smaller_r:
      claim: Algorithm 2 needs a smaller r still
      source: *on_r
      experiment: regularization
      where: {signal: f4}
      measure: error
      compare: regularization
      smaller: [[1e-4, 0.01]]

    # What 20 seeds left open or refuted. Slopes or errors within 0.02 of each other are a tie.
    slope_in_n_f3: {repeats: slope_in_n_f3}
    slope_in_sigma_f2: {repeats: slope_in_sigma_f2}
    smoother_is_steeper: {repeats: smoother_is_steeper, tie: 0.02}
    smoother_is_easier:
      repeats: smoother_is_easier
      experiment: regularization
      where: {regularization: 0.01}
      tie: 0.02
    f4_least_steep: {repeats: f4_least_steep, tie: 0.02}
    f4_steepest_at_low_noise: {repeats: f4_steepest_at_low_noise, tie: 0.02}
    level_with_scaled_n: {repeats: level_with_scaled_n}
    recovers_with_scaled_n: {repeats: recovers_with_scaled_n}
    f4_recovered_at_every_lengthscale: {repeats: f4_recovered_at_every_lengthscale}
    f4_does_not_fall: {repeats: f4_does_not_fall}
    f4_falls_least:
      repeats: f4_falls_least
      claim: As the lengthscale shrinks, the error of f4 falls less than that of f3
      smaller: [[f4, f3]]
      tie: 0.02
    spectral_wins_without_noise_f4:
      repeats: spectral_wins_without_noise_f4
      claim: "Discrete model, f4, spacing 1/32: the spectral method wins at sigma 0"
      tie: 0.02
    spectral_loses_on_functional_data_f4:
      repeats: spectral_loses_on_functional_data_f4
      claim: "Functional model, f4, spacing 1/32: the spectral method loses at sigma 0.9 and 1"
      tie: 0.02
