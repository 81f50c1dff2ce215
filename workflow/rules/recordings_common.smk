# The plan and the hooks of the target `recordings`.

import os
import shlex
from functools import cache

RECORD = result("recordings/.records/{key}.json")
SHEET = Path(str(CONFIG.get("sheet") or "")).expanduser()
# A path in the command would rerun every recording when the sheet's folder moves.
os.environ.update(FMRA_SHEET=str(SHEET))
BATCH = f"{PYTHON} -m fmra.workflow.batch"
ARGUMENTS = f'{{params.task:q}} "$FMRA_SHEET" {shlex.quote(RESULTS)}'
RECORDING_COMMAND = (
    f"{BATCH} recording {ARGUMENTS} --threads {{threads}} >{{log:q}} 2>&1"
)
RECORDINGS_REPORT_COMMAND = f"{BATCH} recordings_report {ARGUMENTS} >{{log:q}}"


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
