# The extensions behind the tables of docs/accuracy.md, which `make measure` runs.

extensions:
  only: [conditions, drift, components, methods_vs_sigma, box, events_in_one_record, deconvolution]
  experiments:
    box: {seeds: 5}
