AGGREGATE = Planned("{study}tables/experiments/{name}/errors.csv")


rule aggregate:
    """Tabulate one experiment, and average over its seeds."""
    input:
        AGGREGATE.inputs,
    output:
        AGGREGATE.output,
        RESULTS + "/{study}tables/experiments/{name}/summary.csv",
        RESULTS + "/{study}tables/experiments/{name}/controls.csv",
    log:
        RESULTS + "/{study}logs/aggregate/{name}.log",
    threads: 1
    resources:
        mem_mb=AGGREGATE.mem_mb,
        runtime=AGGREGATE.runtime,
    params:
        task=AGGREGATE.task,
        code=AGGREGATE.code,
    shell:
        COMMAND


COMBINE = Planned("{study}tables/errors.csv")


rule combine:
    """Join the experiments' tables."""
    input:
        COMBINE.inputs,
    output:
        COMBINE.output,
        RESULTS + "/{study}tables/summary.csv",
    log:
        RESULTS + "/{study}logs/combine.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=COMBINE.mem_mb,
        runtime=COMBINE.runtime,
    params:
        task=COMBINE.task,
        code=COMBINE.code,
    shell:
        COMMAND
