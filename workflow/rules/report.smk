CLAIMS = Planned("{study}tables/claims.csv")


rule claims:
    """Test the claims against the results."""
    input:
        CLAIMS.inputs,
    output:
        CLAIMS.output,
        RESULTS + "/{study}tables/claims.md",
    log:
        RESULTS + "/{study}logs/claims.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=CLAIMS.mem_mb,
        runtime=CLAIMS.runtime,
    params:
        task=CLAIMS.task,
        code=CLAIMS.code,
    shell:
        COMMAND


REPORT = Planned("{study}report.html")


rule report:
    """Put figures, claims, settings and versions in one page."""
    input:
        lambda wildcards: REPORT.inputs(wildcards)[0],
        # A figure changes only with the tables, or with settings and code that the task records.
        ancient(lambda wildcards: REPORT.inputs(wildcards)[1:]),
    output:
        REPORT.output,
    log:
        RESULTS + "/{study}logs/report.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=REPORT.mem_mb,
        runtime=REPORT.runtime,
    params:
        task=REPORT.task,
        code=REPORT.code,
    shell:
        COMMAND
