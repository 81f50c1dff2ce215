"""What the names of columns and axes say that they hold."""

import re
from collections.abc import Sequence

OBSERVATION, CHANNEL, SAMPLE = ROLES = ("observation", "channel", "sample")


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_NUMBERING = r"([ _.]?(id|idx|index|no\.?|nr\.?|num|number|name|label|#))?"
_TRIALS = (
    "trial|epoch|sweep|beat|event|observation|obs|rep|rpt|repeat|repetition|replicate|capture|shot"
    "|segment|spike|trace|waveform"
)
_CHANNELS = "ch|chan|channel|kanal|canal|electrode|sensor|lead|wire"

TIME = _words(
    r"(t|times?|time ?points?|timestamps?|zeit|temps|seconds?|x-axis|ppm|chemical[ _]shift"
    r"|freq|frequency|wavelength|wavenumber)([ _]*[(\[/_ ][^\d]*)?"
)
POSITION = re.compile(r"(?:t ?= ?)?([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?) ?(\D*)")
TRIAL = _words(rf"({_TRIALS})s?{_NUMBERING}")
GROUP = _words(rf"id|(subject|participant|session|run|block|condition|group|class){_NUMBERING}")
ROW_NUMBER = _words(r"|#|unnamed: \d+|row|index")
LABEL = _words(
    rf"{ROW_NUMBER.pattern}|(\w+[ _.])?(id|idx|index|label|no\.?|nr\.?|number)|trial|beat|epoch"
    r"|sweep|event|sample|frame|class|condition|group|subject|target"
)
CHANNEL_KEY = _words(rf"({_CHANNELS}|variable)s?{_NUMBERING}")
ONE_CHANNEL = _words(rf"({_CHANNELS}|math|eeg|meg|neuron|roi)[ _.-]?(\d+|[a-h])|e\d+")
ONE_TRIAL = _words(rf".*({_TRIALS}|frame|image)s?[ _./-]*(\d+|\*).*")
_IN_FILE_NAMES = {
    "channel": _words(r"(?<![a-z])(ch|chan|channel)[ _-]?\d+"),
    "stage position": _words(r"(?<![a-z])(pos|position)[ _-]?\d+"),
}


def roles_of(names: Sequence[str]) -> tuple[str, ...] | None:
    """What each of an array's named axes counts, if the names settle that."""
    trials = [axis for axis, name in enumerate(names) if TRIAL.fullmatch(name)]
    channels = [axis for axis, name in enumerate(names) if CHANNEL_KEY.fullmatch(name)]
    if not trials and channels and len(names) > 2:
        free = [axis for axis in range(len(names)) if axis not in channels]
        # The times of a movie count its frames, and those of traces count samples.
        traces = [axis for axis in free if not TIME.fullmatch(names[axis])]
        trials = (traces if len(free) == 2 else free)[:1]
    if len(trials) != 1 or len(channels) > 1:
        return None
    return tuple(
        OBSERVATION if axis in trials else CHANNEL if axis in channels else SAMPLE
        for axis in range(len(names))
    )


def observations_first(roles: Sequence[str | None]) -> list[int]:
    """The order of axes that fmra works in: observations, channels, then samples."""
    return [axis for role in ROLES for axis, own in enumerate(roles) if own == role]


def is_series(names: Sequence[str]) -> bool:
    """Whether names differ only in a number, as those of samples or trials do, and no channel's."""
    stems = {re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "", name, flags=re.IGNORECASE) for name in names}
    repeated = len(set(names)) < len(names)
    return len(stems) == 1 and (repeated or not ONE_CHANNEL.fullmatch(names[0]))


def traits_in(file_name: str) -> dict[str, str]:
    """The channel and the stage position in a name such as ``Pos2_Ch1_0007.tif``."""
    found = {trait: pattern.search(file_name) for trait, pattern in _IN_FILE_NAMES.items()}
    return {trait: match[0].lower() for trait, match in found.items() if match}


def natural_order(name: str) -> list[int | str]:
    """A key that sorts sweep 2 before sweep 10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name))]


def name_some(sources: Sequence[str]) -> str:
    """The first of some files, and how many follow."""
    return sources[0] + (f" and {len(sources) - 1:,} more" if sources[1:] else "")
