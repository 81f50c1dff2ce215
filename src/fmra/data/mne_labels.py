"""What MNE knows of channels and trials, kept so that a result can follow its conventions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fmra.data.blocks import BlockArray, Joined
from fmra.errors import InputError

# MNE's channels of triggers and of the machine's state.
_NOT_SIGNALS = ("stim", "syst", "chpi", "exci", "ias")
_FIFF_UNITS = {6: "M", 107: "V", 112: "T", 201: "T/m"}


@dataclass(frozen=True, kw_only=True)
class MneLabels:
    """What an ``mne.Evoked`` needs beside its values.

    Attributes
    ----------
    names, types
        Of every channel but the triggers, in MNE's order.
    bads, averaged
        The names of those that are marked as bad, and of those that ``Epochs.average()`` keeps.
    baseline, comment
        As that average would have them.
    info
        MNE's own, with the sensors' positions. It is not saved with a result.
    """

    names: tuple[str, ...]
    types: tuple[str, ...]
    bads: tuple[str, ...]
    averaged: tuple[str, ...]
    baseline: tuple[float, float] | None = None
    comment: str = "fmra"
    info: Any = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, held: Any) -> Self:
        """From MNE's epochs or record."""
        types = {
            name: kind
            for name, kind in zip(held.ch_names, held.get_channel_types(), strict=True)
            if kind not in _NOT_SIGNALS
        }
        labels = cls(
            names=tuple(types),
            types=tuple(types.values()),
            bads=tuple(name for name in types if name in held.info["bads"]),
            averaged=tuple(name for name in _averaged(held.info) if name in types),
            info=held.info.copy(),
        )
        if not labels.good:
            raise InputError("Every channel is a trigger or is marked as bad; check info['bads'].")
        return labels

    @property
    def good(self) -> tuple[str, ...]:
        """The channels that the observations and the result's signal hold."""
        return tuple(name for name in self.names if name not in self.bads)

    @property
    def steering(self) -> list[int]:
        """The positions among `good` of the channels that decide the shifts."""
        averaged = [index for index, name in enumerate(self.good) if name in self.averaged]
        return averaged or list(range(len(self.good)))

    @property
    def units(self) -> tuple[str, ...]:
        """Of each of `good`."""
        codes = (int(self.info["chs"][index]["unit"]) for index in self.picks(self.good))
        return tuple(_FIFF_UNITS.get(code, "") for code in codes)

    def picks(self, names: Sequence[str]) -> list[int]:
        """The positions of these channels in `info`."""
        return list(map(self.info["ch_names"].index, names))

    def picked(self, names: tuple[str, ...]) -> Self:
        """With only these channels. The user chose them, so they all steer."""
        types = tuple(self.types[self.names.index(name)] for name in names)
        return replace(self, names=names, types=types, bads=(), averaged=names)

    def notes(self) -> tuple[str, ...]:
        """Which channels are averaged without steering, if any are."""
        steering = self.steering
        rest = ", ".join(name for index, name in enumerate(self.good) if index not in steering)
        note = f"aligned {rest} by the shifts of the data channels, which alone decide them"
        return (note,) if rest else ()


@dataclass(frozen=True, eq=False)
class MneOrigin:
    """The labels of observations from MNE, each one's number among the events that it was given
    (its ``selection``), and the values (N, B, J) of the bad channels."""

    labels: MneLabels
    selection: NDArray[np.int64] | None = None
    bad_values: BlockArray | None = None


def joined_origin(origins: Sequence[MneOrigin | None]) -> MneOrigin | None:
    """The origin of several files' epochs, one after another, if they all have one."""
    known = [origin for origin in origins if origin is not None]
    if len(known) < len(origins):
        return None
    labels = known[0].labels
    bad = [
        values
        for origin in known
        if (values := origin.bad_values) is not None and origin.labels.bads == labels.bads
    ]
    alike = len(bad) == len(known) and len({values.shape[1:] for values in bad}) == 1
    if any(origin.labels.baseline != labels.baseline for origin in known):
        labels = replace(labels, baseline=None)
    selection = np.concatenate([each.selection for each in known if each.selection is not None])
    return MneOrigin(labels, selection, Joined(bad) if alike else None)


def _averaged(info: Any) -> list[str]:
    """MNE is asked, since the types that it counts as data change with its version."""
    import mne  # the caller has it, and has imported it

    with mne.use_log_level("error"):
        blank = mne.EpochsArray(np.zeros((1, info["nchan"], 1)), info.copy(), proj=False)
        try:
            return blank.average().ch_names
        except (ValueError, TypeError):  # none is a data channel, as with ECG alone or ICA sources
            return info["ch_names"]
