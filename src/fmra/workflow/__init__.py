"""What the Snakemake workflow runs: the study of the paper, and sheets of recordings."""
