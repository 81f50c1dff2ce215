"""Lag sums from the Wishart sampler, which draws the moments and no observations."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fmra.model import wishart
from fmra.moments.averages import Averages
from fmra.moments.lag_sums import LagSums
from fmra.moments.second import Moments
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Source
from fmra.workflow.study.draws.streaming import Draw


def prepare(family: Sequence[Setting], statistics: Sequence[str], source: Source) -> Draw:
    """The function that draws the family's lag sums. At each N, all share the shifts and noise."""
    grid, model = family[0].grid, family[0].model
    factor = wishart.noise_factor(source.noise(replace(family[0], sigma=1.0)), grid)
    copies = {
        (signal, shifts): wishart.Copies.of(model, source.signal(signal), source.law(shifts), grid)
        for signal, shifts in {(setting.signal, setting.shifts) for setting in family}
    }
    groups: dict[tuple[int, str], dict[str, list[Setting]]] = defaultdict(lambda: defaultdict(list))
    for setting in family:
        groups[setting.n, setting.shifts][setting.signal].append(setting)

    def draw(seed: int) -> Iterator[tuple[Setting, dict[str, Averages]]]:
        for (n, shifts), by_signal in groups.items():
            shift_stream, noise_stream = wishart.generators(seed, n)
            counts = copies[next(iter(by_signal)), shifts].counts(n, shift_stream)
            noise = wishart.PackedNoise.draw(n, factor, noise_stream)
            for signal, settings in by_signal.items():
                packed = copies[signal, shifts].packed(counts)
                moments = noise.moments(packed, [setting.sigma for setting in settings])
                for setting, pair in zip(settings, moments, strict=True):
                    yield setting, {"lag_sums": LagSums.from_moments(Moments(n, *pair))}

    return draw
