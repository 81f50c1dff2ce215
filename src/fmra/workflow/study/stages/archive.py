"""Stage: results, config, environment and source in one file, with their checksums."""

import gzip
import hashlib
import io
import tarfile
from pathlib import Path
from typing import Any

import jinja2

from fmra.io.atomic import atomic_path
from fmra.workflow.study.stages.settings import as_yaml

_FOLDER = "fmra-archive"
# The start of 2000. A wheel cannot be built from files older than 1980.
_EPOCH = 946_684_800


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Pack the inputs under ``results/``, and the task's files and texts under their names.

    Every member has one date and no owner, so equal contents give equal files.
    """
    results = outputs[0].parent
    members = {f"results/{path.relative_to(results)}": path.read_bytes() for path in inputs}
    members |= {name: Path(path).read_bytes() for name, (path, _) in task["files"].items()}
    texts = {"inputs/config.yaml": as_yaml(task["config"]), "requirements.txt": task["pins"]}
    environment = jinja2.Environment(undefined=jinja2.StrictUndefined, keep_trailing_newline=True)
    for name, template in task["templates"].items():
        texts[name] = environment.from_string(template).render(task["facts"])
    members |= {name: text.encode() for name, text in texts.items()}
    sums = (f"{hashlib.sha256(members[name]).hexdigest()}  {name}\n" for name in sorted(members))
    members["SHA256SUMS"] = "".join(sums).encode()
    with (
        atomic_path(outputs[0]) as temporary,
        temporary.open("wb") as file,
        gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed,
        tarfile.open(fileobj=packed, mode="w") as archive,
    ):
        for name, content in sorted(members.items()):
            member = tarfile.TarInfo(f"{_FOLDER}/{name}")
            member.size, member.mtime = len(content), _EPOCH
            archive.addfile(member, io.BytesIO(content))
