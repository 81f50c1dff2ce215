"""Units as instruments spell them, and the factors between their prefixes."""

import math
import re
from collections.abc import Sequence

from fmra.data.names import CHANNEL_KEY, TIME

_PREFIXES = {"": 0, "f": -15, "p": -12, "n": -9, "m": -3, "c": -2, "k": 3, "M": 6, "G": 9}
_PREFIXES |= dict.fromkeys(["u", "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"], -6)
_SHOWN_PREFIXES = dict(zip(range(-15, 10, 3), [*"fpn\N{MICRO SIGN}m", "", *"kMG"], strict=True))
_BASES = ("V", "A", "s", "Hz", "m", "T", "W", "Pa", "N", "g", "S", "Ohm", "\u03a9")
_UNSCALED = ("ppm", "dB", "dBm", "dBV", "%", "a.u.", "counts", "min", "deg", "\u00c5", "T/m")
_PREFIX_WORDS = {"": "", "pico": "p", "nano": "n", "micro": "\N{MICRO SIGN}", "milli": "m"}
_BASE_WORDS = {"volt": "V", "ampere": "A", "amp": "A", "second": "s", "sec": "s", "hertz": "Hz"}
_BASE_WORDS |= {"meter": "m", "metre": "m", "watt": "W", "tesla": "T"}
_WORDS = {
    f"{prefix}{base}{plural}": short + symbol
    for prefix, short in [*_PREFIX_WORDS.items(), ("m", "m"), ("u", "u"), ("n", "n")]
    for base, symbol in _BASE_WORDS.items()
    for plural in ("", "s")
} | {"micron": "\N{MICRO SIGN}m", "microns": "\N{MICRO SIGN}m", "v": "V"}
_SCALES = {
    prefix + base: (power, base) for prefix, power in _PREFIXES.items() for base in _BASES
} | {unit: (0, unit) for unit in _UNSCALED}
_QUANTITY = re.compile(r"[-+\N{MINUS SIGN}]?[\d.,]+(?:[eE][-+]?\d+)?\s*(\D+)")
_NAME_AND_UNIT = (
    re.compile(r"(.*?)[ _]*[(\[](?:in )?([^()\[\]]+)[)\]]"),
    re.compile(r"(.+?)(?: in | ?/ ?|_)(\w{2,}|[sVv])"),
    re.compile(r"(CH\d)(m?[VA])"),  # Rigol
)


def symbol(unit: str) -> str:
    """A unit without its brackets, and as a symbol if it is a known word: Volt is V."""
    bare = unit.strip().removeprefix("(").removesuffix(")").strip("[] ")
    return _WORDS.get(bare.lower(), bare)


def is_unit(text: str) -> bool:
    """Whether this is a unit that fmra knows."""
    return symbol(text) in _SCALES


def is_quantity(text: str) -> bool:
    """Whether this is a number with a unit that fmra knows, such as ``1.5 mV``."""
    match = _QUANTITY.fullmatch(text)
    return match is not None and is_unit(match[1])


def base_of(unit: str) -> str:
    """A unit without its prefix."""
    return _SCALES.get(unit, (0, unit))[1]


def factor(unit: str, wanted: str) -> float:
    """What turns values in one unit into another of the same base; 1 if either is unknown."""
    if unit not in _SCALES or wanted not in _SCALES:
        return 1.0
    return 10.0 ** (_SCALES[unit][0] - _SCALES[wanted][0])


def prefixed(size: float, unit: str) -> tuple[str, float]:
    """The unit with the prefix that suits numbers up to this size, and the factor that takes them
    there. Sizes from 1 to 10,000 keep theirs, as do long times and unknown units."""
    power, base = _SCALES.get(symbol(unit), (0, ""))
    if base not in _BASES or not 0 < size < math.inf or 1 <= size < 1e4:
        return unit, 1.0
    wanted = 3 * math.floor((math.log10(size) + power) / 3)
    if wanted not in _SHOWN_PREFIXES or (base == "s" and wanted > 0):
        return unit, 1.0
    return _SHOWN_PREFIXES[wanted] + base, 10.0 ** (power - wanted)


def unified(units: Sequence[str]) -> list[str]:
    """The unit to give each in: its own, or its base where another has a different prefix."""
    kinds = dict.fromkeys(units)
    wanted = {}
    for unit in kinds:
        kin = [other for other in kinds if base_of(other) == base_of(unit)]
        wanted[unit] = kin[0] if all(factor(unit, other) == 1 for other in kin) else base_of(unit)
    return [wanted[unit] for unit in units]


def split_unit(label: str) -> tuple[str, str]:
    """The name and the unit in a label such as ``Time (ms)`` or ``voltage_mV``."""
    for pattern in _NAME_AND_UNIT:
        if match := pattern.fullmatch(label):
            name, unit = match[1], symbol(match[2])
            if TIME.fullmatch(name) and (is_unit(unit) or pattern is _NAME_AND_UNIT[0]):
                return name, time_unit(unit)
            if is_unit(unit) and not (CHANNEL_KEY.fullmatch(name) and unit == "A"):
                return name, unit
    return label, "ppm" if label.lower() == "ppm" else ""


def time_unit(unit: str) -> str:
    """The unit of an axis of times, where S is seconds, and MS or Ms are milliseconds."""
    unit = symbol(unit)
    return unit.lower() if base_of(unit.lower()) == "s" else unit
