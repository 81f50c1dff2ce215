"""TIFF stacks and frames, through tifffile."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fmra.data.blocks import Window
from fmra.data.description import Axis
from fmra.data.layout.choice import Contents, choose, unused_dataset
from fmra.data.names import CHANNEL, OBSERVATION, SAMPLE, observations_first
from fmra.data.options import Request
from fmra.data.stored import Entry, StoredArray, check_any_order, check_size
from fmra.errors import InputError
from fmra.io.arrays import RawArray, Spool, open_binary
from fmra.io.opening import check_complete, check_real, needs, unreadable, volume_or_stack
from fmra.io.readers.tiff_labels import calibrated, channel_names, spatial_axes, stage_position
from fmra.io.readers.tiff_scenes import Scene, are_unlike, chosen, scenes_of


def read_tiff(path: Path, request: Request) -> list[StoredArray]:
    """Open a series of frames in place or, if it is compressed or scattered, copy it."""
    import tifffile  # slow to import

    try:
        with _complaints() as complaints, tifffile.TiffFile(path) as file:
            scenes = scenes_of(path, file, request)
            files = frozenset().union(*(scene.files for scene in scenes))
            if len(files) > 1 and files == set(request.paths):
                request = replace(request, files=1)
            arrays = _chosen(path, file, scenes, request)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each codec raises errors of its own
        if "imagecodecs" in str(error):
            raise needs(path, f"is compressed ({error})", "imagecodecs") from error
        raise unreadable(path, "a TIFF file", error) from error
    if len(request.paths) > 1:  # the files of a series that were not given need not be there
        complaints = [text for text in complaints if "series is missing" not in text]
    if complaints:
        raise unreadable(path, "a TIFF file", complaints[0])
    return [replace(stored, files=files) for stored in arrays]


def _chosen(path: Path, file: Any, scenes: list[Scene], request: Request) -> list[StoredArray]:
    dataset, opened = request.options.dataset, partial(_open, path, file, Spool(), request)
    if len(scenes) == 1:
        stored = opened(scenes[0])
        stored = stored if dataset in (*scenes[0].names, "*") else unused_dataset(stored, dataset)
        return _by_file(stored, scenes[0], request)
    if are_unlike(scenes) or any(dataset == scene.names[0] for scene in scenes):
        found = chosen(path, scenes, dataset)
        return [replace(opened(each), source=f"{path}:{each.names[0]}") for each in found]
    entries = {each.names[-1]: Entry(each.shape, partial(opened, each)) for each in scenes}
    arrays = choose(path, Contents(entries), request)
    if dataset is None and len(arrays) > 1 and scenes[0].is_stack:
        doubt = (
            f"The file's {len(arrays):,} stacks were pooled. If they show different places, choose "
            "one with --dataset image1; if not, give --dataset 'image*'."
        )
        return [replace(stored, warnings=(*stored.warnings, doubt)) for stored in arrays]
    return arrays


def _by_file(stored: StoredArray, scene: Scene, request: Request) -> list[StoredArray]:
    """Frames that have a file each keep its name, and come in the order that was given."""
    (count, *rest), rows = stored.array.shape, {file: row for row, file in enumerate(scene.files)}
    frames = stored.labels[0].role == OBSERVATION and len(rows) == len(scene.pages) == count > 1
    if not frames or not rows.keys() <= request.paths.keys():
        return [stored]
    axes = tuple(range(1 + len(rest)))
    return [
        replace(
            stored,
            array=Window(stored.array, (range(row, row + 1), *map(range, rest)), axes),
            source=str(given),
        )
        for file, given in request.paths.items()
        if (row := rows.get(file)) is not None
    ]


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """Catch what tifffile only logs when it stops at a broken frame, and gives those before it."""
    found: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if any(word in message for word in ("page offset", "corrupted", "missing")):
            found.append(message)
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield found
    finally:
        logger.removeFilter(keep)


def _open(path: Path, file: Any, spool: Spool, request: Request, scene: Scene) -> StoredArray:
    source, series, shape = str(path), scene.series, scene.shape
    letters = "".join(letter for letter, _ in scene.sizes)
    check_real(source, series.dtype)
    roles = _roles(path, letters, shape, request)
    single = OBSERVATION not in roles
    if request.options.roles is None:
        ordered = tuple(shape[axis] for axis in observations_first(roles))
        check_size(source, (1,) * single + ordered)
    check_any_order(source, shape)
    in_place = shape == series.shape and scene.files == (path.resolve(),)
    in_place = in_place and series.dataoffset is not None
    if in_place:
        dtype = series.dtype.newbyteorder(file.byteorder)
        check_complete(source, path.stat().st_size - series.dataoffset, shape, dtype)
        array = RawArray(partial(open_binary, path.absolute()), series.dataoffset, shape, dtype)
    else:
        spool.reserve(source, math.prod(shape) * series.dtype.itemsize)
        pages = scene.pages if scene.kept else range(len(series))
        frames = (series.asarray(key=page).ravel() for page in pages)
        with warnings.catch_warnings():  # tifffile opens each file of a series again by itself
            warnings.filterwarnings("ignore", ".*reading array from closed file")
            flat = spool.store(frames, (), series.dtype)
        check_complete(source, flat.shape[0] * flat.dtype.itemsize, shape, flat.dtype)
        array = RawArray(flat.opener, flat.offset, shape, flat.dtype)
    known, names, traits = spatial_axes(file, series, scene.image), channel_names(scene.image), {}
    if "C" in series.axes[: len(scene.kept)] and len(names) == series.shape[series.axes.index("C")]:
        names = tuple(names[index] for index in scene.kept[series.axes.index("C")])
    if "C" in letters and len(names) == shape[letters.index("C")]:
        known["C"] = Axis(names=names)
    elif len(names) == 1:
        traits["channel"] = names[0]
    if scene.is_stack and not single and request.options.dataset is None:
        traits["stage position"] = stage_position(scene.image)
    axes = tuple(
        replace(known.get(letter, Axis()), role=role)
        for letter, role in zip(letters, roles, strict=True)
    )
    # A result that was saved beside the frames would pass for one more.
    stray = single and not request.alone and series.keyframe.software.startswith("fmra ")
    doubts = ("This image is a result of fmra. If it is no observation, move it away.",) * stray
    stored = StoredArray(
        array, source, axes, warnings=doubts, single=single, laid_out=True, held=not in_place
    )
    return calibrated(replace(stored, traits=traits), file)


def _roles(path: Path, letters: str, shape: tuple[int, ...], request: Request) -> list[str]:
    """From tifffile's letters. ImageJ calls the frames of a plain stack slices, or channels."""
    roles = [SAMPLE if letter in "ZYX" else CHANNEL if letter in "CS" else "" for letter in letters]
    stack = request.options.stack
    if "" in roles:
        frames = letters.index("T") if "T" in letters else roles.index("")
        roles[frames] = SAMPLE if stack is False and letters[frames] != "T" else OBSERVATION
    elif letters[0] != "Y" and (stack or (stack is None and request.alone)):
        roles[0] = OBSERVATION
    elif "Z" in letters and stack is None and request.options.roles is None:
        raise volume_or_stack(path, shape)
    return [role or SAMPLE for role in roles]
