"""The choices that a seed makes, before any data are drawn."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from benchmarks.draws.laws import SHIFT_LAWS, log_uniform
from benchmarks.draws.noises import DISCRETE, IMAGE_NOISES, NEW_NOISES, NOISES
from benchmarks.draws.shapes import NEW_SHAPES, SHAPES

LAYOUTS = {"traces": 0.65, "channels": 0.2, "images": 0.15}
COMPLICATIONS = {"amplitudes": 0.35, "widths": 0.25, "offsets": 0.25, "artefact": 0.12, "gaps": 0.1}
"""The chance of each."""

NO_JITTER = 0.1
"""The chance that nothing moves."""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What a data set is like.

    Attributes
    ----------
    n, samples
        The number of observations, and of samples along each shifted axis.
    snr
        The signal's peak, in standard deviations of the noise.
    jitter
        About the shifts' standard deviation, in windows.
    """

    seed: int
    layout: str
    n: int
    samples: int
    shape: str
    noise: str
    snr: float
    law: str
    jitter: float
    complications: tuple[str, ...]

    @classmethod
    def of(cls, seed: int) -> Self:
        random = np.random.default_rng(seed)

        def one_of(names: Iterable[str]) -> str:
            return str(random.choice(list(names)))

        layout = str(random.choice(list(LAYOUTS), p=list(LAYOUTS.values())))
        images = layout == "images"
        noise = one_of(IMAGE_NOISES if images else NOISES)
        jitter = 0.0 if random.random() < NO_JITTER else log_uniform(random, 0.01, 0.07)
        # Counts have no offsets, and without jitter an artefact cannot be told from the signal.
        ruled_out = {"offsets": noise == "counts", "artefact": not jitter}
        drawn = [name for name, chance in COMPLICATIONS.items() if random.random() < chance]
        return cls(
            seed=seed,
            layout=layout,
            n=round(log_uniform(random, 15, 100 if images else 600)),
            samples=round(log_uniform(random, 28, 44) if images else log_uniform(random, 64, 300)),
            shape=one_of(SHAPES),
            noise=noise,
            snr=log_uniform(random, 0.8, 30 if noise in DISCRETE else 300),
            law=one_of(SHIFT_LAWS),
            jitter=jitter,
            complications=tuple(name for name in drawn if not ruled_out.get(name)),
        )

    @property
    def ndim(self) -> int:
        """How many axes are shifted."""
        return 2 if self.layout == "images" else 1

    @property
    def is_new(self) -> bool:
        """Whether it has one of `NEW_SHAPES` or `NEW_NOISES`."""
        return self.shape in NEW_SHAPES or self.noise in NEW_NOISES

    def describe(self) -> str:
        window = " by ".join([str(self.samples)] * self.ndim)
        kind = "sets of channels" if self.layout == "channels" else self.layout
        moving = f"{self.law} jitter of {self.jitter * self.samples:.1f} samples"
        parts = [f"{self.n} {kind} of {window}", self.shape, f"{self.noise} noise"]
        parts += [f"SNR {self.snr:.3g}", moving if self.jitter else "no jitter"]
        return ", ".join([*parts, *self.complications])
