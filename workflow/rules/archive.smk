ARCHIVE = PlannedArchive("archive", "archive.tar.gz")


rule archive:
    """Pack the results with all that it takes to compute them again."""
    input:
        ARCHIVE.inputs,
    output:
        ARCHIVE.output,
    log:
        result("logs/archive.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=ARCHIVE.mem_mb,
        runtime=ARCHIVE.runtime,
    params:
        task=ARCHIVE.task,
        code=ARCHIVE.code,
    shell:
        ARCHIVE.command
