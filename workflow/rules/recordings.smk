# The target `recordings`: a job for each row of the config's `sheet`. See docs/recordings.md.
#
# A bad file is an outcome, not a failed job, so a job's output is a record of what happened.

from functools import cache

RECORD = RESULTS + "/recordings/.records/{key}.json"
SHEET = Path(str(CONFIG.get("sheet") or "")).expanduser()
RECORDINGS_COMMAND = (
    "{PYTHON:q} -m fmra.workflow.batch {rule} {params.task:q} {SHEET:q} {RESULTS:q}"
)


@cache
def sheet():
    """The plan for the sheet, made only in a run that asks for it."""
    from fmra.workflow.batch.plan import plan_sheet

    try:
        if not CONFIG.get("sheet"):
            raise InputError("None is named. Give --config sheet=FILE.")
        template = ROOT / "workflow/report/recordings.html.jinja"
        return plan_sheet(SHEET, Path(RESULTS), template)
    except InputError as error:
        print(f"Error in the sheet:\n{error}", file=sys.stderr)
        sys.exit(2)


def records(wildcards):
    """Every recording's record. Those that no longer match their files are made again."""
    workflow.dag.forcefiles.update(RECORD.format(key=key) for key in sheet().outdated)
    if sheet().has_failures:
        # A run with nothing new to do must fail as the last did, and no hook runs without a job.
        workflow.dag.forcerules.add(workflow.get_rule("recordings"))
    return [RECORD.format(key=key) for key in sheet().jobs]


rule recording:
    """Analyse one recording, and draw it."""
    output:
        RECORD,
    log:
        RESULTS + "/logs/recordings/{key}.log",
    threads: lambda wildcards: sheet().threads[wildcards.key]
    resources:
        mem_mb=lambda wildcards, attempt: sheet().jobs[wildcards.key].mem_mb(attempt),
        runtime=lambda wildcards, attempt: sheet().jobs[wildcards.key].minutes(attempt),
    params:
        task=lambda wildcards: sheet().recordings[wildcards.key].task,
        code=lambda wildcards: sheet().code(wildcards.key),
    shell:
        RECORDINGS_COMMAND + " --threads {threads} >{log:q} 2>&1"


rule recordings_report:
    """Put every recording in one table and one page."""
    input:
        records,
    output:
        RESULTS + "/tables/recordings.csv",
        RESULTS + "/recordings/report.html",
    localrule: True
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: sheet().report.mem_mb(attempt),
        runtime=lambda wildcards, attempt: sheet().report.minutes(attempt),
    params:
        task=lambda wildcards: sheet().report.task_file(),
        code=lambda wildcards: sheet().code(),
    shell:
        RECORDINGS_COMMAND


rule recordings:
    """Analyse each recording in a sheet. Give --config sheet=FILE."""
    input:
        rules.recordings_report.output,
    localrule: True


# Snakemake keeps one hook of each kind, so these call the ones that they replace.
EARLIER_HOOKS = {name: globals()[name] for name in ("onsuccess", "onerror")}


onsuccess:
    EARLIER_HOOKS["onsuccess"]()
    if sheet.cache_info().currsize and sheet().close():
        sys.exit(1)


onerror:
    EARLIER_HOOKS["onerror"]()
    if sheet.cache_info().currsize:
        sheet().salvage()
