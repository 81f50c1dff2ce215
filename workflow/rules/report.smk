CLAIMS = Planned("{study}tables/claims.csv")


rule claims:
    """Test the claims against the results."""
    input:
        CLAIMS.inputs,
    output:
        CLAIMS.output,
        RESULTS + "/{study}tables/claims.md",
        RESULTS + "/{study}tables/claims/values.csv",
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


rule report_settings:
    """Record the report's settings and how its figures are drawn, so that a change remakes it."""
    output:
        RESULTS + "/{study}.report/settings.json",
    localrule: True
    params:
        task=REPORT.task,
        code=REPORT.code,
    shell:
        "cp {params.task:q} {output:q}.partial && mv {output:q}.partial {output:q}"


rule report:
    """Put figures, claims, settings and versions in one page."""
    input:
        lambda wildcards: REPORT.inputs(wildcards)[:3],
        # A figure changes only with the claims or the settings,
        # and not when a deleted one is drawn again.
        ancient(lambda wildcards: REPORT.inputs(wildcards)[3:]),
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
