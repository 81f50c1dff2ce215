# Every method beside the limits: snakemake --cores all comparison
# The keys are those of paper.yaml. The outputs go to comparison/ in the results folder.
#
# Every method is given the noise. `auto` is given nothing else; each rival is also shown, or only
# shown, with its smoothing chosen against the truth for each run.

comparison:
  seeds: 10

  defaults:
    model: functional
    signal: [f1, f2, f3, f4]
    shifts: uniform
    # The paper's noise has almost no power at high frequencies, where a bound would then find
    # the shifts for nothing.
    noise: white
    sigma: 1
    lengthscale: 0.1
    nu: 1.5
    n: 1024
    window: 4
    spacing: 0.0625
    score: l2
    rescale: false
    seeds_per_job: 10
    candidates:
      bandwidth: {formula: 1 / 2**q, from: 2, to: 5.75, step: 0.25}
      regularization: {formula: 10**-q, from: -0.5, to: 4.5, step: 0.5}
      threshold: {formula: 10**-q, from: 1, to: 4, step: 0.5}

  experiments:
    error_vs_n: &sizes
      cases:
        - {n: [256, 1024, 4096]}
        - {n: 16384, seeds: 3}
      methods: &methods
        auto: {}
        kotlarski: &tuned {label: Algorithms 1 and 2, where: &no_zeros {signal: [f1, f2, f3]}}
        kotlarski-zeros: {<<: *tuned, where: {signal: f4}}
        spectral: {label: "spectral, best h and scale", bandwidth: best, rescale: best, realign: true}
        em: {label: "EM, best h", bandwidth: best}
        best: &best
          method: kotlarski
          label: Algorithms 1 and 2, best tuning
          where: *no_zeros
          bandwidth: best
          regularization: best
        best-zeros: {<<: *best, method: kotlarski-zeros, where: {signal: f4}, threshold: best}
        known-shifts: &known {label: "known shifts, best h", bandwidth: best}
        cramer-rao: {label: Cramér-Rao bound, options: {harmonics: 16}}
      figure: {x: n, series: label, panels: signal}
      title: Error against N
      caption: >-
        Every method on the same data, in white noise, and two limits (dashed): the mean with the
        true shifts undone, and the Cramér-Rao bound for the window's first 16 harmonics. The bound
        is for unbiased estimators, so a prior or a cut-off can beat it.

    # These are the runs of `error_vs_n`. Equal settings are computed once.
    time_vs_n:
      <<: *sizes
      figure: {x: n, y: seconds, average: median, series: label, panels: signal}
      title: Processor time against N
      caption: >-
        The processor time of the same runs, on one core. Except for EM's it includes a band, and
        it never includes drawing the data.

    error_vs_sigma:
      seeds: 3
      sigma: [0.1, 0.25, 0.5, 1, 2]
      methods: *methods
      figure: {x: sigma, series: label, panels: signal}
      title: Error against the noise level
      caption: >-
        The same against sigma. At low noise f1's corners, which the grid cannot follow, hold back
        every curve but the bound.

    papers_noise:
      seeds: 3
      noise: squared-exponential
      spacing: 0.03125
      n: [256, 1024, 4096]
      methods: {<<: *methods, cramer-rao: null}
      figure: {x: n, series: label, panels: signal}
      title: Error against N, in the paper's noise
      caption: >-
        On the paper's grid and in its noise. That has no power at the highest frequencies, so
        there is no bound to draw.

    sample_complexity:
      signal: f1
      spacing: 0.25
      periodic: [false, true]
      sigma: {formula: 2**q, from: -4, to: 3, step: 1}
      # The bound falls exactly as N^(-1/2), so two points fix it.
      n: [3, 1e13]
      methods: {cramer-rao: {label: Cramér-Rao bound, options: {harmonics: 6}}}
      figure: {x: sigma, y: needed, target: 0.02, series: [label, periodic], slopes: true, fit_from: 2}
      title: Sample complexity, by the bound
      caption: >-
        The N that an unbiased estimator needs for an error of 0.02, under the paper's shifts and
        under uniform circular ones. The slopes are fitted from sigma 2 on.

    needed_at_low_noise:
      signal: f3
      cases:
        - {sigma: 0.05, n: [4, 20, 100]}
        - {sigma: 0.1, n: [16, 80, 400]}
        - {sigma: 0.2, n: [64, 320, 1600]}
      # The mean of a few shifts can be further from zero than the score would look.
      methods:
        auto: {realign: true}
        em: {label: "EM, best h", bandwidth: best, realign: true}
        known-shifts: *known
        cramer-rao: {label: Cramér-Rao bound, options: {harmonics: 16}}
      figure: {x: sigma, y: needed, target: 0.03, series: label, slopes: true}
      title: Sample complexity at low noise
      caption: Where each observation can be aligned, N grows as sigma^2.

    needed_with_papers_shifts:
      seeds: 20
      signal: f1
      spacing: 0.125
      sigma: {formula: 2**q, from: 0, to: 2, step: 0.5}
      n: {formula: 2**q, from: 6, to: 20, step: 2}
      candidates: {regularization: {formula: 10**-q, from: 0, to: 4, step: 1}}
      methods:
        best: {<<: *best, label: "Algorithm 1, best tuning", where: null}
        known-shifts: {<<: *known, where: {n: {formula: 2**q, from: 6, to: 14, step: 2}}}
        cramer-rao: {label: Cramér-Rao bound, options: {harmonics: 6}}
      figure: {x: sigma, y: needed, target: 0.2, series: label, slopes: true}
      title: Sample complexity with the paper's shifts
      caption: >-
        At high noise the second moment is needed, and N grows as sigma^4. With the shifts known
        it stays sigma^2.

    needed_with_circular_shifts:
      seeds: 40
      seeds_per_job: 20
      model: discrete
      periodic: true
      signal: random1
      spacing: 0.5
      # The bispectrum's variance goes as (1 + sigma^2)^3, so the power nears 6 only slowly.
      cases:
        - {sigma: 2, n: [1024, 4096, 16384]}
        - {sigma: 2.83, n: [8192, 32768, 131072]}
        - {sigma: 4, n: [65536, 262144, 1048576]}
      methods:
        bispectrum: {}
        cramer-rao: {label: Cramér-Rao bound, options: {harmonics: 3}}
      figure: {x: sigma, y: needed, target: 0.2, series: label, slopes: true}
      title: Sample complexity with uniform circular shifts
      caption: >-
        Eight random samples under uniform circular shifts. The third moment is needed, so the power
        of sigma tends to 6.

  # The powers in question are 2, 4 and 6. An estimator's slope must be nearer to its own than to
  # the next, and the bound's, which has no scatter to speak of, within half of that.
  claims:
    auto_beats_the_paper: &ahead
      claim: auto's error is below that of the paper's algorithms at their best tuning
      experiment: error_vs_n
      where: &judged {n: [256, 1024, 4096]}
      measure: level
      over: n
      compare: label
      smaller: [[auto, "Algorithms 1 and 2, best tuning"]]
      factor: 1
    auto_beats_em:
      <<: *ahead
      claim: auto's error is below that of EM at its best cut-off
      smaller: [[auto, "EM, best h"]]
    auto_near_known_shifts:
      <<: *ahead
      claim: auto's error is less than twice that of the smoothed mean with known shifts
      smaller: [[auto, "known shifts, best h"]]
      factor: 2
    auto_beats_the_bound:
      <<: *ahead
      claim: At sigma 1, auto's prior takes it below the bound for unbiased estimators
      smaller: [[auto, Cramér-Rao bound]]

    bound_at_low_noise: &power
      claim: At low noise the bound needs N proportional to sigma^2, under both shift laws
      experiment: sample_complexity
      where: {sigma: [0.0625, 0.125]}
      measure: complexity
      over: sigma
      target: 0.02
      between: [1.5, 2.5]
    bound_with_papers_shifts:
      <<: *power
      claim: At high noise the bound needs sigma^4 under the paper's shifts
      where: {sigma: [2, 4, 8], periodic: false}
      between: [3.5, 4.5]
    bound_with_circular_shifts:
      <<: *power
      claim: At high noise the bound needs sigma^6 under uniform circular shifts
      where: {sigma: [2, 4, 8], periodic: true}
      between: [5.5, 6.5]
    square_at_low_noise:
      <<: *power
      claim: At low noise auto and EM need N proportional to sigma^2
      experiment: needed_at_low_noise
      where: {method: [auto, em]}
      target: 0.03
      between: [1, 3]
    fourth_power_with_papers_shifts:
      <<: *power
      claim: At high noise Algorithm 1 needs sigma^4 under the paper's shifts
      experiment: needed_with_papers_shifts
      where: {method: kotlarski}
      target: 0.2
      between: [3, 5]
    square_with_known_shifts:
      <<: *power
      claim: With the shifts known, sigma^2 is enough at high noise too
      experiment: needed_with_papers_shifts
      where: {method: known-shifts}
      target: 0.2
      between: [1, 3]
    sixth_power_with_circular_shifts:
      <<: *power
      claim: At high noise the bispectrum needs sigma^6 under uniform circular shifts
      experiment: needed_with_circular_shifts
      where: {method: bispectrum}
      target: 0.2
      between: [5, 7]
