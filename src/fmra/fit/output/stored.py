"""One class of a fitted model as named arrays, and new observations placed by it."""

import numpy as np

from fmra.fit.data import Data
from fmra.fit.inference.whitened import Whitened
from fmra.fit.model.model import Model, Shape
from fmra.fit.model.shift_law import Law
from fmra.fit.noise.precision import NoiseTerm
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.output.summaries import places, recentred
from fmra.model.arrays import Array
from fmra.moments.observations import Observations


def as_arrays(model: Model, index: int, data: Data, centre: Array, unit: float) -> dict[str, Array]:
    """``centre`` is the mean shift in the lattice's frame, and ``unit`` the mean amplitude."""
    lattice, noise, shape = model.lattice, model.noise, model.shapes[index]
    arrays = {
        "lattice": [lattice.window, lattice.reach, lattice.fineness],
        "periodic": int(lattice.periodic),
        "scale": data.scale,
        "dither": data.dither,
        "signal": shape.signal,
        "variation": shape.variation,
        "centre": centre,
        "unit": unit,
        "fixed": model.fixed,
        **{
            name: getattr(noise, name)
            for name in ("unmixing", "drift", "weights", "steadiness", "hum", "excess")
        },
        **{f"filter_{order}": taps for order, taps in enumerate(noise.filters)},
        **{f"law_{axis}": law.values for axis, law in enumerate(shape.laws)},
        **{f"knots_{axis}": law.knots for axis, law in enumerate(shape.laws)},
    }
    return {name: np.asarray(values) for name, values in arrays.items() if values is not None}


def located(
    arrays: dict[str, Array], observations: Observations
) -> tuple[Array, Array, Array | None]:
    """The shifts (N, d) and their errors, in samples, and the amplitudes if the model has them."""
    window, reach, fineness = map(tuple, arrays["lattice"].tolist())
    lattice = Lattice(window, reach, fineness, bool(arrays["periodic"]))
    filters = tuple(
        arrays[f"filter_{order}"]
        for order in range(sum(name.startswith("filter_") for name in arrays))
    )
    noise = NoiseTerm(
        window,
        arrays["unmixing"],
        filters,
        arrays["drift"],
        arrays.get("weights"),
        float(arrays["steadiness"]),
        tuple(arrays["hum"].tolist()),
        float(arrays["excess"]),
    )
    laws = tuple(
        Law(shifts, period, arrays[f"knots_{axis}"], arrays[f"law_{axis}"])
        for axis, (shifts, period) in enumerate(zip(lattice.shifts, lattice.periods, strict=True))
    )
    shape = Shape(arrays["signal"], laws, variation=float(arrays["variation"]))
    model = Model(lattice, noise, (shape,), arrays.get("fixed"))
    found = places(
        model, Whitened.of(Data(observations, arrays["scale"], float(arrays["dither"])), model)
    )
    amplitudes = found.amplitudes / arrays["unit"] if shape.variation else None
    return recentred(found.shifts, arrays["centre"], lattice), found.errors, amplitudes
