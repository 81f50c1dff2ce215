PLOT = Planned("{study}figures/{name}.pdf")


rule plot:
    """Draw one experiment's figure."""
    input:
        PLOT.inputs,
    output:
        PLOT.output,
        RESULTS + "/{study}figures/{name}.png",
        # The report's own copy, so that drawing a deleted figure again leaves the report alone.
        RESULTS + "/{study}.report/{name}.png",
    log:
        RESULTS + "/{study}logs/plot/{name}.log",
    threads: 1
    resources:
        mem_mb=PLOT.mem_mb,
        runtime=PLOT.runtime,
    params:
        task=PLOT.task,
        code=PLOT.code,
    shell:
        COMMAND
