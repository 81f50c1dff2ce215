CLAIMS = Planned("claims", "{study}tables/claims.csv")


rule claims:
    """Test the claims against the results."""
    input:
        CLAIMS.inputs,
    output:
        reported("{study}tables/claims.csv", "claims"),
        result("{study}tables/claims.md"),
        result("{study}tables/claims/values.csv"),
    log:
        result("{study}logs/claims.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=CLAIMS.mem_mb,
        runtime=CLAIMS.runtime,
    params:
        task=CLAIMS.task,
        code=CLAIMS.code,
    shell:
        CLAIMS.command


SETTINGS = Planned("settings", "{study}.report/settings.json")


rule report_settings:
    """Record the merged config, and how the figures are drawn, so that a change remakes the report."""
    output:
        SETTINGS.output,
        result("{study}config.yaml"),
    log:
        result("{study}logs/settings.log"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        task=SETTINGS.task,
        code=SETTINGS.code,
    shell:
        SETTINGS.command


REPORT = Planned("report", "{study}report.html")


rule report:
    """Put figures, claims, settings and provenance in one page."""
    input:
        lambda wildcards: REPORT.inputs(wildcards)[:4],
        # A figure changes only with the claims or the settings,
        # and not when a deleted one is drawn again.
        ancient(lambda wildcards: REPORT.inputs(wildcards)[4:]),
    output:
        REPORT.output,
    log:
        result("{study}logs/report.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=REPORT.mem_mb,
        runtime=REPORT.runtime,
    params:
        task=REPORT.task,
        code=REPORT.code,
    shell:
        REPORT.command
