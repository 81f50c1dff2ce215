SIMULATE = Planned("simulate", "simulations/{name}/seeds-{seeds}.h5")


rule simulate:
    """Draw a block of seeds, and store the statistics that recovery needs."""
    output:
        SIMULATE.output,
    log:
        result("logs/simulate/{name}/seeds-{seeds}.log"),
    # The longest jobs go first, so that short ones fill the gaps at the end.
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=SIMULATE.mem_mb,
        runtime=SIMULATE.runtime,
    params:
        task=SIMULATE.task,
        code=SIMULATE.code,
    shell:
        SIMULATE.command
