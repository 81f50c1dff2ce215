"""Stage: test the claims against the table of runs, and put the verdicts into words."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fmra.io.atomic import atomic_path
from fmra.workflow.study.claims.measures import Claim
from fmra.workflow.study.claims.verdicts import Judgement, judge, limits
from fmra.workflow.study.columns import CONTROLS
from fmra.workflow.study.tables import read_table, write_table

_COLUMNS = ["claim", "paper", "measured", "verdict", "criterion", "interval", "control", "source"]
_NAMES = ["name", "experiment"]
_GROUNDS = ["name", "role", "what", "value", "low", "high", "outcome"]
# More values than this are summed up; the table of measurements has them all.
_MOST_LISTED = 4


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write the claims as CSV and as Markdown, and then every value behind them.

    The inputs are the table of runs, and then the controls of each experiment in its order.
    """
    runs = read_table(inputs[0])
    runs[CONTROLS] = pd.concat(map(read_table, inputs[1:]), ignore_index=True)[CONTROLS]
    experiments = dict(list(runs.groupby("experiment")))
    rows, grounds = [], []
    for claim in task["claims"]:
        judgement = judge(claim, experiments[claim["experiment"]])
        rows.append({"paper": "yes", "source": "", **claim, **_words(claim, judgement)})
        if "between" not in claim:
            grounds.append(judgement.values.assign(name=claim["name"], role="measure"))
        grounds.append(judgement.tested.assign(name=claim["name"], role="test"))
    table = pd.DataFrame(rows, columns=_COLUMNS + _NAMES, dtype=object)
    write_table(table, outputs[0])
    lines = [map(str.capitalize, _COLUMNS), ["---"] * len(_COLUMNS), *table[_COLUMNS].to_numpy()]
    cells = ([str(cell).replace("|", r"\|").replace("<", r"\<") for cell in line] for line in lines)
    with atomic_path(outputs[1]) as temporary:
        temporary.write_text("".join(f"| {' | '.join(line)} |\n" for line in cells), "utf-8")
    for output in outputs[2:]:
        write_table(pd.concat(grounds or [pd.DataFrame()]).reindex(columns=_GROUNDS), output)


def _words(claim: Claim, judgement: Judgement) -> dict[str, Any]:
    passed_by, tested = judgement.passed_by, judgement.tested
    if passed_by is None:
        control = "not judged"
    else:
        control = {0: "neither passes", 1: "{} passes", 2: "both pass"}[len(passed_by)]
    return {
        "measured": "not run" if tested.empty else _measured(claim, judgement),
        "verdict": judgement.verdict,
        "criterion": _criterion(claim),
        "interval": "" if tested.empty else _intervals(claim, tested),
        "control": control.format(*passed_by or []),
    }


def _measured(claim: Claim, judgement: Judgement) -> float | str:
    values, tested = judgement.values, judgement.tested
    if "between" in claim:
        if claim["measure"] == "excess":  # bare, it would be read as the legend's slope
            return f"slope less the theorem's, {_listed(values)}"
        return round(float(values["value"].iloc[0]), 2) if len(values) == 1 else _listed(values)
    if "factor" in claim:
        return f"ratios {_listed(tested)}"
    held, failed = ((tested["outcome"] == outcome).sum() for outcome in ("holds", "fails"))
    comparisons = "1 comparison" if len(tested) == 1 else f"{len(tested)} comparisons"
    counts = f"of {comparisons}, {held} held and {failed} failed beyond seed noise"
    return f"{_listed(values)}; {counts}" if len(values) <= _MOST_LISTED else counts


def _listed(values: pd.DataFrame) -> str:
    """A few values with what tells them apart, or the range of many."""
    if len(values) > _MOST_LISTED:
        return f"from {values['value'].min():.2f} to {values['value'].max():.2f}"
    return "; ".join(f"{row.what}: {row.value:.2f}".lstrip(": ") for row in values.itertuples())


def _intervals(claim: Claim, tested: pd.DataFrame) -> str:
    """Those of a few tested values, or of the one among many that is worst for the claim."""
    words = [f"{r.what}: [{r.low:.3f}, {r.high:.3f}]".lstrip(": ") for r in tested.itertuples()]
    if len(words) <= _MOST_LISTED:
        return "; ".join(words)
    lowest, highest = limits(claim)
    worst = np.maximum(lowest - tested["low"], tested["high"] - highest).argmax()
    return f"the worst of {len(words)}, {words[worst]}"


def _criterion(claim: Claim) -> str:
    over = claim.get("over")
    measure = {
        "error": "mean error",
        "level": f"geometric mean over {over}",
        "slope": f"slope in {over}",
        "excess": f"slope in {over} less the theorem's",
        "complexity": f"slope in {over} of the N that an error of {claim.get('target')} needs",
        "spread": f"standard deviation over seeds, averaged over {over}",
    }[claim["measure"]]
    if "between" in claim:
        bounds = zip(("above", "below"), claim["between"], strict=True)
        ends = " and ".join(f"{words} {bound}" for words, bound in bounds if bound is not None)
        return f"{measure} {ends}"
    if "below_controls" in claim:
        return f"{measure} below that of all zeros and that of the plain mean"
    if "similar" in claim:
        first, second = claim["similar"]
        return f"{measure}: {first} within a factor {claim['factor']} of {second}"
    times = f"{claim['factor']} times " if "factor" in claim else ""
    pairs = ", ".join(f"{first} below {times}{second}" for first, second in claim["smaller"])
    return f"{measure}: {pairs}" + (f"; a tie within {claim['tie']}" if "tie" in claim else "")
