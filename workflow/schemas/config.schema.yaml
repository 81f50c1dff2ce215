# The shape of the config. A `description` completes the sentence "Give ..." in an error message.
# Names of signals, shift laws, noise and methods are checked against the library's own tables.
$schema: https://json-schema.org/draft/2020-12/schema

$defs:
  count: &count {type: integer, minimum: 1, description: a whole number of at least 1}
  text: &text {type: string, description: text}
  flag: &flag {type: boolean, description: true or false}
  flags: &flags {type: [boolean, array], items: *flag, minItems: 1, description: "true, false or both"}
  positive: &positive {type: number, exclusiveMinimum: 0, description: a positive number}
  rescale: &rescale {if: {const: best}, else: {type: boolean, description: "true, false or `best`"}}
  name: &name
    type: string
    pattern: "^[A-Za-z0-9_][A-Za-z0-9_.-]*$"
    description: a name made of letters, digits, dots, - and _
  names: &names
    type: [string, array]
    minItems: 1
    items: {type: string, description: a name}
    description: a name or a list of names
  sweep: &sweep
    type: [number, array, object]
    description: "a number, a list of numbers, or a range {from: A, to: B, step: C}"
    minItems: 1
    items: {type: number, description: a number}
    additionalProperties: false
    required: [from, to, step]
    properties:
      from: {type: number, description: a number}
      to: {type: number, description: a number}
      step: *positive
      formula: *text
  tuning: &tuning
    if: {const: best}
    else:
      <<: *sweep
      description: "`best`, a number, a list of numbers, or a range {from: A, to: B, step: C}"
  setting: &setting
    enum: [model, signal, shifts, noise, sigma, lengthscale, nu, window, spacing, dimensions, n,
           channels, amplitudes, gaps, fixed, periodic, drift, latency, dose, components, classes]
  # A setting, or an option of one of the experiment's methods.
  column: &column {type: string, pattern: "^[A-Za-z_]\\w*$", description: the name of a setting or an option}
  columns: &columns {if: {type: array}, then: {items: *column}, else: *column}
  model: &model {enum: [functional, discrete]}
  condition: &condition
    <<: *sweep
    type: [number, string, boolean, array, object]
    items: {type: [number, string, boolean], description: a value}

  function: &function {type: string, pattern: "^.+:\\w+$", description: "MODULE:NAME or FILE.py:NAME"}
  limits: &limits {type: array, items: {type: number}, minItems: 2, maxItems: 2, description: "[low, high]"}

  settings: &settings
    model: {if: {type: array}, then: {items: *model, minItems: 1}, else: *model}
    signal: *names
    shifts: *names
    noise: *names
    sigma: *sweep
    lengthscale: *sweep
    nu: *sweep
    window: *sweep
    spacing: *sweep
    n: {if: {type: string}, else: *sweep}
    channels: *sweep
    amplitudes: *sweep
    gaps: *sweep
    fixed: *sweep
    periodic: *flags
    drift: *sweep
    latency: *sweep
    dose: *sweep
    components: *flags

  shared: &shared
    <<: *settings
    sampler: {enum: [observations, wishart]}
    score: {enum: [sup, l2]}
    rescale: *rescale
    constants:
      type: object
      additionalProperties:
        type: object
        additionalProperties: false
        required: [bandwidth, floor]
        properties:
          beta: {type: number, exclusiveMinimum: 1, description: a number above 1}
          bandwidth: *positive
          floor: *positive
          threshold: *positive
          zero_window: *positive
    candidates:
      type: object
      propertyNames: *column
      additionalProperties: *condition
      properties:
        {bandwidth: *sweep, regularization: *sweep, threshold: *sweep, zero_window: *sweep, kernel: *names}
    keep_observations:
      if: {const: all}
      else: {type: integer, minimum: 0, description: "a whole number, or `all`"}
    seeds_per_job: *count
    split: {if: {type: array}, then: {items: *setting}, else: *setting}

  method: &method
    type: object
    description: "the method's options, or {} for none"
    additionalProperties: false
    properties:
      method: *text
      function: *function
      options: {type: object, propertyNames: *column, additionalProperties: *condition}
      from_observations: *flag
      realign: *flag
      also_recover: *flag
      label: {type: string, minLength: 1, description: some text}
      where: {type: object, propertyNames: *setting, additionalProperties: *condition}
      known_noise: *flags
      known_classes: *flags
      rescale: *rescale
      regularization: *tuning
      bandwidth: *tuning
      threshold: *tuning
      zero_window: *tuning
      kernel: *names
      max_shift: *sweep
    allOf: [{not: {type: object, required: [method, function]}, description: either a method or a function}]

  figure: &figure
    type: object
    additionalProperties: false
    properties:
      kind: {enum: [curves, signals, transforms, images]}
      x: *column
      y: {enum: [error, coverage, seconds, needed, found_latency, shift_error]}
      target: *positive
      series: *columns
      panels: *columns
      slopes: *flag
      fit_from: *positive
      average: {enum: [mean, median]}
      limits: *limits
    if: {required: [y], properties: {y: {const: needed}}}
    then: {required: [target]}

  experiment: &experiment
    type: object
    description: the experiment's settings and methods
    additionalProperties: false
    allOf:
      - if: {required: [bound]}
        then: {not: {required: [methods]}, description: either a bound or methods}
        else: {required: [methods]}
    properties:
      <<: *shared
      seeds: *count
      also_simulate:
        type: object
        additionalProperties: false
        properties: {signal: *names, shifts: *names, sigma: *sweep}
      cases:
        type: array
        minItems: 1
        items: {type: object, additionalProperties: false, properties: {<<: *settings, seeds: *count}}
      methods:
        if: {type: object}
        then:
          minProperties: 1
          description: "at least one method, as in `mean: {}`"
          propertyNames: *name
          additionalProperties: *method
        else: *names
      bound: {enum: [psi, transform, signal, zeros]}
      follows_snr: *flag
      published:
        type: array
        items:
          type: object
          additionalProperties: false
          required: [label]
          properties:
            label: *text
            n: &numbers {type: [number, array], items: {type: number}, description: a number or a list}
            sigma: *numbers
            mean_error: *numbers
            median_error: *numbers
      figure: *figure
      title: *text
      caption: *text

  law: &law {enum: [skewed, two-peaked, skewed-2d, two-peaked-2d]}
  formula: &formula {enum: [quotient, kotlarski, kde]}
  pairs: &pairs
    additionalProperties: false
    required: [pairs, n, methods]
    properties:
      pairs: {if: {type: array}, then: {items: *law, minItems: 1}, else: *law}
      n: *sweep
      methods: {if: {type: array}, then: {items: *formula, minItems: 1}, else: *formula}
      seeds: *count
      seeds_per_job: *count
      figure: &error_against_n
        allOf: [*figure, {properties: {kind: {enum: [curves]}, x: {enum: [n]}, y: {enum: [error]}}}]
      title: *text
      caption: *text
  above_zero: &above_zero {type: number, exclusiveMinimum: 0}
  events: &events
    additionalProperties: false
    required: [events, n, between, spacing, sigma, lengthscale, length]
    properties:
      events: {enum: [f1, f2]}
      n: *sweep
      between: {type: array, items: *above_zero, minItems: 2, maxItems: 2}
      spacing: *above_zero
      sigma: *above_zero
      lengthscale: *above_zero
      length: *above_zero
      reported: {type: object, additionalProperties: {type: array, items: *above_zero}}
      seeds: *count
      figure: *error_against_n
      title: *text
      caption: *text

  pair: &pair {type: array, minItems: 2, maxItems: 2, description: a list of two values}
  claim: &claim
    type: object
    additionalProperties: false
    required: [claim, experiment, measure]
    properties:
      claim: *text
      paper: {type: [number, string]}
      source: *text
      experiment: *name
      where: &where {type: object, propertyNames: *column, additionalProperties: *condition}
      measure: {enum: [error, level, slope, excess, spread, complexity]}
      target: *positive
      over: *column
      between: {<<: *pair, items: {type: [number, "null"], description: a number or null}}
      compare: *column
      similar: *pair
      factor: {type: number, minimum: 1, description: a number of at least 1}
      smaller: &ordered {type: array, minItems: 1, items: *pair}
      tie: *positive
      below_controls: {const: true, description: "true"}
    dependentRequired: {similar: [compare, factor], smaller: [compare], tie: [smaller]}
    allOf:
      - oneOf: [{required: [between]}, {required: [similar]}, {required: [smaller]}, {required: [below_controls]}]
        description: exactly one of between, similar, smaller and below_controls
      - {if: {properties: {measure: {const: error}}}, else: {required: [over]}}
      - {if: {required: [measure], properties: {measure: {const: complexity}}}, then: {required: [target]}}

  repeat: &repeat
    additionalProperties: false
    properties:
      {repeats: *name, claim: *text, experiment: *name, where: *where, smaller: *ordered, tie: *positive}

  study: &study
    seeds: *count
    only: *names
    defaults:
      type: object
      additionalProperties: false
      required: [rescale, seeds_per_job]
      properties: *shared
    experiments:
      type: object
      minProperties: 1
      description: at least one experiment, under its name
      propertyNames: *name
      additionalProperties:
        if: {type: object, required: [pairs]}
        then: *pairs
        else: {if: {type: object, required: [events]}, then: *events, else: *experiment}
    claims: {type: object, additionalProperties: {if: {type: object, required: [repeats]}, then: *repeat, else: *claim}}

type: object
additionalProperties: false
required: [results, seeds, defaults, experiments]
properties:
  <<: *study
  results: {type: string, pattern: "^[^{}]+$", description: a folder whose name has no braces}
  sheet: {type: string, description: the path of a sheet of recordings}
  signals:
    type: object
    propertyNames: *name
    additionalProperties:
      type: object
      description: "{file: PATH}, {function: MODULE:NAME} or {classes: [NAME, NAME]}"
      additionalProperties: false
      properties:
        file: *text
        spacing: *positive
        function: *function
        dimensions: {enum: [1, 2, 3]}
        classes: {type: array, minItems: 2, items: *text, description: a list of two signals or more}
        weights: {type: array, items: *positive, description: a list of positive numbers}
      oneOf: [{required: [file]}, {required: [function]}, {required: [classes]}]
      dependentRequired: {spacing: [file], dimensions: [function], weights: [classes]}
  shift_laws:
    type: object
    propertyNames: *name
    additionalProperties:
      <<: &file_or_function
        type: object
        description: "{file: PATH} or {function: MODULE:NAME}"
        additionalProperties: false
        oneOf: [{required: [file]}, {required: [function]}]
        dependentRequired: {spacing: [file]}
      properties: {file: *text, spacing: *positive, function: *function, limits: *limits}
  noises:
    type: object
    propertyNames: *name
    additionalProperties:
      <<: *file_or_function
      properties: {file: *text, spacing: *positive, function: *function}
  extensions: &further
    type: object
    additionalProperties: false
    required: [seeds, defaults, experiments]
    properties: *study
  theory: *further
  comparison: *further
