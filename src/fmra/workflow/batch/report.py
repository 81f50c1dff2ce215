"""The tables, and one page that shows every recording and needs no network."""

import base64
import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import jinja2
from PIL import Image

from fmra.errors import InputError
from fmra.io.atomic import atomic_path
from fmra.io.text_safety import printable
from fmra.io.writers.hdf5_files import load_result
from fmra.io.writers.text import write_rows
from fmra.plots import style
from fmra.plots.overlays import Profile, plot_overlay
from fmra.results.findings import chief
from fmra.results.types import Result
from fmra.version import __version__
from fmra.workflow.batch.groups import Comparison, comparisons
from fmra.workflow.batch.recording import Places
from fmra.workflow.batch.table import STATUSES, Entry, count_words, entries_of, write_table

# Pictures within the page take about 100 kB each. Any more are loaded from the files beside it.
_MOST_EMBEDDED = 200
_PICTURE_PIXELS = 1200
_JPEG_QUALITY = 85


def run(task: Mapping[str, Any], places: Places) -> None:
    """Write them, from whatever records there are."""
    entries = entries_of(task, places)
    write_table(entries, places)
    compared = comparisons(entries)
    write_rows([Comparison._fields, *compared], places.groups)
    ranked = sorted(entries, key=lambda entry: STATUSES.index(entry.status))
    drawn = [entry for entry in ranked if not entry.record.failure]
    pictures = {
        entry.recording.key: _picture(entry, places, embed=index < _MOST_EMBEDDED)
        for index, entry in enumerate(drawn)
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["short"] = lambda value: "" if value is None else f"{value:z.3g}"
    page = environment.from_string(task["template"]).render(
        sheet=task["sheet"],
        counts=count_words(entries),
        entries=ranked,
        pictures=pictures,
        overlays=_overlays(entries, places),
        compared=compared,
        version=__version__,
    )
    places.folder.mkdir(parents=True, exist_ok=True)
    with atomic_path(places.report) as temporary:
        temporary.write_text(printable(page), encoding="utf-8")


def _picture(entry: Entry, places: Places, embed: bool) -> dict[str, Any]:
    path = places.folder / entry.recording.outputs()["plot"]
    try:
        if embed:
            return _embedded(path)
        with Image.open(path) as image:
            return {"source": entry.recording.links()["plot"], "size": image.size}
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error}). Remove it to have it redrawn.") from error


def _embedded(source: Path | IO[bytes]) -> dict[str, Any]:
    with Image.open(source) as whole:
        image = whole.convert("RGB")
    image.thumbnail((_PICTURE_PIXELS, 2 * _PICTURE_PIXELS))
    content = io.BytesIO()
    image.save(content, "jpeg", quality=_JPEG_QUALITY, subsampling=0, optimize=True)
    encoded = base64.b64encode(content.getvalue()).decode()
    return {"source": f"data:image/jpeg;base64,{encoded}", "size": image.size}


def _overlays(entries: Sequence[Entry], places: Places) -> dict[str, dict[str, Any]]:
    """A picture for each group, in the sheet's order."""
    groups = defaultdict(list)
    for entry in entries:
        if "peak" in entry.record.facts:  # a failure has no shape, nor has a record of noise
            groups[entry.group].append(entry.recording)
    pictures = {}
    for group, recordings in groups.items():
        profiles = [
            Profile.of(each.name, _first_shape(places.folder / each.outputs()["out"]))
            for each in recordings
        ]
        content = io.BytesIO()
        with style.styled():
            style.save(plot_overlay(profiles), content, "png")
        pictures[group] = _embedded(content)
    return pictures


def _first_shape(path: Path) -> Result:
    return chief(load_result(path))
