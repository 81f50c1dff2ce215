# The extensions with 20 seeds; several hours on two cores.
#   snakemake --cores all extensions --configfile config/accuracy.yaml
# Seeds that have already run are kept.

extensions:
  experiments:
    headline: {cases: &sizes [{n: [16384, 100000, 1048576], seeds: 20}]}
    coverage: {cases: *sizes}
    paper_at_its_best: {seeds: 20}
    methods_vs_sigma: {seeds: 20}
    sweep_in_length: {seeds: 20}
