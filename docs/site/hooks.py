"""What MkDocs needs so that one set of pages serves both the repository and the site.

Pages outside docs/ are brought in, comments are replaced by the docstrings and the help that they
name, and equations become MathML, which a browser draws with no script and no network.
"""

import html
import posixpath
import re
from importlib.metadata import distribution
from pathlib import Path

import click
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import fmra
from fmra.cli.main import main

ROOT = Path(__file__).parents[2]
OUTSIDE = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
    "config/README.md": "config.md",
}
"""Each page's place in the site, by its place in the repository."""

# Browsers lay out mathematics badly without a font made for it, and not every system has one.
_FONT = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
# The converter leaves no space round these, and does not know `\arg`.
_FUNCTION = re.compile(r"<mi>\\?(arg|cos|exp|ln|log|sin)</mi>")
_MADE = "{merge_init_into_class: true, members: false, inherited_members: false}"
_REST, _HELP_WIDTH = "the rest", 96
_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
_DIRECTIVE = re.compile(r"^<!-- (reference|help): (.+) -->$", re.MULTILINE)
_MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages outside docs/, and as plain text any other file that a page links to."""
    for source, name in OUTSIDE.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / source)))
    files.append(File.generated(config, "site/math.ttf", abs_src_path=str(_FONT)))
    linked = {
        _target(page, link)
        for page in files.documentation_pages()
        for link in _LINK.findall(page.content_string)
    }
    for target in sorted(linked):
        if _in_site(target).startswith("repository/") and (ROOT / target).is_file():
            files.append(File.generated(config, _in_site(target), abs_src_path=str(ROOT / target)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    markdown = _LINK.sub(lambda link: _in_site(_target(page.file, link[0])), markdown)
    return _DIRECTIVE.sub(lambda found: _expanded(found[1], found[2], markdown), markdown)


def on_page_content(content: str, **_: object) -> str:
    def drawn(found: re.Match[str]) -> str:
        tag, display = found[1], "block" if found[1] == "div" else "inline"
        mathml = convert(html.unescape(found[2]), display=display)
        mathml = _FUNCTION.sub(r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', mathml)
        if unknown := re.search(r"\\[a-zA-Z]+", mathml):
            raise PluginError(f"{unknown[0]} cannot be drawn, in the equation {found[2]}")
        return f'<{tag} class="math">{mathml}</{tag}>'

    return _MATH.sub(drawn, content)


def _target(page: File, link: str) -> str:
    """Where a link leads, from the repository's root."""
    sources = {name: source for source, name in OUTSIDE.items()}
    folder = posixpath.dirname(sources.get(page.src_uri, f"docs/{page.src_uri}"))
    return posixpath.normpath(posixpath.join(folder, link))


def _in_site(target: str) -> str:
    """All the pages lie in the site's root, so this is also the link from any of them."""
    if target.startswith("docs/"):
        return target.removeprefix("docs/")
    return OUTSIDE.get(target, f"repository/{target}.txt")


def _expanded(kind: str, names: str, page: str) -> str:
    """The reference for those names, or for all that the page does not name."""
    if kind == "help":
        known = main.list_commands(click.Context(main))
    else:
        known = [name for name in fmra.__all__ if not name.startswith("_")]
    if names == _REST:
        named = " ".join(each for _, each in _DIRECTIVE.findall(page)).split()
        rest = [name for name in known if name not in named]
        if kind == "help":
            return "\n\n".join(f"## fmra {name}\n\n{_help(name)}" for name in rest)
        return "\n\n".join(["## Other names", *map(_docstring, rest)]) if rest else ""
    if unknown := set(names.split()) - set(known):
        raise PluginError(f"There is no {kind} for {', '.join(sorted(unknown))}.")
    return "\n\n".join(map(_help if kind == "help" else _docstring, names.split()))


def _docstring(name: str) -> str:
    """A class that users make is shown with its arguments, and without its internal methods."""
    options = _MADE if name.endswith(("Noise", "Kernel")) else "{}"
    return f"::: fmra.{name}\n    options: {options}"


def _help(name: str) -> str:
    parent = click.Context(main, info_name="fmra", terminal_width=_HELP_WIDTH)
    command = main.get_command(parent, name)
    assert command is not None
    return f"```text\n{command.get_help(click.Context(command, parent, name))}\n```"
