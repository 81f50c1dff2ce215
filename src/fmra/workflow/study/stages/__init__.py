"""One module for each Snakemake rule, with a function ``run(task, inputs, outputs)``."""
