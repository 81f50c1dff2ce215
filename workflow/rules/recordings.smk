# The target `recordings`: a job for each row of the config's `sheet`. See docs/recordings.md.
#
# A bad file is an outcome, not a failed job, so a job's output is a record of what happened.


include: "recordings_common.smk"


rule recording:
    """Analyse one recording, and draw it."""
    output:
        RECORD,
    log:
        result("logs/recordings/{key}.log"),
    conda:
        ENVIRONMENT
    threads: lambda wildcards: sheet().threads[wildcards.key]
    resources:
        mem_mb=lambda wildcards, attempt: sheet().jobs[wildcards.key].mem_mb(attempt),
        runtime=lambda wildcards, attempt: sheet().jobs[wildcards.key].minutes(attempt),
    params:
        task=lambda wildcards: sheet().recordings[wildcards.key].task,
        code=lambda wildcards: sheet().code(wildcards.key),
    shell:
        RECORDING_COMMAND


rule recordings_report:
    """Put every recording in one table and one page."""
    input:
        records,
    output:
        result("tables/recordings.csv"),
        result("tables/groups.csv"),
        result("recordings/report.html"),
    log:
        result("logs/recordings_report.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: sheet().report.mem_mb(attempt),
        runtime=lambda wildcards, attempt: sheet().report.minutes(attempt),
    params:
        task=lambda wildcards: sheet().report.task_file(),
        code=lambda wildcards: sheet().code(),
    shell:
        RECORDINGS_REPORT_COMMAND


rule recordings:
    """Analyse each recording in a sheet. Give --config sheet=FILE."""
    input:
        rules.recordings_report.output,
    localrule: True
