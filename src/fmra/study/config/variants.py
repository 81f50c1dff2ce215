"""The entries under an experiment's ``methods``: a method, its options, and how it will run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from fmra.errors import InputError
from fmra.estimators.paper.kernels import KERNELS
from fmra.estimators.registry import METHODS, method_for
from fmra.model.checks import choice, positive
from fmra.study.config.schema import suggestion
from fmra.study.config.setting import Setting
from fmra.study.config.values import expand

_OPTIONS = ("regularization", "bandwidth", "threshold", "zero_window", "kernel", "max_shift")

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
    where
        It runs on the settings whose values are among these.
    known_noise, options
        The values to sweep: every combination gives a row of the tables.
    candidates
        For the options set to ``best``, the values among which the truth chooses.
    statistic
        What it reads from a simulation, or None if it needs the observations.
    """

    name: str
    label: str
    method: str
    where: Mapping[str, list[Any]]
    known_noise: list[bool]
    options: Mapping[str, list[Any]]
    candidates: Mapping[str, list[float]]
    statistic: str | None

    def applies(self, setting: Setting) -> bool:
        return all(getattr(setting, name) in values for name, values in self.where.items())

    @property
    def sweep(self) -> list[dict[str, Any]]:
        """Every combination of the swept values."""
        axes = {"known_noise": self.known_noise, **self.options}
        return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]

    @property
    def solver(self) -> str:
        return f"fmra.study.solvers.{self.statistic or 'observations'}"

    @property
    def estimator(self) -> str:
        return METHODS[self.method].module


def conditions(key: str, where: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values that a ``where`` entry lets each setting take."""
    return {name: expand(values, f"{key}.where.{name}") for name, values in where.items()}


def variants_of(
    key: str,
    experiment: Mapping[str, Any],
    settings: Sequence[Setting],
    within: Mapping[str, list[Any]],
) -> Iterator[Variant]:
    """Expand and check the methods of the experiment at `key` of the config.

    `within` holds every method to the experiment's own values, where more are simulated.
    """
    methods = experiment["methods"]
    if not isinstance(methods, Mapping):
        methods = {name: {} for name in expand(methods, key)}
    for name, entry in methods.items():
        place = f"{key}.methods.{name}"
        variant = _variant(place, name, entry, experiment.get("candidates", {}))
        where = dict(variant.where)
        for column, values in within.items():
            where[column] = [value for value in values if value in where.get(column, values)]
        variant = replace(variant, where=where)
        shapes = {setting.grid.shape for setting in settings if variant.applies(setting)}
        if not shapes:
            raise InputError(
                f"{place}.where: no setting of the experiment matches. Give values that it has, "
                f"or drop the method with `{name}: null`."
            )
        try:
            for shape in shapes:
                method_for(variant.method, shape, [*variant.options, *variant.candidates])
            for option, values in {**variant.options, **variant.candidates}.items():
                for value in values:
                    _check_option(option, value)
        except InputError as error:
            raise InputError(f"{place}: {error}") from error
        yield variant


def _check_option(option: str, value: Any) -> None:
    if option == "kernel":
        choice(option, value, KERNELS)
    else:
        positive(option, value)


def _variant(
    key: str, name: str, entry: Mapping[str, Any], candidates: Mapping[str, Any]
) -> Variant:
    method = entry.get("method", name)
    if method not in METHODS:
        raise InputError(
            f"{key}: the method {method!r} is unknown. {suggestion(method, [*METHODS])} "
            "An entry with a name of its own needs the key `method`."
        )
    given = [option for option in _OPTIONS if option in entry]
    best = [option for option in given if entry[option] == "best"]
    known_noise = expand(entry.get("known_noise", True), key)
    statistic, needed = _FROM_STATISTICS.get(method, (None, set()))
    if not (all(known_noise) and needed <= set(given)):
        statistic = None
    for option in best:
        if statistic != "lag_sums":
            raise InputError(
                f"{key}.{option}: `best` needs kotlarski or kotlarski-zeros with known noise, "
                "regularization and bandwidth, and for the latter a threshold. Give those, or "
                f"leave {option} out to have it chosen from the data."
            )
        if option not in candidates:
            raise InputError(f"{key}.{option}: `best` needs values under `candidates.{option}`.")
    return Variant(
        name=name,
        label=entry.get("label", name),
        method=method,
        where=conditions(key, entry.get("where", {})),
        known_noise=known_noise,
        options={o: expand(entry[o], f"{key}.{o}") for o in given if o not in best},
        candidates={o: expand(candidates[o], f"candidates.{o}") for o in best},
        statistic=statistic,
    )
