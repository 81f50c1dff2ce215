"""Outputs that appear whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path to write, and rename it to `path` if the block succeeds.

    The temporary file is hidden and lies beside `path`, since a rename is atomic only within one
    file system. It keeps the suffix, from which many libraries choose the format. If the block
    fails, it is removed and an earlier file at `path` is left as it was.
    """
    target = Path(path).resolve()  # write through a symbolic link rather than replace it
    name = f".{target.stem[:40]}.{secrets.token_hex(4)}.partial{Path(path).suffix}"
    temporary = target.with_name(name)
    try:
        yield temporary
        # Without this, a power cut could leave the new name on a file with no content.
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.errno in _NO_ROOM and error.filename in (None, str(temporary)):
            error.filename = os.fspath(path)
        raise
    finally:
        temporary.unlink(missing_ok=True)
