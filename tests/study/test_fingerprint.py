"""Digests of code follow imports, and nothing but code."""

import itertools

import pytest

from fmra.workflow.fingerprint import code_digest

FILES = {
    "pack/__init__.py": "",
    "pack/stage.py": "from pack import direct\ndef f():\n    from .late import x\n    return x\n",
    "pack/direct.py": "import numpy\nimport pack.deep\n",
    "pack/deep.py": "import pack.stage\nVALUE = 1\n",
    "pack/late.py": "x = 1\n",
    "pack/unused.py": "y = 1\n",
}


@pytest.fixture
def digest_with(tmp_path):
    roots = (tmp_path / str(index) for index in itertools.count())

    def digest(changes):
        root = next(roots)
        (root / "pack").mkdir(parents=True)
        for name, text in (FILES | changes).items():
            (root / name).write_text(text)
        return code_digest("pack.stage", root=root)

    return digest


@pytest.mark.parametrize("name", ["stage", "direct", "deep", "late"])
def test_code_that_is_imported_counts(digest_with, name):
    path = f"pack/{name}.py"
    assert digest_with({path: FILES[path] + "z = 2\n"}) != digest_with({})


def test_comments_docstrings_layout_and_other_modules_do_not(digest_with):
    changes = {"pack/late.py": '"""Words."""\n\nx = (\n    1  # why\n)\n', "pack/unused.py": ""}
    assert digest_with(changes) == digest_with({})
