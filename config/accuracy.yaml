# The extensions with 20 seeds; a little over an hour on two cores.
#   snakemake --cores all extensions --configfile config/accuracy.yaml
# Seeds that have already run are kept.

extensions:
  experiments:
    headline: {seeds: 20}
    coverage: {seeds: 20}
    paper_at_its_best: {seeds: 20}
    methods_vs_sigma:
      seeds: 20
      # Without likelihood, which is what auto runs here; the column `chosen_method` says so.
      methods: [auto, moment-fit, kotlarski, kotlarski-zeros, spectral, align, mean]
