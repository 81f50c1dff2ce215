AGGREGATE = Planned("aggregate", "{study}tables/experiments/{name}/errors.csv")


rule aggregate:
    """Tabulate one experiment, and average over its seeds."""
    input:
        AGGREGATE.inputs,
    output:
        AGGREGATE.output,
        result("{study}tables/experiments/{name}/summary.csv"),
        result("{study}tables/experiments/{name}/controls.csv"),
        result("{study}tables/experiments/{name}/times.csv"),
        result("{study}tables/experiments/{name}/provenance.json"),
    log:
        result("{study}logs/aggregate/{name}.log"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=AGGREGATE.mem_mb,
        runtime=AGGREGATE.runtime,
    params:
        task=AGGREGATE.task,
        code=AGGREGATE.code,
    shell:
        AGGREGATE.command


COMBINE = Planned("combine", "{study}tables/errors.csv")


rule combine:
    """Join the experiments' tables, and their provenance."""
    input:
        COMBINE.inputs,
    output:
        reported("{study}tables/errors.csv", "errors"),
        reported("{study}tables/summary.csv", "summary"),
        reported("{study}tables/times.csv", "times"),
        reported("{study}provenance.json", "provenance"),
    log:
        result("{study}logs/combine.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=COMBINE.mem_mb,
        runtime=COMBINE.runtime,
    params:
        task=COMBINE.task,
        code=COMBINE.code,
    shell:
        COMBINE.command
