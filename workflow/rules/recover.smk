RECOVER = Planned("recover", "recoveries/{name}/seeds-{seeds}.h5")


rule recover:
    """Apply one method to one simulation, and score its estimates."""
    input:
        RECOVER.inputs,
    output:
        RECOVER.output,
    log:
        result("logs/recover/{name}/seeds-{seeds}.log"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=RECOVER.mem_mb,
        runtime=RECOVER.runtime,
    params:
        task=RECOVER.task,
        code=RECOVER.code,
    shell:
        RECOVER.command
