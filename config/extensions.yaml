# Beyond the paper: snakemake --cores all extensions
# The keys are those of paper.yaml. The outputs go to extensions/ in the results folder.
#
# Methods run as a user would run them, with no tuning, and are scored as they stand. The column
# `uses_truth` of the tables names the exceptions.

signals:
  random_pair: {classes: [random1, random2]}
  two_waves: {classes: [ripple, swell]}

extensions:
  # Few, to keep the run short. accuracy.yaml raises them.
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
      cases: &sizes
        - {n: 16384, seeds: 6}
        - {n: 100000, seeds: 3}
        - {n: 1048576, seeds: 1}
      split: n
      seeds_per_job: 1
      methods:
        auto: {known_noise: [true, false]}
      figure: {x: n, series: signal, panels: known_noise, slopes: true}
      title: auto's error against N
      caption: The error of auto, with the noise given and with the noise estimated from the data.

    # These are the runs of `headline`. Equal settings are computed once.
    coverage:
      cases: *sizes
      split: n
      seeds_per_job: 1
      methods:
        auto: {known_noise: [true, false]}
      figure: {x: n, y: coverage, series: signal, panels: known_noise}
      title: The coverage of auto's band
      caption: >-
        How often auto's pointwise 95% band holds the truth, among the points where the signal is
        above 5% of its peak.

    # The paper's algorithms on the data of `headline`, with less and more help from the truth.
    paper_at_its_best:
      n: [16384, 100000, 1048576]
      candidates:
        bandwidth: {formula: 10**-q, from: 0.9, to: 2, step: 0.05}
        regularization: {formula: 10**-q, from: 0, to: 5.5, step: 0.5}
        threshold: {formula: 10**-q, from: 1.5, to: 4, step: 0.5}
        zero_window: [0.157, 0.314, 0.628, 1.257]
        kernel: [sinc, flat-top]
      methods:
        published:
          method: kotlarski
          <<: &published {label: "the paper's r; best h and scale", bandwidth: best, rescale: true}
          where: &no_zeros {signal: [f1, f2, f3]}
          regularization: 0.01
        published-zeros:
          method: kotlarski-zeros
          <<: *published
          where: {signal: f4}
          regularization: 1e-4
          threshold: 1.25e-3
        kotlarski: {label: tuned from the data, where: *no_zeros}
        kotlarski-zeros: {label: tuned from the data, where: {signal: f4}}
        best:
          method: kotlarski
          <<: &best
            {label: everything best, bandwidth: best, regularization: best, kernel: best, rescale: best}
          where: *no_zeros
        best-zeros:
          method: kotlarski-zeros
          <<: *best
          where: {signal: f4}
          threshold: best
          zero_window: best
      figure: {x: n, series: label, panels: signal}
      title: The paper's algorithms at their best
      caption: >-
        Algorithm 1 for f1 to f3 and Algorithm 2 for f4, with the noise given: as the paper scores
        them; with nothing from the truth; and with h, r, the kernel, the scale, the threshold and
        epsilon all chosen against the truth for each run.

    methods_vs_n:
      n: [1024, 8192, 65536]
      seeds: 1
      methods: [auto, moment-fit, kotlarski, kotlarski-zeros, spectral, align, mean]
      figure: {x: n, series: label, panels: signal}
      title: Every method against N
      caption: >-
        Every method against the number of observations, untuned, with the noise given. The
        spectral method alone is scored after its best circular shift.

    methods_vs_sigma:
      sigma: [0.05, 0.3, 1, 2]
      methods: [auto, moment-fit, kotlarski, kotlarski-zeros, spectral, align, mean]
      figure: {x: sigma, series: label, panels: signal}
      title: Every method against the noise level
      caption: >-
        Every method against the noise level, untuned, with the noise given. The spectral method
        alone is scored after its best circular shift.

    # No constant of auto was chosen on these three shapes. Few observations scatter most, and
    # cost least, so they have more seeds.
    sweep_in_length: &sweep
      signal: [spike, chirp, plateau]
      shifts: [narrow, zero]
      noise: [white, matern]
      n: 200
      spacing: {formula: 4 / 2**q, from: 5, to: 12, step: 1}
      seeds: 2
      split: [shifts, noise]
      score: l2
      methods: {auto: {known_noise: false}, mean: {}}
      figure: {x: samples, series: [signal, label], panels: [noise, shifts]}
      title: Short and long traces
      caption: >-
        auto, given nothing, and the plain mean, on traces of 32 to 4,096 samples: in white and
        coloured noise, with shifts of standard deviation 0.1 and with none.

    sweep_in_n:
      <<: *sweep
      spacing: 0.125
      cases:
        - {n: [10, 30, 100], seeds: 6}
        - {n: 1000, seeds: 2}
        - {n: [10000, 100000, 1000000], seeds: 1}
      figure: {x: n, series: [signal, label], panels: [noise, shifts]}
      title: Few and many traces
      caption: The same for 10 to a million traces of 32 samples.

    recorded_data:
      signal: spike
      shifts: peaked
      noise: white
      sigma: 0.5
      n: [100, 500, 2500]
      seeds: 1
      cases:
        - {channels: 4}
        - {amplitudes: 0.7}
        - {gaps: 0.2}
        - {fixed: 4}
        - {periodic: true}
        - {channels: 4, amplitudes: 0.7, gaps: 0.2, fixed: 4, periodic: true}
      score: l2
      methods: {auto: {known_noise: false}, mean: {}}
      figure: {x: n, series: label, panels: [channels, amplitudes, gaps, fixed, periodic]}
      title: Channels, amplitudes, gaps, a fixed part and wrapping
      caption: >-
        Channels, amplitudes, gaps, a fixed part and wrapping, alone and together. auto is told of
        the channels and the wrapping, and finds the rest.

    conditions:
      signal: spike
      shifts: narrow
      noise: white
      sigma: [0.5, 1.5]
      n: 400
      latency: [0.05, 0.1, 0.2]
      seeds: 3
      score: l2
      methods: {auto: {known_noise: false}, moment-fit: {known_noise: false}, align: {}}
      figure: {x: latency, y: found_latency, series: label, panels: [sigma]}
      title: A difference in latency between two conditions
      caption: >-
        auto is told each observation's condition, and fits the difference. The others pool the
        observations, and the difference is that of their mean shifts.

    drift:
      signal: blobs
      shifts: peaked
      noise: white
      sigma: 0
      n: 200
      spacing: 0.125
      drift: 40
      dose: [0.1, 0.3, 1, 3, 10]
      seeds: 2
      methods:
        auto: {known_noise: false}
        scikit-image:
          function: "fmra.workflow.study.solvers.rivals:scikit_image"
          options: {smoothing: [0, 1, 2]}
      figure: {x: dose, y: shift_error, series: label}
      title: A movie of photon counts that drifts
      caption: >-
        200 frames move smoothly, and not as a random walk does. auto is told nothing. scikit-image
        registers each frame to the average, with three smoothings of that, in pixels.

    components:
      signal: two_waves
      components: true
      shifts: narrow
      noise: matern
      sigma: [0.1, 0.2, 0.4, 0.8]
      n: 300
      score: l2
      methods: {decompose: {known_noise: false}, auto: {known_noise: false}, align: {}, mean: {}}
      figure: {x: sigma, series: label}
      title: Two parts that move separately
      caption: >-
        A brief wave and a broad one overlap, and each has shifts of its own. The error is that of
        their sum. decompose is told neither how many parts there are, nor where.

    # Bendory, Boumal, Ma, Zhao and Singer, "Bispectrum Inversion with Application to Multireference
    # Alignment" (2018): 21 ones in 41 samples. Theirs are means of 20 runs, with sigma given.
    box:
      signal: box
      <<: &circular {model: discrete, periodic: true, noise: white, score: l2}
      window: 4.1
      spacing: 0.1
      sigma: [0.32, 1, 1.78, 3.16]
      n: 10000
      seeds: 20
      seeds_per_job: 10
      methods: {auto: {known_noise: false}, bispectrum: {}}
      published:
        - {label: their EM, sigma: &four [0.32, 1, 1.78, 3.16], mean_error: [0.0045, 0.034, 0.210, 0.432]}
        - {label: their bispectrum, sigma: *four, mean_error: [0.0093, 0.114, 0.370, 0.428]}
      figure: {x: sigma, series: label}
      title: A box under circular shifts
      caption: >-
        The benchmark of Bendory, Boumal, Ma, Zhao and Singer (2018), with their saved figures:
        a box under uniform circular shifts. auto is told only that they wrap; the others are given
        sigma. Ours are scored at the best shift, which may be a fraction of a sample.

    # Boumal, Bendory, Lederman and Singer, "Heterogeneous multireference alignment: a single pass
    # approach" (2018). Theirs are medians at N = 10^6, on their own draws of the two signals.
    mixture:
      signal: random_pair
      <<: *circular
      spacing: 0.08
      sigma: &three [1, 2.51, 3.98]
      n: 50000
      split: sigma
      methods: [separate]
      published:
        - {label: their EM, n: 1e6, sigma: *three, median_error: [0.0014, 0.0056, 0.021]}
        - {label: their invariants, n: 1e6, sigma: *three, median_error: [0.0018, 0.0104, 0.039]}
      figure: {x: sigma, series: [label, n], average: median}
      title: A mixture of two signals
      caption: >-
        Two signals of 50 standard normal samples in equal shares, under uniform circular shifts,
        with sigma and the number of classes given. The figures of Boumal, Bendory, Lederman and
        Singer (2018) are for 20 times as many observations, which is worth a factor of about 4.5.

    images:
      seeds: 1
      signal: blobs
      spacing: 0.0625
      sigma: 0.5
      n: [1000, 20000]
      keep_observations: 1
      methods:
        kotlarski: {label: kotlarski (best h and r), regularization: best, bandwidth: best}
        auto: {where: {n: 1000}}
        mean: {where: {n: 1000}}
      figure: {kind: images}
      title: Images
      caption: Images of 64 by 64 pixels. Algorithm 1 is tuned against the truth; auto is not.

    volumes:
      seeds: 1
      signal: blobs3d
      spacing: 0.125
      sigma: 0.25
      n: 300
      keep_observations: 1
      methods:
        kotlarski: {label: kotlarski (best h and r), regularization: best, bandwidth: best}
        auto: {}
        mean: {}
      figure: {kind: images}
      title: Volumes
      caption: Central slices of volumes of 32 by 32 by 32 voxels.

    deconvolution:
      seeds: 5
      pairs: [skewed, two-peaked, skewed-2d, two-peaked-2d]
      n: [1000, 10000, 100000]
      methods: [quotient, kotlarski, kde]
      figure: {x: n, series: label, panels: signal}
      title: Densities from pairs
      caption: >-
        The latent density from pairs of measurements with Laplace errors as wide as it is:
        fmra.deconvolve's two formulas, and a kernel density estimate of the pairs' means.

    # The setting and the errors are those saved in msween11/functional-Multi-Target-Detection.
    # Its script has sigma 0.5, though its figure's label says 0.1.
    events_in_one_record:
      events: f2
      n: [1024, 4096, 16384, 65536]
      between: [4.25, 4.75]
      spacing: 0.25
      sigma: 0.5
      lengthscale: 0.1
      length: 2
      reported:
        Kotlarski's formula, as published: [0.387, 0.190, 0.100, 0.051]
        Frequency marching, as published: [0.291, 0.163, 0.096, 0.053]
      figure: {x: n, series: label}
      title: Events in one long record
      caption: >-
        The relative L2 error of the shape, against the number of events, in the benchmark of
        Functional Multi-Target Detection via Bispectrum Inversion. fmra.detect is told only the
        events' length; the two published methods were given the noise and the number of events.
        Sigma is 0.5, as in their script, though their figure's label says 0.1.

  # With fewer than 10 seeds these give the range of the ratios, and no verdict.
  claims:
    never_worse_in_length: &never_worse
      claim: At no length is auto's error 10% above the plain mean's
      experiment: sweep_in_length
      measure: error
      compare: method
      smaller: [[auto, mean]]
      factor: 1.1
    never_worse_in_n:
      <<: *never_worse
      claim: At no N is auto's error 10% above the plain mean's
      experiment: sweep_in_n
