"""The entries under an experiment's ``methods``: a method, its options, and how it will run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from fmra.errors import InputError
from fmra.workflow.study import columns
from fmra.workflow.study.config import methods, own_files
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Definition
from fmra.workflow.study.config.values import expand

# With the noise and these options given, a method needs only a statistic of the observations.
_FROM_STATISTICS = {
    "kotlarski": ("lag_sums", {"regularization", "bandwidth"}),
    "kotlarski-zeros": ("lag_sums", {"regularization", "bandwidth", "threshold"}),
    "spectral": ("reshuffled", set[str]()),
}


@dataclass(frozen=True)
class Variant:
    """A method as one entry of the config runs it.

    Attributes
    ----------
    function
        The definition of the user's own function, if it is one. The method has the entry's name.
    where
        It runs on the settings whose values are among these.
    known_noise, options
        The values to sweep: every combination gives a row of the tables.
    candidates
        For the options set to ``best``, the values among which the truth chooses.
    rescale
        Whether its estimates are scaled to the truth's peak, or ``"best"`` for the better way.
    realign
        Whether they are scored after their best circular shift.
    statistic
        What it reads from a simulation, or None if it needs the observations.
    """

    name: str
    label: str
    method: str
    function: Definition | None
    where: Mapping[str, list[Any]]
    known_noise: list[bool]
    options: Mapping[str, list[Any]]
    candidates: Mapping[str, list[Any]]
    rescale: bool | str
    realign: bool
    statistic: str | None

    def applies(self, setting: Setting) -> bool:
        return _matches(setting, self.where)

    @property
    def sweep(self) -> list[dict[str, Any]]:
        """Every combination of the swept values."""
        axes = {"known_noise": self.known_noise, **self.options}
        return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]

    @property
    def solver(self) -> str:
        name = "function" if self.function else self.statistic or methods.solver(self.method)
        return f"fmra.workflow.study.solvers.{name}"

    @property
    def estimator(self) -> str | None:
        """The module that the solver imports by name."""
        return None if self.function else methods.estimator(self.method)


def _matches(setting: Setting, where: Mapping[str, list[Any]]) -> bool:
    return all(getattr(setting, name) in values for name, values in where.items())


def conditions(key: str, where: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values that a ``where`` entry lets each setting take."""
    return {name: expand(values, f"{key}.where.{name}") for name, values in where.items()}


def variants_of(
    key: str,
    experiment: Mapping[str, Any],
    settings: Sequence[Setting],
    within: Mapping[str, list[Any]],
    folders: Sequence[Path],
) -> Iterator[Variant]:
    """Expand and check the methods of the experiment at `key` of the config.

    `within` holds the methods to the experiment's own values, where more are simulated. The
    user's own functions are looked for in `folders`.
    """
    entries = experiment["methods"]
    if not isinstance(entries, Mapping):
        entries = {name: {} for name in expand(entries, key)}
    for name, entry in entries.items():
        place = f"{key}.methods.{name}"
        where = conditions(place, entry.get("where", {}))
        for column, values in ({} if entry.get("also_recover") else within).items():
            where[column] = [value for value in values if value in where.get(column, values)]
        used = [setting for setting in settings if _matches(setting, where)]
        variant = _variant(place, name, {**entry, "where": where}, experiment, used, folders)
        if not used:
            raise InputError(
                f"{place}.where: no setting of the experiment matches. Give values that it has, "
                f"or drop the method with `{name}: null`."
            )
        tuning = {**variant.options, **variant.candidates}
        tuning.pop("known_classes", None)
        try:
            if variant.function:
                methods.check_function(variant.function, list(tuning))
            else:
                methods.check(variant.method, used, tuning, experiment.get("score"))
        except InputError as error:
            raise InputError(f"{place}: {error}") from error
        yield variant


def _variant(
    key: str,
    name: str,
    entry: Mapping[str, Any],
    experiment: Mapping[str, Any],
    settings: Sequence[Setting],
    folders: Sequence[Path],
) -> Variant:
    function = None
    if "function" in entry:
        function = own_files.function_definition(key, entry["function"], folders)
    shipped = "" if function else methods.known(key, entry.get("method", name))
    given = {option: entry[option] for option in columns.TUNING if option in entry}
    given |= entry.get("options", {})
    best = [option for option in given if given[option] == "best"]
    known_noise = expand(entry.get("known_noise", True), key)
    statistic, needed = _FROM_STATISTICS.get(shipped, (None, set()))
    if entry.get("from_observations") or any(methods.smooths(shipped, each) for each in given):
        statistic = None
    if not (all(known_noise) and needed <= set(given) and all(each.plain for each in settings)):
        statistic = None
    if statistic != "lag_sums" and any(setting.sampler for setting in settings):
        raise InputError(
            f"{key}: the Wishart sampler gives only moments, of the paper's model. They serve "
            "kotlarski and kotlarski-zeros with known noise and all their tuning given. For "
            "anything else, set `sampler: observations`."
        )
    candidates = experiment.get("candidates", {})
    options = {o: expand(given[o], f"{key}.{o}") for o in given if o not in best}
    if shipped == methods.SEPARATE:
        options["known_classes"] = expand(entry.get("known_classes", True), key)
    elif "known_classes" in entry:
        raise InputError(f"{key}.known_classes: only the method separate takes it.")
    for option in best:
        if not (function or statistic == "lag_sums" or methods.smooths(shipped, option)):
            raise InputError(
                f"{key}.{option}: `best` needs kotlarski or kotlarski-zeros with known noise, "
                "regularization and bandwidth, and for the latter a threshold, on the paper's "
                f"model. Give those, or leave {option} out to have it chosen from the data."
            )
        if option not in candidates:
            raise InputError(f"{key}.{option}: `best` needs values under `candidates.{option}`.")
    return Variant(
        name=name,
        label=entry.get("label", name),
        method=shipped or name,
        function=function,
        where=entry["where"],
        known_noise=known_noise,
        options=options,
        candidates={o: expand(candidates[o], f"candidates.{o}") for o in best},
        rescale=entry.get("rescale", experiment["rescale"]),
        # The spectral method cannot place its estimate, and the L2 score has a search of its own.
        realign=entry.get("realign", shipped == "spectral" and experiment.get("score") != "l2"),
        statistic=statistic,
    )
