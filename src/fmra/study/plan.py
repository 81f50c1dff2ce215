"""From a config to the workflow's jobs, each under the name of its first output.

Simulations and recoveries are filed by a digest of their settings. So experiments with equal
settings share them, and changing one experiment leaves the others alone.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fmra.errors import InputError
from fmra.study import costs
from fmra.study.config import suggestion, validated
from fmra.study.experiment import Experiment, experiment_of
from fmra.study.fingerprint import digest
from fmra.study.jobs import Job
from fmra.study.setting import Setting, sampler_module
from fmra.study.values import expand
from fmra.study.variants import Variant, conditions

# A quicker way to the same statistics, which one sampler has.
_SHORTCUTS = {"functional": "fmra.study.binning"}


@dataclass
class Plan:
    """The jobs of the paper's study and of the extensions, and the files that each ends with."""

    results: str
    jobs: dict[str, Job] = field(default_factory=dict)
    targets: dict[str, list[str]] = field(default_factory=dict)
    # For each simulation's folder, the ranges of seeds that have or will have a file there.
    blocks: dict[str, dict[int, range]] = field(default_factory=dict)


def make_plan(config: Mapping[str, Any], workflow: Path, configs: Sequence[Path] = ()) -> Plan:
    """Check the config and list its jobs.

    Parameters
    ----------
    config
        Snakemake's merged config.
    workflow
        The folder that holds ``schemas/`` and ``report/``.
    configs
        The user's config files, beside which their signals may lie.

    Raises
    ------
    InputError
        With the key at fault and the remedy.
    """
    config = validated(config, workflow / "schemas/config.schema.yaml")
    plan = Plan(str(Path(config["results"]).expanduser()))
    folders = [Path.cwd(), *(Path(path).parent for path in reversed(configs))]
    template = (workflow / "report/report.html.jinja").read_text(encoding="utf-8")
    for target, key, study, folder, title in (
        ("all", "", config, plan.results, "reproduction of the paper"),
        ("extensions", "extensions.", config["extensions"], f"{plan.results}/extensions", None),
    ):
        experiments = _experiments(key, study, config.get("signals", {}), folders)
        for experiment in experiments.values():
            _add_experiment(plan, experiment, folder)
        chosen = [experiments[name] for name in _chosen(key, study)]
        claims = list(_claims(key, study, [experiment.name for experiment in chosen]))
        report = {"title": title if claims and title else "experiments", "template": template}
        plan.targets[target] = _add_summaries(plan, chosen, claims, report, folder)
    return plan


def _experiments(
    key: str, study: Mapping[str, Any], signals: Mapping[str, Any], folders: Sequence[Path]
) -> dict[str, Experiment]:
    experiments = {}
    for name, entry in study["experiments"].items():
        declared = {"seeds": study["seeds"], **study["defaults"], **entry}
        declared["candidates"] = {
            **study["defaults"].get("candidates", {}),
            **entry.get("candidates", {}),
        }
        experiments[name] = experiment_of(f"{key}experiments.{name}", declared, signals, folders)
    return experiments


def _chosen(key: str, study: Mapping[str, Any]) -> list[str]:
    known = list(study["experiments"])
    names = expand(study.get("only", known), key)
    for name in names:
        if name not in known:
            raise InputError(f"{key}only: {name!r} is no experiment. {suggestion(name, known)}")
    return names


def _claims(key: str, study: Mapping[str, Any], names: list[str]) -> Iterator[dict[str, Any]]:
    for name, claim in study.get("claims", {}).items():
        if claim["experiment"] in names:
            yield {**claim, "where": conditions(f"{key}claims.{name}", claim.get("where", {}))}


def _add_experiment(plan: Plan, experiment: Experiment, folder: str) -> None:
    declared = experiment.declared
    recoveries, names, first_seeds = [], [], []
    for settings in _divided(experiment):
        variants = [v for v in experiment.variants if any(map(v.applies, settings))]
        if not variants:
            continue
        for simulation, seeds in _add_simulations(plan, experiment, settings, variants):
            for variant in variants:
                if seeds.start == 0:
                    first_seeds.append(len(recoveries))
                recoveries.append(_add_recovery(plan, experiment, variant, simulation, settings))
                names.append(
                    {"experiment": experiment.name, "variant": variant.name, "label": variant.label}
                )

    tables = f"{folder}/tables/experiments/{experiment.name}"
    runs = declared["seeds"] * len(experiment.settings) * len(experiment.variants)
    plan.jobs[f"{tables}/errors.csv"] = Job(
        "aggregate",
        {"seeds": declared["seeds"], "names": names},
        recoveries,
        seconds=5 + 1e-4 * runs,
        megabytes=400 + 4e-3 * runs,
    )

    figure = {"kind": "curves", **declared.get("figure", {})}
    figure |= {part: expand(figure.get(part, []), part) for part in ("series", "panels")}
    figure["order"] = {
        name: list(dict.fromkeys(getattr(setting, name) for setting in experiment.settings))
        for name in ("signal", "model", "shifts", "noise", "spacing")
    } | {"variant": [variant.name for variant in experiment.variants]}
    inputs = [f"{tables}/summary.csv"]
    if figure["kind"] != "curves":
        inputs = [recoveries[index] for index in first_seeds]
        figure["names"] = [names[index] for index in first_seeds]
    plan.jobs[f"{folder}/figures/{experiment.name}.pdf"] = Job("plot", figure, inputs)


def _divided(experiment: Experiment) -> list[list[Setting]]:
    """The settings of each simulation. Samplers and users' signals change apart, so go apart."""
    keys = ["model", *expand(experiment.declared.get("split", []), "split")]
    parts = defaultdict(list)
    for setting in experiment.settings:
        own = setting.signal if setting.signal in experiment.signals else None
        parts[own, *(getattr(setting, key) for key in keys)].append(setting)
    return list(parts.values())


def _add_simulations(
    plan: Plan, experiment: Experiment, settings: list[Setting], variants: list[Variant]
) -> Iterator[tuple[str, range]]:
    declared, model, signal = experiment.declared, settings[0].model, settings[0].signal
    shortcut = _SHORTCUTS.get(model)
    task = {
        "settings": [vars(setting) for setting in settings],
        "signals": {signal: experiment.signals[signal]} if signal in experiment.signals else {},
        "statistics": sorted({variant.statistic for variant in variants if variant.statistic}),
        "keep_observations": declared.get("keep_observations", 0),
        "shortcut": shortcut,
    }
    folder = f"{plan.results}/simulations/{model}-{digest(task)}"
    modules = [sampler_module(model), *filter(None, [shortcut])]
    seconds, megabytes = costs.simulation(settings, 1)
    for seeds in _blocks(plan, folder, declared["seeds"], declared["seeds_per_job"]):
        path = f"{folder}/seeds-{seeds[0]}-{seeds[-1]}.h5"
        plan.jobs[path] = Job(
            "simulate", {**task, "seeds": list(seeds)}, (), modules, seconds * len(seeds), megabytes
        )
        yield path, seeds


def _blocks(plan: Plan, folder: str, seeds: int, size: int) -> Iterator[range]:
    """Cover the seeds with the files there are, and with new blocks only where there are none."""
    if folder not in plan.blocks:
        names = sorted(path.name for path in Path(folder).glob("seeds-*.h5"))
        found = filter(None, (re.fullmatch(r"seeds-(\d+)-(\d+)\.h5", name) for name in names))
        plan.blocks[folder] = {int(m[1]): range(int(m[1]), int(m[2]) + 1) for m in found}
    blocks = plan.blocks[folder]
    start = 0
    while start < seeds:
        if start not in blocks:
            limit = min(start + size, seeds)
            stop = next((seed for seed in range(start, limit) if seed in blocks), limit)
            blocks[start] = range(start, stop)
        yield blocks[start]
        start = blocks[start].stop


def _add_recovery(
    plan: Plan, experiment: Experiment, variant: Variant, simulation: str, settings: list[Setting]
) -> str:
    simulated = plan.jobs[simulation].task
    task = {
        "simulation": Path(simulation).parent.name,
        "signals": simulated["signals"],
        "where": dict(sorted(variant.where.items())),
        "method": variant.method,
        "sweep": variant.sweep,
        "candidates": variant.candidates,
        "rescale": experiment.declared["rescale"],
        "statistic": variant.statistic,
        "solver": variant.solver,
        "estimator": variant.estimator,
    }
    path = f"{plan.results}/recoveries/{variant.method}-{digest(task)}/{Path(simulation).name}"
    used = [setting for setting in settings if variant.applies(setting)]
    modules = [variant.solver, variant.estimator]
    plan.jobs[path] = Job(
        "recover",
        {**task, "seeds": simulated["seeds"]},
        [simulation],
        modules,
        *costs.recovery(used, variant, len(simulated["seeds"])),
    )
    return path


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
    size = {
        "seconds": sum(plan.jobs[part].seconds for part in parts),
        "megabytes": 400 + sum(plan.jobs[part].megabytes - 400 for part in parts),
    }
    summaries = [f"{folder}/tables/experiments/{name}/summary.csv" for name in names]
    plan.jobs[errors] = Job("combine", {}, parts + summaries, (), **size)
    plan.jobs[verdicts] = Job("claims", {"claims": claims}, [errors], (), **size)
    images = [f"{folder}/figures/{name}.png" for name in names]
    plan.jobs[f"{folder}/report.html"] = Job(
        "report",
        {**report, "experiments": {each.name: each.declared for each in experiments}},
        [verdicts, *images],
    )
    return [
        *(f"{folder}/figures/{name}.pdf" for name in names),
        *images,
        *parts,
        *summaries,
        *(f"{folder}/tables/{name}" for name in ("errors.csv", "summary.csv", "claims.csv")),
        f"{folder}/tables/claims.md",
        f"{folder}/report.html",
    ]
