"""From a config to the workflow's jobs, each under the name of its first output."""

from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fmra.errors import InputError
from fmra.workflow.fingerprint import digest
from fmra.workflow.study.config.experiment import (
    Experiment,
    events_experiment,
    experiment_of,
    pairs_experiment,
)
from fmra.workflow.study.config.schema import suggestion, validated
from fmra.workflow.study.config.values import expand
from fmra.workflow.study.config.variants import conditions
from fmra.workflow.study.plan.division import add_runs
from fmra.workflow.study.plan.jobs import BASE_MEGABYTES, Job, Plan

STUDIES = {
    "all": "reproduction of the paper",
    "extensions": "extensions",
    "theory": "the paper's theorems",
    "comparison": "every method beside the limits",
}
"""The title of each, by its target."""


def make_plan(config: Mapping[str, Any], workflow: Path, configs: Sequence[Path] = ()) -> Plan:
    """Check the config and list its jobs.

    Parameters
    ----------
    config
        Snakemake's merged config.
    workflow
        The folder that holds ``schemas/`` and ``report/``.
    configs
        The user's config files, beside which their own files may lie.

    Raises
    ------
    InputError
        With the key at fault and the remedy.
    """
    config = validated(config, workflow / "schemas/config.schema.yaml")
    folders = [Path.cwd(), *(Path(path).parent for path in reversed(configs))]
    plan = Plan(str(Path(config["results"]).expanduser()), config, folders)
    template = (workflow / "report/report.html.jinja").read_text(encoding="utf-8")
    for target, title in STUDIES.items():
        key, study, folder = "", config, plan.results
        if target != "all":
            if target not in config:
                continue
            key, study, folder = f"{target}.", config[target], f"{plan.results}/{target}"
        chosen = list(_experiments(key, study, config, folders))
        for experiment in chosen:
            _add_experiment(plan, experiment, folder)
        claims = list(_claims(key, study, {each.name: each for each in chosen}, config))
        report = {"title": title if key or claims else "experiments", "template": template}
        report["snakemake"] = version("snakemake")
        plan.targets[target] = _add_summaries(plan, chosen, claims, report, folder)
    return plan


def _experiments(
    key: str, study: Mapping[str, Any], config: Mapping[str, Any], folders: Sequence[Path]
) -> Iterator[Experiment]:
    for name in _chosen(key, study):
        place, entry = f"{key}experiments.{name}", study["experiments"][name]
        if "pairs" in entry or "events" in entry:
            shared = {"seeds": study["seeds"], "seeds_per_job": study["defaults"]["seeds_per_job"]}
            own_kind = pairs_experiment if "pairs" in entry else events_experiment
            yield own_kind(place, name, shared | entry)
            continue
        declared = {"seeds": study["seeds"], **study["defaults"], **entry}
        declared["candidates"] = {
            **study["defaults"].get("candidates", {}),
            **entry.get("candidates", {}),
        }
        yield experiment_of(place, name, declared, config, folders)


def _chosen(key: str, study: Mapping[str, Any]) -> list[str]:
    known = list(study["experiments"])
    names = expand(study.get("only", known), key)
    for name in names:
        if name not in known:
            raise InputError(f"{key}only: {name!r} is no experiment. {suggestion(name, known)}")
    return names


def _claims(
    key: str, study: Mapping[str, Any], running: Mapping[str, Experiment], paper: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    """Those on the experiments that run. One that repeats a claim of the paper's goes with it."""
    for name, entry in study.get("claims", {}).items():
        repeated = paper.get("claims", {}).get(entry["repeats"]) if "repeats" in entry else {}
        if repeated is None or (claim := {**repeated, **entry})["experiment"] not in running:
            continue
        where = conditions(f"{key}claims.{name}", claim.get("where", {}))
        for column in filter(None, [*where, claim.get("over"), claim.get("compare")]):
            running[claim["experiment"]].check_column(f"{key}claims.{name}", column)
        yield {**claim, "name": name, "where": where}


def _published(key: str, entries: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """Rows of others' figures. An entry's lists give one value to each row."""
    for entry in entries:
        lists = {name: value for name, value in entry.items() if isinstance(value, list)}
        if len({len(value) for value in lists.values()}) > 1:
            raise InputError(f"{key}: the lists of {entry['label']!r} must be of one length.")
        for values in zip(*lists.values(), strict=True) if lists else [()]:
            yield {**entry, "variant": entry["label"], **dict(zip(lists, values, strict=True))}


def _add_experiment(plan: Plan, experiment: Experiment, folder: str) -> None:
    declared = experiment.declared
    paths, names, seeds = map(list, zip(*add_runs(plan, experiment), strict=True))
    tables = f"{folder}/tables/experiments/{experiment.name}"
    published = list(_published(f"{experiment.name}.published", declared.get("published", [])))
    runs = sum(experiment.settings.values()) * max(len(experiment.variants), 1)
    plan.jobs[f"{tables}/errors.csv"] = Job(
        "aggregate",
        {"seeds": seeds, "names": names, "within": experiment.within, "published": published},
        paths,
        seconds=5 + 1e-4 * runs,
        megabytes=BASE_MEGABYTES + 4e-3 * runs,
    )

    figure = {"kind": "curves", **declared.get("figure", {})}
    figure |= {part: expand(figure.get(part, []), part) for part in ("series", "panels")}
    figure["order"] = experiment.order
    figure["options"] = sorted({name for each in experiment.variants for name in each.options})
    inputs = [f"{tables}/{'times' if figure.get('y') == 'seconds' else 'summary'}.csv"]
    if figure["kind"] != "curves":
        firsts = [
            each for each in zip(paths, names, strict=True) if 0 in plan.jobs[each[0]].task["seeds"]
        ]
        figure["within"] = experiment.within
        inputs, figure["names"] = map(list, zip(*firsts, strict=True))
    plan.jobs[f"{folder}/figures/{experiment.name}.pdf"] = Job("plot", figure, inputs)


def _add_summaries(
    plan: Plan,
    experiments: list[Experiment],
    claims: list[dict[str, Any]],
    report: Mapping[str, Any],
    folder: str,
) -> list[str]:
    """Add the jobs that draw on all the experiments, and return the study's targets."""
    names = [experiment.name for experiment in experiments]
    errors, verdicts = f"{folder}/tables/errors.csv", f"{folder}/tables/claims.csv"
    parts = [f"{folder}/tables/experiments/{name}/errors.csv" for name in names]
    size: dict[str, Any] = {
        "seconds": sum(plan.jobs[part].seconds for part in parts),
        "megabytes": BASE_MEGABYTES
        + sum(plan.jobs[part].megabytes - BASE_MEGABYTES for part in parts),
    }
    summaries, controls, times, origins = (
        [f"{folder}/tables/experiments/{name}/{file}" for name in names]
        for file in ("summary.csv", "controls.csv", "times.csv", "provenance.json")
    )
    plan.jobs[errors] = Job("combine", {}, parts + summaries + times + origins, (), **size)
    plan.jobs[verdicts] = Job("claims", {"claims": claims}, [errors, *controls], (), **size)
    figures = [f"{folder}/figures/{name}.pdf" for name in names]
    settings = f"{folder}/.report/settings.json"
    grounds = [verdicts, f"{folder}/tables/claims/values.csv", f"{folder}/provenance.json"]
    page = plan.jobs[f"{folder}/report.html"] = Job(
        "report",
        {**report, "experiments": {each.name: each.declared for each in experiments}},
        [*grounds, settings, *(f"{folder}/.report/{name}.png" for name in names)],
    )
    made_from = [(job.task, job.code()) for job in (page, *(plan.jobs[path] for path in figures))]
    plan.jobs[settings] = Job("settings", {"report": digest(made_from), "config": plan.config})
    return [
        *figures,
        *(f"{folder}/figures/{name}.png" for name in names),
        *parts,
        *summaries,
        *controls,
        *(f"{folder}/tables/{name}" for name in ("errors.csv", "summary.csv", "times.csv")),
        *grounds,
        f"{folder}/tables/claims.md",
        f"{folder}/config.yaml",
        f"{folder}/report.html",
    ]
