"""Decode a text file into its lines, whatever its encoding and line ends."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from fmra.data.stored import Line
from fmra.errors import InputError
from fmra.io.opening import GZIP_SIGNATURE, unpacking

# A file with no line ends must not be read into memory whole.
MAX_LINE_CHARACTERS = 2**25
GUESSED_ENCODING = "cp1252"
_SNIFF_BYTES = 2**16
# A quote that stays open for longer is a slip, not a cell with line breaks.
_LINES_IN_A_CELL = 8
# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# A spreadsheet's error values, such as #N/A, are cells rather than comments.
_COMMENT = re.compile(r'"?\s*(#(?!N/A|NUM!|DIV/0!|VALUE!|REF!|NAME\?|NULL!)|%|//)')
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"([^"]|"")*$')
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def content_lines(path: Path, raw: IO[bytes]) -> Iterator[Line]:
    """The lines of a plain or gzipped text file, apart from blank ones and comments."""
    try:
        compressed = raw.read(len(GZIP_SIGNATURE)) == GZIP_SIGNATURE
        raw.seek(0)
        stream = gzip.GzipFile(fileobj=raw) if compressed else raw
        encoding = encoding_of(path, stream.read(_SNIFF_BYTES))
        stream.seek(0)
        # Digits are the same in every code page, so a wrong guess can garble only names.
        with io.TextIOWrapper(stream, encoding, errors="replace") as text:
            yield from _lines(path, text)
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{path} is a damaged or truncated gzip file ({error}). Copy or save it again."
        ) from error


def encoding_notes(path: Path) -> tuple[str, ...]:
    """Own up to a guess at the code page."""
    with unpacking(path) as stream:
        guessed = encoding_of(path, stream.read(_SNIFF_BYTES)) == GUESSED_ENCODING
    return ("took the text for Western European (save it as UTF-8 if names are wrong)",) * guessed


def has_content(line: str) -> bool:
    """Whether a line is neither blank nor a comment."""
    return bool(line.strip(" \t,;|\xa0")) and not _COMMENT.match(line)


def _lines(path: Path, text: IO[str]) -> Iterator[Line]:
    number = 0
    while line := text.readline(MAX_LINE_CHARACTERS):
        number += 1
        if len(line) == MAX_LINE_CHARACTERS:
            raise InputError(
                f"{path}, line {number}: longer than the limit of {MAX_LINE_CHARACTERS:,} "
                "characters. Put one observation on each line, or use .npy or HDF5."
            )
        # Joining files leaves byte-order marks inside, and DOS ends a file with Ctrl-Z.
        line = line.strip("\n\ufeff\x1a")
        if not has_content(line):
            continue
        first = number
        while line.count('"') % 2 and _OPEN_QUOTE.search(line):  # a cell with a line break
            if number - first == _LINES_IN_A_CELL or not (rest := text.readline(_SNIFF_BYTES)):
                raise InputError(f"{path}, line {first}: a quote is never closed. Remove it.")
            line += " " + rest.rstrip("\n")
            number += 1
        yield Line(first, line)


def encoding_of(path: Path, head: bytes) -> str:
    """The encoding that a file's first bytes show, or else `GUESSED_ENCODING`."""
    encoding = next((name for marks, name in _MARKS if head.startswith(marks)), None)
    if encoding is None and head.count(0) > len(head) // 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(head)
            encoding = "utf-8"
        except UnicodeDecodeError:
            encoding = GUESSED_ENCODING
    sample = head.decode(encoding, errors="replace")
    if _CONTROL.search(sample):
        raise InputError(
            f"{path} is in a binary format that fmra does not read, or is damaged. "
            "Save the data as CSV, .xlsx, .npy, .npz, HDF5, MATLAB, MRC or TIFF."
        )
    return encoding
