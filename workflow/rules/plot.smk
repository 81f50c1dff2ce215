PLOT = Planned("plot", "{study}figures/{name}.pdf")


rule plot:
    """Draw one experiment's figure."""
    input:
        PLOT.inputs,
    output:
        PLOT.output,
        report(
            result("{study}figures/{name}.png"),
            caption="../report/figure.rst",
            category=study_of,
            subcategory="Figures",
            labels=figure_labels,
        ),
        # The report's own copy, so that drawing a deleted figure again leaves the report alone.
        result("{study}.report/{name}.png"),
    log:
        result("{study}logs/plot/{name}.log"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=PLOT.mem_mb,
        runtime=PLOT.runtime,
    params:
        task=PLOT.task,
        code=PLOT.code,
    shell:
        PLOT.command
