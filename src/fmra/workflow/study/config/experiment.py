"""An experiment's declaration, expanded into settings and methods and checked for sense."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from fmra.errors import InputError
from fmra.model import wishart
from fmra.model.checks import positive, whole
from fmra.model.noise import PARAMETRIC_NOISE
from fmra.model.recordings import Terms
from fmra.model.sampling import check_window
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import SIGNALS
from fmra.moments.observations import FEWEST_OBSERVATIONS
from fmra.workflow.study import columns
from fmra.workflow.study.config import own
from fmra.workflow.study.config.schema import suggestion
from fmra.workflow.study.config.setting import TERMS, Setting
from fmra.workflow.study.config.source import OWN, Definition, Source
from fmra.workflow.study.config.values import evaluate, expand
from fmra.workflow.study.config.variants import Variant, variants_of

_NAMES = ("model", "signal", "shifts", "noise")
_NUMBERS = ("sigma", "lengthscale", "nu", "window", "spacing")
# The most that the paper's algorithms take: a volume of 128 cubed.
_MOST_SAMPLES = 2**21
_SHIPPED: dict[str, Mapping[str, Any]] = {
    "signal": SIGNALS,
    "shifts": SHIFT_LAWS,
    "noise": PARAMETRIC_NOISE,
}
# Twice what `fmra.deconvolve` needs, so that enough remain when outliers are left out.
_FEWEST_PAIRS = 100


@dataclass(frozen=True)
class Experiment:
    """Settings crossed with methods and seeds.

    Attributes
    ----------
    declared
        Its entry in the config, with the defaults filled in.
    order
        The order in which its figure shows the values of some columns.
    settings
        Those to simulate, each with its number of seeds. Each variant says which it runs on.
    own
        Under the config's keys, the definitions of those of its signals, shift laws and noises
        that the config brings.
    """

    name: str
    declared: Mapping[str, Any]
    order: Mapping[str, list[Any]]
    settings: Mapping[Setting, int] = field(default_factory=dict)
    variants: tuple[Variant, ...] = ()
    own: Mapping[str, Mapping[str, Definition]] = field(default_factory=dict)

    @property
    def within(self) -> dict[str, list[Any]]:
        """Its own values of the settings of which more are simulated."""
        also = self.declared.get("also_simulate", {})
        return {column: expand(self.declared[column], column) for column in also}

    def check_column(self, key: str, name: str) -> None:
        """Refuse a name that is neither a setting nor one of the methods' options."""
        options = [option for variant in self.variants for option in variant.options]
        known = [*columns.SETTINGS, *columns.METHOD, *columns.TUNING, *options]
        known += ["snr"] * bool(self.declared.get("follows_snr"))
        if name not in known:
            raise InputError(f"{key}: {name!r} is unknown. {suggestion(name, known)}")


def experiment_of(
    key: str,
    name: str,
    declared: Mapping[str, Any],
    config: Mapping[str, Any],
    folders: Sequence[Path],
) -> Experiment:
    """Expand and check the experiment at `key` of the config.

    The files of the config's own signals, laws, noises and methods are looked for in `folders`.
    """
    cases = [{**declared, **case} for case in declared.get("cases", [{}])]
    axes = [_axes(key, case, config) for case in cases]
    order = {
        column: list(dict.fromkeys(value for case in axes for value in case[column]))
        for column in (*_NAMES, "spacing")
    }
    within = {}
    if also := declared.get("also_simulate"):
        if varied := [
            column for case in declared.get("cases", []) for column in also if column in case
        ]:
            raise InputError(
                f"{key}.also_simulate: the cases set {varied[0]}. Give it in one place."
            )
        within = {column: axes[0][column] for column in also}
        more = _axes(f"{key}.also_simulate", {**cases[0], **also}, config)
        for case in axes:
            case |= {column: within[column] + more[column] for column in also}
    definitions = _definitions(axes, config, folders)
    source = Source(definitions)
    settings = {
        setting: case["seeds"]
        for case, values in zip(cases, axes, strict=True)
        for setting in _settings(key, values, case, source, definitions)
    }
    if declared.get("keep_observations") and declared.get("sampler") == "wishart":
        raise InputError(f"{key}.keep_observations: the Wishart sampler draws none. Set it to 0.")
    if "bound" in declared:
        _check_bound(key, declared, [each for each in settings if each.signal in order["signal"]])
        order["variant"] = ["best h and r", "best h", "theorem's h", "fixed h"]
        experiment = Experiment(name, declared, order, settings, (), definitions)
    else:
        variants = tuple(variants_of(key, declared, list(settings), within, folders))
        _check_score(key, declared, list(settings), variants)
        _check_figure(f"{key}.figure", declared.get("figure", {}), list(settings), variants)
        order["variant"] = [variant.name for variant in variants]
        order["known_noise"] = [True, False]
        experiment = Experiment(name, declared, order, settings, variants, definitions)
    for part in ("x", "series", "panels"):
        for column in expand(declared.get("figure", {}).get(part, []), part):
            if column != "samples":
                experiment.check_column(f"{key}.figure.{part}", column)
    return experiment


def pairs_experiment(key: str, name: str, declared: Mapping[str, Any]) -> Experiment:
    """An experiment on `fmra.deconvolve`, which has no simulation or recovery of its own."""
    axes = {axis: expand(declared[axis], f"{key}.{axis}") for axis in ("pairs", "n", "methods")}
    with _naming(f"{key}.n"):
        axes["n"] = [whole("n", count, _FEWEST_PAIRS) for count in axes["n"]]
    order = {"signal": axes["pairs"], "variant": axes["methods"]}
    return Experiment(name, {**declared, **axes}, order)


def events_experiment(key: str, name: str, declared: Mapping[str, Any]) -> Experiment:
    """An experiment on `fmra.detect`, whose one stage draws its own records."""
    sizes, reported = expand(declared["n"], f"{key}.n"), declared.get("reported", {})
    with _naming(f"{key}.n"):
        sizes = [whole("n", count, FEWEST_OBSERVATIONS) for count in sizes]
    if any(len(errors) != len(sizes) for errors in reported.values()):
        raise InputError(f"{key}.reported: give each method an error for every value of n.")
    if declared["between"][0] > declared["between"][1]:
        raise InputError(f"{key}.between: give the least gap, and then the greatest.")
    order = {"signal": [declared["events"]], "variant": ["detect", *reported]}
    return Experiment(name, {**declared, "n": sizes, "reported": reported}, order)


@contextmanager
def _naming(key: str, remedy: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error} {remedy}".strip()) from error


def _axes(key: str, case: Mapping[str, Any], config: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values of every setting but N."""
    for name in (*_NAMES, *_NUMBERS, "n"):
        if name not in case:
            raise InputError(f"{key}: add the key {name}, here or under `defaults`.")
    axes = {name: expand(case[name], f"{key}.{name}") for name in _NAMES + _NUMBERS}
    for name, shipped in _SHIPPED.items():
        choices = [*shipped, *config.get(OWN[name], {})]
        for value in axes[name]:
            if value not in choices:
                raise InputError(
                    f"{key}.{name}: {value!r} is unknown. {suggestion(value, choices)} "
                    f"Declare your own under `{OWN[name]}`."
                )
    for name in _NUMBERS:
        with _naming(f"{key}.{name}"):
            axes[name] = [positive(name, value, or_zero=name == "sigma") for value in axes[name]]
    for name in filter(case.__contains__, TERMS):
        values = expand(case[name], f"{key}.{name}")
        with _naming(f"{key}.{name}"):
            axes[name] = [getattr(Terms(**{name: value}), name) or None for value in values]
    return axes


def _definitions(
    axes: Sequence[Mapping[str, list[Any]]], config: Mapping[str, Any], folders: Sequence[Path]
) -> dict[str, dict[str, Definition]]:
    """Of those of the config's own signals, shift laws and noises that the cases use."""
    used = {column: {name for case in axes for name in case[column]} for column in OWN}
    signals, laws, noises = (
        {name: entry for name, entry in config.get(key, {}).items() if name in used[column]}
        for column, key in OWN.items()
    )
    window = max(window for case in axes for window in case["window"])
    return {
        "signals": {name: own.signal(name, config["signals"], folders, window) for name in signals},
        "shift_laws": {name: own.shift_law(name, laws[name], folders) for name in laws},
        "noises": {name: own.noise(name, noises[name], folders) for name in noises},
    }


def _settings(
    key: str,
    axes: Mapping[str, list[Any]],
    case: Mapping[str, Any],
    source: Source,
    definitions: Mapping[str, Mapping[str, Definition]],
) -> Iterator[Setting]:
    sizes = case["n"]
    sampler = "wishart" if case.get("sampler") == "wishart" else None
    counts = None if isinstance(sizes, str) else expand(sizes, f"{key}.n")
    for values in product(*axes.values()):
        row = dict(zip(axes, values, strict=True))
        row |= dict.fromkeys({"lengthscale", "nu"} - set(source.noise_parameters(row["noise"])))
        numbers = {name: row[name] for name in _NUMBERS if row[name] is not None}
        mixture = source.mixture(row["signal"])
        classes = (
            len(mixture.signals) if mixture.signals[1:] and not row.get("components") else None
        )
        for index, count in enumerate(counts or [evaluate(sizes, numbers, f"{key}.n")]):
            with _naming(f"{key}.n", "In a formula, ceil(...) makes a whole number."):
                n = whole("n", count, FEWEST_OBSERVATIONS)
                if sampler:
                    wishart.check_count(n)
            setting = Setting(**row, dimensions=mixture.ndim, n=n, classes=classes, sampler=sampler)
            if not index:
                _check_model(key, setting, source)
                own.check_on_grid(setting, source, definitions)
            yield setting


def _check_model(key: str, setting: Setting, source: Source) -> None:
    with _naming(f"{key}.spacing"):
        if setting.grid.size > _MOST_SAMPLES:
            raise InputError(
                f"an observation would have {setting.grid.size:,} samples, past the limit of "
                f"{_MOST_SAMPLES:,}; use a larger spacing."
            )
    with _naming(f"{key}.noise"):
        source.noise(setting).describe()
    if setting.sampler:
        with _naming(f"{key}.sampler"):
            wishart.check_grid(setting.grid)
    if setting.periodic:
        return
    law = source.law(setting.shifts)
    signal = max(source.mixture(setting.signal).signals, key=lambda each: each.radius)
    signal = replace(signal, radius=signal.radius + (setting.latency or 0) / 2)
    remedy = f"Or set `window` to at least {2 * (signal.radius + law.radius):g}."
    with _naming(f"{key}.signal ({setting.signal})", remedy):
        check_window(signal, law, setting.grid)


def _check_bound(key: str, declared: Mapping[str, Any], settings: Sequence[Setting]) -> None:
    for setting in settings:
        if not (setting.plain and setting.sampler and setting.model == "functional"):
            raise InputError(
                f"{key}.bound: it needs `sampler: wishart`, `model: functional`, and no channels, "
                "amplitudes, gaps, fixed part, wrapping or classes."
            )
        if declared.get("follows_snr") and not setting.sigma:
            raise InputError(f"{key}.follows_snr: with no noise there is no ratio. Raise sigma.")
        constants = declared.get("constants", {}).get(setting.signal)
        if constants is None:
            raise InputError(f"{key}.constants: add an entry for the signal {setting.signal}.")
        if declared["bound"] == "zeros" and "threshold" not in constants:
            raise InputError(
                f"{key}.constants.{setting.signal}: add a threshold, or leave the signal out if "
                "its transform has no zeros."
            )


def _check_score(
    key: str, declared: Mapping[str, Any], settings: Sequence[Setting], variants: Sequence[Variant]
) -> None:
    traces = all(setting.dimensions == 1 and not setting.channels for setting in settings)
    if not traces and any(each.realign and each.method != "spectral" for each in variants):
        raise InputError(f"{key}: `realign` is for 1-D signals with no channels. Leave it out.")
    if declared.get("score") == "l2":
        if any(setting.dimensions > 1 for setting in settings):
            raise InputError(f"{key}.score: l2 is for 1-D signals. Use sup.")
        if any(variant.rescale is True for variant in variants):
            raise InputError(f"{key}.score: l2 takes an estimate's own scale. Set rescale: false.")
    elif any(setting.periodic or setting.classes for setting in settings) or any(
        variant.method == "separate" and not variant.function for variant in variants
    ):
        raise InputError(
            f"{key}.score: with wrapping or classes an estimate has no place or order of its own. "
            "Set score: l2, which finds them."
        )


def _check_figure(
    key: str, figure: Mapping[str, Any], settings: Sequence[Setting], variants: Sequence[Variant]
) -> None:
    kind = figure.get("kind", "curves")
    dimensions = {setting.dimensions for setting in settings}
    if kind != "curves" and any(setting.channels or setting.classes for setting in settings):
        raise InputError(f"{key}.kind: {kind} cannot show channels or classes. Use curves.")
    if kind in ("signals", "transforms") and dimensions != {1}:
        raise InputError(f"{key}.kind: {kind} is for 1-D signals. Use images or curves.")
    if kind == "images" and 1 in dimensions:
        raise InputError(f"{key}.kind: images is for 2-D and 3-D signals. Use signals or curves.")
    if "x" in figure and not (
        figure["x"] == "samples"
        or any(isinstance(vars(setting).get(figure["x"]), int | float) for setting in settings)
        or any(
            isinstance(value, int | float)
            for variant in variants
            for value in variant.options.get(figure["x"], [])
        )
    ):
        raise InputError(
            f"{key}.x: the experiment gives {figure['x']} no value that is a number. Choose a "
            "setting that it sweeps, or leave x out."
        )
    if figure.get("y") == "needed" and figure.get("x") == "n":
        raise InputError(f"{key}.x: the N needed is drawn against another setting, such as sigma.")
    if figure.get("y") == "coverage" and all(variant.statistic for variant in variants):
        raise InputError(
            f"{key}.y: these methods run on stored statistics, which give no band. Leave their "
            "tuning to the data, or choose another method."
        )
