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


def test_installed_neighbours_are_not_the_source(tmp_path):
    def digest(folder, neighbour):
        root = tmp_path / neighbour / folder
        (root / "pack").mkdir(parents=True)
        (root / "pack/__init__.py").write_text("import package_too\n")
        (root / "package_too.py").write_text(f"{neighbour} = 1\n")
        return code_digest("pack", root=root)

    assert digest("site-packages", "old") == digest("site-packages", "new")
    assert digest("own", "old") != digest("own", "new")


LAWS = """
from fmra.model.signals import f1
def flat(t): return 1
def helper(t): return 2
def tilted(t): return helper(t)
SHIFT_LAWS = {"uniform": flat, "skewed": tilted, "peaked": f1}
"""
CATALOGUES = {
    "stage.py": "from fmra.model.shifts import SHIFT_LAWS\n",
    "model/shifts.py": LAWS,
    "model/signals.py": "def f1(t): return 3\ndef f2(t): return 4\n",
}


@pytest.mark.parametrize(
    ("name", "old", "new", "users"),
    [
        ("model/shifts.py", "f1}", 'f1, "new": helper}\nimport math\ndef more(): pass', []),
        ("model/shifts.py", "import f1", "import f1, f2", []),
        ("model/shifts.py", "return 1", "return 5", ["uniform"]),
        ("model/shifts.py", "return 2", "return 5", ["skewed"]),
        ("model/signals.py", "return 3", "return 5", ["peaked"]),
        ("model/signals.py", "return 4", "return 5", []),
        ("model/shifts.py", "f1}", "f1}\nSHIFT_LAWS.clear()", ["uniform", "skewed", "peaked"]),
    ],
)
def test_of_a_catalogue_only_the_chosen_entries_count(tmp_path, name, old, new, users):
    edited = CATALOGUES | {name: CATALOGUES[name].replace(old, new)}
    for folder, files in (("before", CATALOGUES), ("after", edited)):
        (tmp_path / folder / "fmra/model").mkdir(parents=True)
        for path, text in files.items():
            (tmp_path / folder / "fmra" / path).write_text(text)

    def changed(choices):
        digests = {code_digest("fmra.stage", root=root, choices=choices) for root in roots}
        return len(digests) == 2

    roots = list(tmp_path.iterdir())
    assert [law for law in ("uniform", "skewed", "peaked") if changed(frozenset([law]))] == users
    assert changed(None)
