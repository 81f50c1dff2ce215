DETECT = Planned("detect", "detections/{name}/seeds-{seeds}.h5")


rule detect:
    """Draw one long record, learn the shape of its events, and score it."""
    output:
        DETECT.output,
    log:
        result("logs/detect/{name}/seeds-{seeds}.log"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=DETECT.mem_mb,
        runtime=DETECT.runtime,
    params:
        task=DETECT.task,
        code=DETECT.code,
    shell:
        DETECT.command
