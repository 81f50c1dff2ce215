"""The entries under an experiment's ``methods``: a method, its options, and how it will run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from fmra.errors import InputError
from fmra.estimators.paper.kernels import KERNELS
from fmra.estimators.registry import METHODS, method_for
from fmra.model.checks import choice, positive
from fmra.workflow.study.config.schema import suggestion
from fmra.workflow.study.config.setting import TOLD, Setting
from fmra.workflow.study.config.values import expand

_OPTIONS = ("regularization", "bandwidth", "threshold", "zero_window", "kernel", "max_shift")

# What the study can run beside the methods of `fmra.recover`. It takes the options of auto.
_SEPARATE = "separate"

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
    rescale
        Whether its estimates are scaled to the truth's peak, or ``"best"`` for the better way.
    statistic
        What it reads from a simulation, or None if it needs the observations.
    """

    name: str
    label: str
    method: str
    where: Mapping[str, list[Any]]
    known_noise: list[bool]
    options: Mapping[str, list[Any]]
    candidates: Mapping[str, list[Any]]
    rescale: bool | str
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
        whole = "separation" if self.method == _SEPARATE else "observations"
        return f"fmra.workflow.study.solvers.{self.statistic or whole}"

    @property
    def estimator(self) -> str:
        return "fmra.api.separation" if self.method == _SEPARATE else METHODS[self.method].module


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
) -> Iterator[Variant]:
    """Expand and check the methods of the experiment at `key` of the config.

    `within` holds every method to the experiment's own values, where more are simulated.
    """
    methods = experiment["methods"]
    if not isinstance(methods, Mapping):
        methods = {name: {} for name in expand(methods, key)}
    for name, entry in methods.items():
        place = f"{key}.methods.{name}"
        where = conditions(place, entry.get("where", {}))
        for column, values in within.items():
            where[column] = [value for value in values if value in where.get(column, values)]
        used = [setting for setting in settings if _matches(setting, where)]
        variant = _variant(place, name, {**entry, "where": where}, experiment, used)
        if not used:
            raise InputError(
                f"{place}.where: no setting of the experiment matches. Give values that it has, "
                f"or drop the method with `{name}: null`."
            )
        tuning = {**variant.options, **variant.candidates}
        tuning.pop("known_classes", None)
        try:
            _check_method(variant.method, used, list(tuning))
            for option, values in tuning.items():
                for value in values:
                    _check_option(option, value)
        except InputError as error:
            raise InputError(f"{place}: {error}") from error
        yield variant


def _check_method(name: str, settings: Sequence[Setting], options: list[str]) -> None:
    name = "auto" if name == _SEPARATE else name
    told = [term for term in TOLD if any(getattr(setting, term) for setting in settings)]
    for shape in {setting.grid.shape for setting in settings}:
        method_for(name, shape, options + told)
    if any(setting.gaps for setting in settings) and not METHODS[name].gaps:
        raise InputError(f'Method "{name}" cannot take gaps; keep it from them with `where`.')


def _check_option(option: str, value: Any) -> None:
    if option == "kernel":
        choice(option, value, KERNELS)
    else:
        positive(option, value)


def _variant(
    key: str,
    name: str,
    entry: Mapping[str, Any],
    experiment: Mapping[str, Any],
    settings: Sequence[Setting],
) -> Variant:
    method = entry.get("method", name)
    if method not in (known := [*METHODS, _SEPARATE]):
        raise InputError(
            f"{key}: the method {method!r} is unknown. {suggestion(method, known)} "
            "An entry with a name of its own needs the key `method`."
        )
    given = [option for option in _OPTIONS if option in entry]
    best = [option for option in given if entry[option] == "best"]
    known_noise = expand(entry.get("known_noise", True), key)
    statistic, needed = _FROM_STATISTICS.get(method, (None, set()))
    if not (all(known_noise) and needed <= set(given) and all(each.plain for each in settings)):
        statistic = None
    if statistic != "lag_sums" and any(setting.sampler for setting in settings):
        raise InputError(
            f"{key}: the Wishart sampler gives only moments, of the paper's model. They serve "
            "kotlarski and kotlarski-zeros with known noise and all their tuning given. For "
            "anything else, set `sampler: observations`."
        )
    candidates = experiment.get("candidates", {})
    options = {o: expand(entry[o], f"{key}.{o}") for o in given if o not in best}
    if method == _SEPARATE:
        options["known_classes"] = expand(entry.get("known_classes", True), key)
    elif "known_classes" in entry:
        raise InputError(f"{key}.known_classes: only the method separate takes it.")
    for option in best:
        if statistic != "lag_sums":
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
        method=method,
        where=entry["where"],
        known_noise=known_noise,
        options=options,
        candidates={o: expand(candidates[o], f"candidates.{o}") for o in best},
        rescale=entry.get("rescale", experiment["rescale"]),
        statistic=statistic,
    )
