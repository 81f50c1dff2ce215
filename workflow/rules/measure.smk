MEASURE = Planned("measure", "measurements/{name}/seeds-{seeds}.h5")


rule measure:
    """Hold one simulation against one of the paper's lemmas or theorems."""
    input:
        MEASURE.inputs,
    output:
        MEASURE.output,
    log:
        result("logs/measure/{name}/seeds-{seeds}.log"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=MEASURE.mem_mb,
        runtime=MEASURE.runtime,
    params:
        task=MEASURE.task,
        code=MEASURE.code,
    shell:
        MEASURE.command
