"""The scenes of a TIFF: its series, a stage position at a time, within the files that were given.

An OME series may lie in many files, each of which describes all of it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from fmra.data.options import Request
from fmra.errors import InputError
from fmra.io.readers.tiff_labels import ome_images, stage_position

# tifffile's letters for Micro-Manager's positions and a mosaic's tiles.
_PLACES = "RM"
_NAMES_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Scene:
    """A series, or a part of one.

    Attributes
    ----------
    names
        Any of which `--dataset` may give.
    kept
        For each axis of the series that counts its pages, the positions along it.
    files
        Those that hold these pages, in their order.
    """

    series: Any
    image: Element | None
    names: tuple[str, ...]
    kept: tuple[NDArray[np.intp], ...]
    files: tuple[Path, ...]

    @property
    def pages(self) -> list[int]:
        """Their positions in the series."""
        counts = self.series.shape[: len(self.kept)]
        return np.arange(math.prod(counts)).reshape(counts)[np.ix_(*self.kept)].ravel().tolist()

    @property
    def sizes(self) -> list[tuple[str, int]]:
        """The letter and the length of each axis, but for those that were cut to one page."""
        shape = (*map(len, self.kept), *self.series.shape[len(self.kept) :])
        axes = zip(self.series.axes, shape, self.series.shape, strict=True)
        return [(letter, size) for letter, size, whole in axes if size > 1 or size == whole]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(size for _, size in self.sizes)

    @property
    def is_stack(self) -> bool:
        """Whether it has several frames or slices."""
        return any(letter not in "CSYX" for letter, _ in self.sizes)


def scenes_of(path: Path, file: Any, request: Request) -> list[Scene]:
    """A file that is given alone stands for all those of its series."""
    found = []
    for number, (series, image) in enumerate(zip(file.series, ome_images(file), strict=True), 1):
        names = (*filter(None, [series.name]), f"image{number}")
        homes = _homes(path, series, spread=file.is_ome or series.is_multifile)
        given = np.ones(homes.shape, bool)
        if request.paths and not request.alone:
            given = np.vectorize(request.paths.__contains__)(homes)
        if not given.any():
            continue
        whole = Scene(series, image, names, (), ())
        for scene, within in _places(whole, given):
            kept = tuple(np.unique(index) for index in np.nonzero(within)) if within.ndim else ()
            files = tuple(dict.fromkeys(filter(None, homes[within].tolist())))
            if not within[np.ix_(*kept)].all():
                raise InputError(
                    f"{path} is one file of a series with the axes {series.axes}, and the files "
                    "given lack some channels or slices of its frames. Give all those of each."
                )
            found.append(replace(scene, kept=kept, files=files))
    return found


def _homes(path: Path, series: Any, spread: bool) -> NDArray[Any]:
    """The file of each page, along the axes that count pages; None for a page that is absent."""
    shape = series.shape
    counted = next(
        (shape[:at] for at in range(len(shape)) if math.prod(shape[:at]) == len(series)), ()
    )
    homes = np.full(counted, path.resolve(), object)
    if spread and counted:
        resolved = cache(lambda name: Path(name).resolve())
        homes.flat[:] = [
            None if one is None else resolved(one.parent.filehandle.path) for one in series
        ]
    return homes


def _places(scene: Scene, given: NDArray[np.bool_]) -> Iterator[tuple[Scene, NDArray[np.bool_]]]:
    """Each stage position with the pages that are its own."""
    letters = scene.series.axes[: given.ndim]
    axis = next((at for at, letter in enumerate(letters) if letter in _PLACES), None)
    if axis is None:
        yield scene, given
        return
    places = np.indices(given.shape)[axis]
    for place in np.unique(places[given]):
        yield replace(scene, names=(f"position{place + 1}",)), given & (places == place)


def are_unlike(scenes: list[Scene]) -> bool:
    """Whether the file says that these show different places, and are not one movie's frames."""
    placed = any(letter in _PLACES for scene in scenes for letter in scene.series.axes)
    stacks = any(scene.image is not None and scene.is_stack for scene in scenes)
    return placed or stacks or len({stage_position(scene.image) for scene in scenes}) > 1


def chosen(path: Path, scenes: list[Scene], dataset: str | None) -> list[Scene]:
    """The scene of that name, or all that match it as a pattern."""
    found = [scene for scene in scenes if dataset in scene.names] or [
        scene for scene in scenes if any(fnmatchcase(name, dataset or "") for name in scene.names)
    ]
    if found:
        return found
    listed = ", ".join(f"{scene.names[0]!r} {scene.shape}" for scene in scenes[:_NAMES_SHOWN])
    lack = "" if dataset is None else f" None is named {dataset!r}."
    raise InputError(
        f"{path} holds {len(scenes):,} scenes, such as stage positions: {listed}.{lack} Choose one "
        "with --dataset NAME, or pool them with --dataset '*'."
    )
