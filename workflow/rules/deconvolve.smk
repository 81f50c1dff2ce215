DECONVOLVE = Planned("deconvolve", "deconvolutions/{name}/seeds-{seeds}.h5")


rule deconvolve:
    """Draw pairs of measurements, estimate the latent density, and score it."""
    output:
        DECONVOLVE.output,
    log:
        result("logs/deconvolve/{name}/seeds-{seeds}.log"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=DECONVOLVE.mem_mb,
        runtime=DECONVOLVE.runtime,
    params:
        task=DECONVOLVE.task,
        code=DECONVOLVE.code,
    shell:
        DECONVOLVE.command
