"""Run the examples in README.md and docs/*.md.

Every block fenced as ``python`` or ``sh`` runs; blocks with any other label, such as ``console``
or ``text``, do not. A page's blocks run in order in one empty temporary folder, and its Python
blocks share their variables. Label a block ``console`` if it installs, is slow or needs a clone.
"""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\S*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def program(page):
    """The page's examples as one Python program, whose tracebacks give the page's lines."""
    text = page.read_text(encoding="utf-8")
    steps = []
    for block in FENCE.finditer(text):
        code = "\n" * text.count("\n", 0, block.start(3)) + textwrap.dedent(block[3])
        if block[2] == "python":
            steps.append(f"exec(compile({code!r}, {str(page)!r}, 'exec'), variables)")
        elif block[2] == "sh":
            steps.append(f"subprocess.run(['sh', '-ec', {code!r}, {page.name!r}], check=True)")
    return steps and "\n".join(
        ["import subprocess", "variables = {'__name__': '__main__'}", *steps]
    )


def run_examples(page, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        [sys.executable, "-c", program(page)],
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("page", [page for page in PAGES if program(page)], ids=lambda p: p.name)
@pytest.mark.slow
def test_examples_run(page, tmp_path):
    process = run_examples(page, tmp_path)
    assert process.returncode == 0, process.stdout + process.stderr


@pytest.mark.parametrize(("label", "fails"), [("sh", True), ("python", True), ("console", False)])
def test_a_broken_example_fails_unless_it_is_only_shown(tmp_path, label, fails):
    page = tmp_path / "page.md"
    page.write_text(f"```sh\ntrue\n```\n\n- Then:\n  ```{label}\n  nonsense\n  true=1\n  ```\n")
    assert bool(run_examples(page, tmp_path).returncode) == fails


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
def test_the_site_does_not_build_with_a_broken_link_or_anchor(tmp_path):
    for name in ("docs", "config", "src", "tests", "workflow"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.pyc"))
    for path in filter(Path.is_file, ROOT.iterdir()):
        shutil.copy(path, tmp_path)
    broken = {
        "docs/speed.md": ["absent.md", "method.md#no-heading", "../config/absent.yaml"],
        "README.md": ["config/README.md#no-key", "docs/images/absent.png"],
    }
    for page, links in broken.items():
        with (tmp_path / page).open("a", encoding="utf-8") as file:
            file.writelines(f"\n[A link]({link})\n" for link in links)
    command = [sys.executable, "-m", "mkdocs", "build", "--strict"]
    build = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert build.returncode
    assert "Aborted with 5 warnings" in build.stdout + build.stderr
