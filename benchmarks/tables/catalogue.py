"""Every measured table and figure in the docs. A table is a function from its sources to text."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.tables.layout import as_printed, crossed, seeds_of, table, two_digits
from benchmarks.tables.sources import Sources
from fmra.workflow.study.tables import clear_of_grid

_PAPERS_FIGURES = ["overview", "recoveries", "fixed_bandwidth", "spectral_f1", "spectral_f4"]
_PAPERS_FIGURES += ["error_vs_n", "error_vs_n_low_noise", "error_vs_lengthscale"]
_PAPERS_FIGURES += ["error_vs_sigma", "error_vs_sigma_scaled_n"]

FIGURES = {
    **{name: ("all", name) for name in _PAPERS_FIGURES},
    **{
        name: ("extensions", name)
        for name in ("conditions", "drift", "components", "deconvolution")
    },
    **{name: ("theory", name) for name in ("error_in_space", "error_in_frequency")},
    "comparison": ("comparison", "error_vs_n"),
    "sample_complexity": ("comparison", "sample_complexity"),
}
"""The study and the experiment behind each picture in docs/images."""

_SURVEY_GROUPS = 3
_SURVEY_ROWS = {
    "Count": "Data sets",
    "Losses": "fmra loses",
    "Silent losses": "fmra loses, and gives no warning",
    "Median error over the rival's": "Median of fmra's error over the simple method's",
    "Band covers": "The 95% band holds the true signal",
    "Shifts cover": "A shift's 95% interval holds the true shift",
    "Jitter covers": "The jitter's 95% interval holds the true jitter",
    "Needless warnings": "A good estimate gets a warning",
}
_VERDICTS = ["reproduced", "not reproduced", "uninformative", "inconclusive", "tie"]
_MOST_LISTED = 4
_COMPARED_AT, _FIT_FROM = 4096, 2**20


def headline(sources: Sources) -> str:
    total = sources.benchmark("survey").iloc[0]
    ratio = total["Median error over the rival's"]
    return (
        f"On {total['Count']} simulated data sets of random shape, noise and size, fmra's error "
        f"was typically **{ratio} times** that of the better of two simple methods, the plain "
        f"mean and align-and-average. It was **clearly worse on {total['Losses']}**, and on "
        f"{total['Silent losses']} it was so with no warning. Its 95% band held the truth at "
        f"{total['Band covers']} of the samples."
    )


def survey(sources: Sources) -> str:
    totals = sources.benchmark("survey")
    first, count = totals.attrs["first_seed"], totals.attrs["count"]
    groups = totals[:_SURVEY_GROUPS]
    header = [f"Seeds {first:,} to {first + count - 1:,}", *groups["Draws"]]
    return table(header, ([words, *groups[name]] for name, words in _SURVEY_ROWS.items()))


def rivals(sources: Sources, timed: bool = True) -> str:
    runs = sources.benchmark("rivals")
    seconds = runs["Seconds"].astype(float).map(" ({:.1f} s)".format) if timed else ""
    return crossed("Relative error", runs["Data"], runs["Method"], runs["Error"] + seconds)


def printed(name: str, sources: Sources) -> str:
    return as_printed(sources.benchmark(name))


def _means(summary: pd.DataFrame, title: str, column: str, head: str, value: str = "error") -> str:
    """A row for each method, and a column for each value of a setting."""
    # Published figures are listed beside ours, and have no seeds here.
    ours = summary[~summary["label"].str.contains("^their|as published")]
    heads = summary[column].map(head.format)
    cells = summary[f"mean_{value}"].map(two_digits)
    return crossed(f"{title}, mean of {seeds_of(ours)}", summary["label"], heads, cells)


def conditions(sources: Sources) -> str:
    runs = sources.experiment("extensions", "conditions").sort_values(["sigma", "label"])
    rows = "Sigma " + runs["sigma"].map("{:g}".format) + ", `" + runs["label"] + "`"
    heads, cells = runs["latency"].map("Truly {:g}".format), runs["mean_found_latency"]
    corner = f"Difference in latency, mean of {seeds_of(runs)}"
    return crossed(corner, rows, heads, cells.map("{:.3f}".format))


def drift(sources: Sources) -> str:
    runs = sources.experiment("extensions", "drift")
    best = runs.loc[runs.groupby(["label", "dose"])["mean_shift_error"].idxmin()]
    return _means(best, "Error of the shifts in pixels", "dose", "Peak count {:g}", "shift_error")


def methods(sources: Sources) -> str:
    runs = sources.experiment("extensions", "methods_vs_sigma")
    means = runs.groupby(["label", "sigma"], as_index=False)[["mean_error", "seeds"]].mean()
    return _means(means.assign(label="`" + means["label"] + "`"), "Error", "sigma", "Sigma {:g}")


def box(sources: Sources) -> str:
    return _means(sources.experiment("extensions", "box"), "Error", "sigma", "Sigma {:g}")


def detection(sources: Sources) -> str:
    runs = sources.experiment("extensions", "events_in_one_record")
    return _means(runs, "Error", "n", "{:,} events")


def compared(name: str, sources: Sources) -> str:
    """Every method on each of the paper's signals, and its median CPU time."""
    runs, times = (
        sources.experiment("comparison", name, each).query(f"n == {_COMPARED_AT}")
        for each in ("summary", "times")
    )
    # A method that is tuned against the truth has no time that a user could have.
    seconds = times[~times["label"].str.contains("best tuning")].groupby("label")["seconds"]
    errors = runs.pivot(index="label", columns="signal", values="mean_error").map(two_digits)
    errors["CPU seconds"] = seconds.median().map(two_digits)
    corner = f"Error at N = {_COMPARED_AT:,}, mean of {seeds_of(runs)}"
    return as_printed(errors.fillna("").rename_axis(corner).reset_index())


def verdicts(study: str, sources: Sources) -> str:
    counts = sources.claims(study)["verdict"].value_counts()
    found = [name for name in _VERDICTS if name in counts]
    return table(["Claims", *map(str.capitalize, found)], [[counts.sum(), *counts[found]]])


def claims(study: str, sources: Sources, query: str = "name != ''", paper: bool = False) -> str:
    values, rows = sources.values(study), []
    for claim in sources.claims(study).query(query).itertuples():
        tested = values[values["name"] == claim.name]
        verdict = claim.verdict.capitalize()
        if claim.verdict == "not reproduced":
            verdict = f"**{verdict}**"
        elif claim.verdict == "uninformative":
            verdict += f": {claim.control}"
        stated = [claim.paper] * paper
        rows.append([claim.claim, *stated, _measured(str(claim.measured), tested), verdict])
    return table(["Claim", *["The paper"] * paper, "Measured", "Verdict"], rows)


def _measured(words: str, tested: pd.DataFrame) -> str:
    """The workflow's own words, made shorter. A single value gains its interval."""
    if len(tested) == 1 and ":" not in words and "comparison" not in words:
        (only,) = tested.itertuples()
        return f"{words} [{only.low:.2f}, {only.high:.2f}]"
    if words.startswith("ratios") and len(tested) <= _MOST_LISTED:
        return "ratios " + "; ".join(
            f"{each.what.split(',')[0]}: {each.value:.2f}" for each in tested.itertuples()
        )
    return words.partition("; of ")[0].removesuffix(" beyond seed noise")


def slopes(names: dict[str, str], sources: Sources) -> str:
    """The slope in N of each experiment's curves, as its figure fits them, and the theorem's."""
    found = []
    for name, quantity in names.items():
        runs = sources.experiment("theory", name).sort_values("n", kind="stable")
        for (label, signal), curve in runs.query(f"n >= {_FIT_FROM}").groupby(["label", "signal"]):
            clear = curve[clear_of_grid(curve["mean_error"], curve["mean_grid_bias"])]
            slope = "None"
            if len(clear):
                slope = f"{np.polyfit(np.log(clear['n']), np.log(clear['mean_error']), 1)[0]:.2f}"
            found.append([f"{quantity}, {label}", signal, f"{slope} ({curve['rate'].iloc[0]:.2f})"])
    rows, signals, cells = (pd.Series(each) for each in zip(*found, strict=True))
    return crossed("Slope in N, with the promised one in brackets", rows, signals, cells)


_PUBLISHED, _SPECTRAL = "paper != 'yes'", "experiment.str.startswith('spectral')"
_IN_FREQUENCY = {"concentration": "Psi", "error_in_frequency": "Transform", "zeros": "Zeros"}
_THEOREMS = [*_IN_FREQUENCY, "error_in_space", "rough_noise"]
_COROLLARIES = ["large_sigma", "low_snr", "small_lengthscale", "two_dimensions"]
_PRINTED = ["sizes", "speed", "large-work", "two-cores", "scaling", "events", "floors"]
_PRINTED += ["components", "components-speed"]

TABLES: dict[str, Callable[[Sources], str]] = {
    "headline": headline,
    "headline-rivals": partial(rivals, timed=False),
    "survey": survey,
    "rivals": rivals,
    "conditions": conditions,
    "drift": drift,
    "methods": methods,
    "box": box,
    "detection": detection,
    **{name: partial(printed, name) for name in _PRINTED},
    "compared": partial(compared, "error_vs_n"),
    "compared-in-papers-noise": partial(compared, "papers_noise"),
    "compared-claims": partial(claims, "comparison", query="experiment == 'error_vs_n'"),
    "complexity": partial(claims, "comparison", query="experiment != 'error_vs_n'"),
    "paper-verdicts": partial(verdicts, "all"),
    "paper-slopes": partial(claims, "all", query=_PUBLISHED, paper=True),
    "paper-claims": partial(claims, "all", query=f"not ({_PUBLISHED}) and not {_SPECTRAL}"),
    "paper-spectral": partial(claims, "all", query=_SPECTRAL),
    "theory-verdicts": partial(verdicts, "theory"),
    "theory-space": partial(slopes, {"error_in_space": "Signal"}),
    "theory-frequency": partial(slopes, _IN_FREQUENCY),
    "theory-corollaries": partial(claims, "theory", query=f"experiment in {_COROLLARIES}"),
    "theory-open-claims": partial(
        claims, "theory", query=f"experiment not in {_THEOREMS + _COROLLARIES}"
    ),
}
