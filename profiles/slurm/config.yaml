# snakemake --profile profiles/slurm
# docs/cluster.md explains the set-up.

executor: slurm
jobs: 200
local-cores: 1

# Each retry doubles the job's memory and run time.
retries: 2
keep-going: true

# Seconds to wait for another node's output to show on a network file system.
latency-wait: 60

# Without an account or a partition, SLURM uses your defaults.
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

# A submission costs several seconds, so short jobs share one.
groups:
  recover: recoveries
  measure: recoveries
  aggregate: figures
  plot: figures
group-components:
  recoveries: 4
  figures: 4
