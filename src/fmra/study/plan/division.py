"""An experiment's runs, divided into jobs.

Simulations and recoveries are filed by a digest of their settings. So experiments with equal
settings share them, and changing one experiment leaves the others alone.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from fmra.study.config.experiment import Experiment
from fmra.study.config.setting import Setting, sampler_module
from fmra.study.config.values import expand
from fmra.study.config.variants import Variant
from fmra.study.fingerprint import digest
from fmra.study.plan import costs
from fmra.study.plan.jobs import Job, Plan

# A quicker way to the same statistics, which one sampler has.
_SHORTCUTS = {"functional": "fmra.study.draws.binning"}


def add_runs(plan: Plan, experiment: Experiment) -> Iterator[tuple[str, dict[str, str]]]:
    """Add the jobs. Yield each file of errors, and the columns that the config adds to its rows."""
    names = {"experiment": experiment.name}
    if "pairs" in experiment.declared:
        yield from ((path, names) for path in _add_deconvolutions(plan, experiment))
    for settings in _divided(experiment):
        variants = [v for v in experiment.variants if any(map(v.applies, settings))]
        if not variants:
            continue
        for simulation in _add_simulations(plan, experiment, settings, variants):
            for variant in variants:
                path = _add_recovery(plan, experiment, variant, simulation, settings)
                yield path, {**names, "variant": variant.name, "label": variant.label}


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
) -> Iterator[str]:
    declared, model, signal = experiment.declared, settings[0].model, settings[0].signal
    shortcut = _SHORTCUTS.get(model)
    task = {
        "settings": [vars(setting) for setting in sorted(settings, key=repr)],
        "signals": {signal: experiment.signals[signal]} if signal in experiment.signals else {},
        "statistics": sorted({variant.statistic for variant in variants if variant.statistic}),
        "keep_observations": declared.get("keep_observations", 0),
        "shortcut": shortcut,
    }
    folder = f"{plan.results}/simulations/{model}-{digest(task)}"
    modules = [sampler_module(model), *filter(None, [shortcut])]
    seconds, megabytes = costs.simulation(settings, 1)
    for path, seeds in plan.seed_files(folder, declared["seeds"], declared["seeds_per_job"]):
        plan.jobs[path] = Job(
            "simulate", {**task, "seeds": list(seeds)}, (), modules, seconds * len(seeds), megabytes
        )
        yield path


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
