DECONVOLVE = Planned("deconvolutions/{name}/seeds-{seeds}.h5")


rule deconvolve:
    """Draw pairs of measurements, estimate the latent density, and score it."""
    output:
        DECONVOLVE.output,
    log:
        RESULTS + "/logs/deconvolve/{name}/seeds-{seeds}.log",
    threads: 1
    resources:
        mem_mb=DECONVOLVE.mem_mb,
        runtime=DECONVOLVE.runtime,
    params:
        task=DECONVOLVE.task,
        code=DECONVOLVE.code,
    shell:
        COMMAND
