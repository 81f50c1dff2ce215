"""One class of a fitted model as named arrays, and new observations placed by it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fmra.fit.data import Chunk, Data
from fmra.fit.inference.summaries import recentred, summaries
from fmra.fit.model.hyperparameters import Hyperparameters
from fmra.fit.model.model import AmplitudeLaw, Component, Model
from fmra.fit.model.shift_law import ShiftLaw
from fmra.fit.noise.counts import CountLaw
from fmra.fit.noise.model import NoiseModel
from fmra.fit.numerics import threads
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.threads import Answer
from fmra.model.arrays import Array
from fmra.moments.observations import Observations

STORED_NAMES = {"degrees_of_freedom": "steadiness", "temperature": "excess"}
"""The noise's fields whose names in a file differ."""

NOISE_FIELDS = ("drift", "weights", "degrees_of_freedom", "hum", "temperature")


def as_arrays(
    model: Model, index: int, data: Data, centre: Array, unit: float, misfit: Array | float
) -> dict[str, Array]:
    """``centre`` is the mean shift in the lattice's frame, ``unit`` the mean amplitude, and
    ``misfit`` the further variance of a shift along each axis."""
    lattice, noise, component = model.lattice, model.noise, model.components[index]
    arrays = {
        "lattice": [lattice.window, lattice.max_shift, lattice.oversampling],
        "periodic": int(lattice.periodic),
        "scale": data.scale,
        "floor": data.dither,
        "signal": component.signal * component.amplitudes.mean,
        "variation": model.counts.variation if model.counts else component.amplitudes.variance,
        "centre": centre,
        "unit": unit / component.amplitudes.mean,
        "misfit": misfit + np.zeros(lattice.ndim),
        "fixed": model.fixed,
        "counts": model.counts and [model.counts.binary, model.counts.least],
        **{STORED_NAMES.get(name, name): getattr(noise, name) for name in NOISE_FIELDS},
        # A file has this as tempered.
        "unmixing": noise.unmixing / np.sqrt(noise.temperature),
        **{f"filter_{order}": taps for order, taps in enumerate(noise.filters)},
        **{f"law_{axis}": law.values for axis, law in enumerate(component.laws)},
        **{f"knots_{axis}": law.knots for axis, law in enumerate(component.laws)},
    }
    return {name: np.asarray(values) for name, values in arrays.items() if values is not None}


def located(
    arrays: dict[str, Array], observations: Observations
) -> tuple[Array, Array, Array | None]:
    """The shifts (N, d) and their errors, in samples, and the amplitudes if the model has them."""
    model = _model(arrays)
    data = Data(
        observations,
        arrays["scale"],
        dither=float(arrays.get("floor", 0)),
        raw=model.counts is not None,
    )
    if arrays.get("dither"):
        data = _Dithered(observations, arrays["scale"], variance=float(arrays["dither"]))
    with threads.using(1):
        found = summaries(model, data)
    amplitudes = found.amplitudes / arrays["unit"] if arrays["variation"] else None
    errors = np.sqrt(found.errors**2 + arrays.get("misfit", 0))
    return recentred(found.shifts, arrays["centre"], model.lattice), errors, amplitudes


def _model(arrays: dict[str, Array]) -> Model:
    window, max_shift, oversampling = map(tuple, arrays["lattice"].tolist())
    lattice = Lattice(window, max_shift, oversampling, bool(arrays["periodic"]))
    orders = range(sum(name.startswith("filter_") for name in arrays))
    noise = (NoiseModel if "floor" in arrays else _Format2Noise)(
        window,
        arrays["unmixing"] * np.sqrt(arrays["excess"]),
        tuple(arrays[f"filter_{order}"] for order in orders),
        arrays["drift"],
        arrays.get("weights"),
        hum=tuple(arrays["hum"].tolist()),
        degrees_of_freedom=float(arrays["steadiness"]),
        temperature=float(arrays["excess"]),
    )
    laws = tuple(
        ShiftLaw(shifts, period, arrays[f"knots_{axis}"], arrays[f"law_{axis}"])
        for axis, (shifts, period) in enumerate(zip(lattice.shifts, lattice.periods, strict=True))
    )
    unused = Hyperparameters(np.empty(0), np.empty(0))
    variation, counts = float(arrays["variation"]), None
    if "counts" in arrays:
        counts = CountLaw(bool(arrays["counts"][0]), float(arrays["counts"][1]), variation)
    amplitudes = AmplitudeLaw() if counts else AmplitudeLaw(1.0, variation)
    component = Component(arrays["signal"], unused, laws, amplitudes)
    return Model(lattice, noise, (component,), spikes=arrays.get("fixed"), counts=counts)


class _Format2Noise(NoiseModel):
    """In format 2, the weights of a trace's first samples apply to them, not to their
    innovations."""

    def _weighted(self, root: Array) -> Array:
        return root if self.weights is None else root * np.sqrt(self.weights[: root.shape[1]])


@dataclass(frozen=True, eq=False, kw_only=True)
class _Dithered(Data):
    """In format 2, the white noise that is added comes from one stream, in the observations'
    order."""

    variance: float

    def map(self, function: Callable[[Chunk], Answer], stage: str) -> Iterator[Answer]:
        generator = np.random.Generator(np.random.SFC64(self.seed))
        for chunk in super().map(lambda each: each, stage):
            added = (generator.random(chunk.values.shape, np.float32) - 0.5) * math.sqrt(
                12 * self.variance
            )
            added *= True if chunk.present is None else chunk.present[:, None]
            yield function(chunk._replace(values=chunk.values + added))
