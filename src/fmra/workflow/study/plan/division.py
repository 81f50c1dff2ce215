"""An experiment's runs, divided into jobs.

Simulations and recoveries are filed by a digest of their settings. So experiments with equal
settings share them, and changing one experiment leaves the others alone.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fmra.workflow.fingerprint import digest
from fmra.workflow.study.config.experiment import Experiment
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import OWN, sampler_module
from fmra.workflow.study.config.values import expand
from fmra.workflow.study.config.variants import Variant
from fmra.workflow.study.plan import costs
from fmra.workflow.study.plan.jobs import Job, Plan

# Quicker ways to the statistics than drawing each observation, by sampler or else by model.
_SHORTCUTS = {
    "functional": "fmra.workflow.study.draws.binning",
    "wishart": "fmra.workflow.study.draws.wishart",
}

Part = tuple[str, dict[str, str], int]
"""A file of errors, the columns that the config adds to its rows, and the seeds wanted of it."""


def add_runs(plan: Plan, experiment: Experiment) -> Iterator[Part]:
    """Add the jobs, and yield what they give."""
    names = {"experiment": experiment.name}
    for key, add in (("pairs", _add_deconvolutions), ("events", _add_detections)):
        if key in experiment.declared:
            yield from (
                (path, names, experiment.declared["seeds"]) for path in add(plan, experiment)
            )
    for settings in _divided(experiment):
        seeds = experiment.settings[settings[0]]
        if "bound" in experiment.declared:
            for simulation in _add_simulations(plan, experiment, settings, {"lag_sums"}):
                yield _add_measurement(plan, experiment, simulation), names, seeds
        variants = [v for v in experiment.variants if any(map(v.applies, settings))]
        if not variants:
            continue
        statistics = {variant.statistic for variant in variants if variant.statistic}
        if statistics:
            statistics.add("lag_sums")  # they hold the plain mean, which is a control
        for simulation in _add_simulations(plan, experiment, settings, statistics):
            for variant in variants:
                path = _add_recovery(plan, experiment, variant, simulation, settings)
                yield path, {**names, "variant": variant.name, "label": variant.label}, seeds


def _divided(experiment: Experiment) -> list[list[Setting]]:
    """The settings of each simulation. Samplers and users' own files change apart, so go apart."""
    keys = ["model", *expand(experiment.declared.get("split", []), "split")]
    parts = defaultdict(list)
    for setting, seeds in experiment.settings.items():
        own = tuple((key, *names) for key, names in _own(experiment, setting).items())
        parts[own, seeds, setting.plain, *(getattr(setting, key) for key in keys)].append(setting)
    return list(parts.values())


def _own(experiment: Experiment, setting: Setting) -> dict[str, Any]:
    """The definitions that a job needs for this setting, by the config's keys."""
    own: dict[str, Any] = {"signals": {}}
    for column, key in OWN.items():
        if (name := getattr(setting, column)) in experiment.own[key]:
            own[key] = {name: experiment.own[key][name]}
    return own


def _choices(experiment: Experiment, settings: list[Setting]) -> frozenset[str]:
    """The names of the signals, shift laws and noises in these settings, and of their classes."""
    names = {getattr(setting, column) for setting in settings for column in OWN}
    for name, definition in experiment.own["signals"].items():
        if name in names:
            names |= {each for each in definition.get("classes", []) if isinstance(each, str)}
    return frozenset(names)


def _add_simulations(
    plan: Plan, experiment: Experiment, settings: list[Setting], statistics: set[str]
) -> Iterator[str]:
    declared, model = experiment.declared, settings[0].model
    shortcut = _SHORTCUTS.get(settings[0].sampler or model)
    task = {
        "settings": [setting.columns for setting in sorted(settings, key=repr)],
        **_own(experiment, settings[0]),
        "statistics": sorted(statistics),
        "keep_observations": declared.get("keep_observations", 0),
        "shortcut": shortcut,
    }
    folder = f"{plan.results}/simulations/{model}-{digest(task)}"
    modules = [sampler_module(model), *filter(None, [shortcut])]
    seconds, megabytes = costs.simulation(settings, 1)
    wanted, names = experiment.settings[settings[0]], _choices(experiment, settings)
    for path, seeds in plan.seed_files(folder, wanted, declared["seeds_per_job"]):
        size = seconds * len(seeds), megabytes
        plan.jobs[path] = Job("simulate", {**task, "seeds": list(seeds)}, (), modules, *size, names)
        yield path


def _add_recovery(
    plan: Plan, experiment: Experiment, variant: Variant, simulation: str, settings: list[Setting]
) -> str:
    simulated = plan.jobs[simulation].task
    task = {
        "simulation": Path(simulation).parent.name,
        **{key: simulated[key] for key in OWN.values() if key in simulated},
        "where": dict(sorted(variant.where.items())),
        "method": variant.method,
        "function": variant.function,
        "sweep": variant.sweep,
        "candidates": variant.candidates,
        "rescale": variant.rescale,
        "realign": variant.realign,
        "score": experiment.declared.get("score", "sup"),
        "statistic": variant.statistic,
        "solver": variant.solver,
        "estimator": variant.estimator,
    }
    path = f"{plan.results}/recoveries/{variant.method}-{digest(task)}/{Path(simulation).name}"
    used = [setting for setting in settings if variant.applies(setting)]
    modules = [variant.solver, *filter(None, [variant.estimator])]
    plan.jobs[path] = Job(
        "recover",
        {**task, "seeds": simulated["seeds"]},
        [simulation],
        modules,
        *costs.recovery(used, variant, len(simulated["seeds"])),
        _choices(experiment, used),
    )
    return path


def _add_measurement(plan: Plan, experiment: Experiment, simulation: str) -> str:
    simulated, declared = plan.jobs[simulation].task, experiment.declared
    task = {
        "simulation": Path(simulation).parent.name,
        **{key: simulated[key] for key in OWN.values() if key in simulated},
        "bound": declared["bound"],
        "follows_snr": declared.get("follows_snr", False),
        "where": experiment.within,
        "constants": {name: declared["constants"][name] for name in experiment.order["signal"]},
    }
    path = f"{plan.results}/measurements/{task['bound']}-{digest(task)}/{Path(simulation).name}"
    size = costs.measurement(len(simulated["settings"]) * len(simulated["seeds"]))
    task["seeds"] = simulated["seeds"]
    plan.jobs[path] = Job("measure", task, [simulation], (), *size, plan.jobs[simulation].choices)
    return path


def _add_deconvolutions(plan: Plan, experiment: Experiment) -> Iterator[str]:
    declared = experiment.declared
    task = {key: declared[key] for key in ("pairs", "n", "methods")}
    folder = f"{plan.results}/deconvolutions/pairs-{digest(task)}"
    for path, seeds in plan.seed_files(folder, declared["seeds"], declared["seeds_per_job"]):
        size = costs.deconvolution(
            task["n"], len(task["pairs"]) * len(task["methods"]) * len(seeds)
        )
        plan.jobs[path] = Job("deconvolve", {**task, "seeds": list(seeds)}, (), (), *size)
        yield path


def _add_detections(plan: Plan, experiment: Experiment) -> Iterator[str]:
    declared = experiment.declared
    keys = ("events", "n", "between", "spacing", "sigma", "lengthscale", "length", "reported")
    task = {key: declared[key] for key in keys}
    folder = f"{plan.results}/detections/events-{digest(task)}"
    samples = [n * task["between"][1] / task["spacing"] for n in task["n"]]
    for path, seeds in plan.seed_files(folder, declared["seeds"], 1):
        size, choices = costs.detection(samples, len(seeds)), frozenset([task["events"]])
        plan.jobs[path] = Job("detect", {**task, "seeds": list(seeds)}, (), (), *size, choices)
        yield path
