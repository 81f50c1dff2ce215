"""A module's code in a normal form, whole or in part, and what it imports."""

import ast
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path


@dataclass(frozen=True)
class Code:
    """Text without comments or docstrings, and its imports as (module, name); "*" is all of it."""

    text: str
    imports: tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class _Definition:
    """A statement at the top of a module, or with a `key` one entry of a dict there."""

    code: Code
    binds: frozenset[str]
    reads: frozenset[str]
    key: str | None = None


class Module:
    """A file of Python source, which is parsed and never run."""

    def __init__(self, path: Path, package: str) -> None:
        self.path, self._package = path, package
        self._tree = ast.parse(path.read_bytes(), path)
        self._definitions: dict[str, list[_Definition]] = {}

    @cached_property
    def whole(self) -> Code:
        return self._code(self._tree)

    def part(self, names: Collection[str], table: str, keys: Collection[str]) -> Code:
        """What these names need, if of the dict called `table` only these keys are looked up."""
        if "*" in names:
            return self.whole
        if table not in self._definitions:
            self._definitions[table] = list(self._split(table))
        offered = [each for each in self._definitions[table] if each.key in (None, *keys)]
        needed, count = set(names), -1
        while count < len(needed):
            count = len(needed)
            # A statement that defines nothing is there for its effect.
            kept = [each for each in offered if each.binds & needed or not each.binds]
            needed.update(*(each.reads for each in kept))
        return Code(
            "\n".join(each.code.text for each in kept),
            tuple(pair for each in kept for pair in each.code.imports),
        )

    def _split(self, table: str) -> Iterator[_Definition]:
        """Each name of an import, and each entry of the table, is a definition of its own."""
        for statement in _code_in(self._tree.body):
            value, binds = getattr(statement, "value", None), _bound_by(statement)
            if isinstance(statement, ast.Import | ast.ImportFrom):
                for alias in statement.names:
                    one = type(statement)(**{**vars(statement), "names": [alias]})
                    name = (alias.asname or alias.name).partition(".")[0]
                    yield self._definition(one, {name} - {"*"})
            elif binds == {table} and isinstance(value, ast.Dict):
                for key, entry in zip(value.keys, value.values, strict=True):
                    literal = str(key.value) if isinstance(key, ast.Constant) else None
                    yield self._definition(ast.Dict([key], [entry]), binds, literal)
            else:
                yield self._definition(statement, binds)

    def _definition(self, node: ast.AST, binds: set[str], key: str | None = None) -> _Definition:
        reads = frozenset(each.id for each in ast.walk(node) if isinstance(each, ast.Name))
        return _Definition(self._code(node), frozenset(binds), reads, key)

    def _code(self, node: ast.AST) -> Code:
        imports = tuple(_imports([node, *_without_docstrings(node)], self._package))
        return Code(ast.unparse(node), imports)


def _bound_by(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    targets = getattr(statement, "targets", None) or [getattr(statement, "target", None)]
    names = [name for target in targets for name in getattr(target, "elts", [target])]
    return {name.id for name in names if isinstance(name, ast.Name)}


def _imports(statements: Iterable[ast.AST], package: str) -> Iterator[tuple[str, str]]:
    for node in statements:
        if isinstance(node, ast.Import):
            yield from ((alias.name, "*") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.split(".")
            parts = parents[: len(parents) + 1 - node.level] if node.level else []
            source = ".".join(filter(None, [*parts, node.module]))
            yield from ((source, alias.name) for alias in node.names)


def _code_in(block: list[ast.stmt]) -> list[ast.stmt]:
    return [
        statement
        for statement in block
        if not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant))
    ]


def _without_docstrings(node: ast.AST) -> Iterator[ast.AST]:
    """Drop the bare strings under a node, and yield the statements that remain.

    Leaving expressions unvisited makes this several times quicker than `ast.walk`.
    """
    for name in ("body", "orelse", "finalbody", "handlers", "cases"):
        if block := getattr(node, name, None):
            block[:] = _code_in(block)
            for statement in block:
                yield statement
                yield from _without_docstrings(statement)
