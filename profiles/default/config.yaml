# Snakemake reads this profile by itself on every run.

# The default scheduler solves an integer program each time a job ends, which costs more than it saves.
scheduler: greedy

# After a crash, the command that was running resumes the run. Snakemake's own lock would outlive a
# killed process, so the workflow takes one that the operating system releases.
rerun-incomplete: true
nolock: true

# Judge inputs by content as well as by date, so that a touch or a copy reruns nothing.
max-checksum-file-size: 256MB
