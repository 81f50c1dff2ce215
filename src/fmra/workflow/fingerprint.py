"""Digests of settings and of code, from which the workflow tells what has changed."""

import ast
import hashlib
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_SOURCE_ROOT = Path(__file__).parents[2]

# A new version number alone changes no result.
_IGNORED = {"fmra.version"}


def digest(value: object) -> str:
    """A short name for a value that JSON can hold. It depends on the content alone."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


@cache
def code_digest(*modules: str, root: Path = _SOURCE_ROOT, prefix: str = "") -> str:
    """A digest of the modules and all that they import from `root`, of names that have `prefix`.

    It is taken over syntax trees without docstrings, so comments, layout, file dates and the
    folder's place leave it alone. Nothing is imported. Modules loaded by name at run time, such as
    estimators, are not found: the caller names those that a job uses.
    """
    trees: dict[str, str] = {}
    pending = list(modules)
    while pending:
        module = pending.pop()
        wanted = module.startswith(prefix) and module not in trees and module not in _IGNORED
        if wanted and (parsed := _parse(root, module)):
            trees[module], imported = parsed
            pending.extend(imported)
    return digest(trees)


@cache
def _parse(root: Path, module: str) -> tuple[str, list[str]] | None:
    """A module's code in a normal form, and what it may import; None if it is not under `root`."""
    base = root.joinpath(*module.split("."))
    for path in (base / "__init__.py", base.with_name(f"{base.name}.py")):
        if path.is_file():
            tree = ast.parse(path.read_bytes(), path)
            package = module if path.name == "__init__.py" else module.rpartition(".")[0]
            imported = list(_imports(_without_docstrings(tree), package))
            return ast.unparse(tree), imported
    return None


def _imports(statements: Iterator[ast.AST], package: str) -> Iterator[str]:
    for node in statements:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.split(".")
            parts = parents[: len(parents) + 1 - node.level] if node.level else []
            source = ".".join(filter(None, [*parts, node.module]))
            if source:
                yield source
            # `from package import name` may name a module.
            yield from (f"{source}.{alias.name}".lstrip(".") for alias in node.names)


def _without_docstrings(node: ast.AST) -> Iterator[ast.AST]:
    """Drop the bare strings under a node, and yield the statements that remain.

    Leaving expressions unvisited makes this several times quicker than `ast.walk`.
    """
    for name in ("body", "orelse", "finalbody", "handlers", "cases"):
        if block := getattr(node, name, None):
            block[:] = [
                statement
                for statement in block
                if not (
                    isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
                )
            ]
            for statement in block:
                yield statement
                yield from _without_docstrings(statement)
