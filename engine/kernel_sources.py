"""Finds the source files that are compiled into kernels, without importing them.

numba freezes every function and constant that a kernel names into its machine code. So this starts at the kernels, and
follows each name to the statements that define it, in the same file or through an import.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

_COMPILING = ("kernel", "routine", "inlined", "cached_table")
"""A statement that uses one of these names makes something that is kept in the cache."""
_MAY_COMPILE = re.compile(rf"numba|llvmlite|engine\.jit|{_COMPILING[-1]}".encode())
_EVERY_NAME = "*"

_Name = tuple[Path, str]
"""A name at the top level of a file, with that file's path."""


def compiled_in(engine: Path, packages: Iterable[str]) -> set[Path]:
    """Return the files that the kernels of these packages of the engine depend on, including the kernels' own files."""
    paths = (path for package in packages for path in (engine / package).rglob("*.py"))
    starts = [path for path in paths if _MAY_COMPILE.search(path.read_bytes())]
    waiting = [name for path in starts for name in _module(engine, path).compiled]
    reached: set[_Name] = set()
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting.extend(_module(engine, name[0]).needs(name[1]))
    return {path for path, _ in reached}


class _Module:
    """Records, for each top-level name of one file, the names that its definition uses."""

    def __init__(self, engine: Path, path: Path) -> None:
        self._engine, self._path = engine, path
        self._needs: dict[str, set[_Name]] = defaultdict(set)
        self._compiling = set(_COMPILING)
        self.compiled: set[_Name] = set()
        """The names used by statements that define a kernel, fill a cached table or extend numba."""
        for statement in ast.parse(path.read_bytes()).body:
            self._read(statement)

    def needs(self, name: str) -> set[_Name]:
        return set().union(*self._needs.values()) if name == _EVERY_NAME else self._needs[name]

    def _read(self, statement: ast.stmt) -> None:
        words = set()
        for node in ast.walk(statement):
            if isinstance(node, ast.Name):
                words.add(node.id)
            elif isinstance(node, ast.Attribute) and node.attr in _COMPILING:
                words.add(node.attr)
            elif isinstance(node, ast.Import | ast.ImportFrom):
                self._read_import(node)
        used = {(self._path, word) for word in words}
        for name in _names_set_by(statement):
            self._needs[name] |= used
        if words & self._compiling:
            self.compiled |= used

    def _read_import(self, node: ast.Import | ast.ImportFrom) -> None:
        origin: list[str] = []
        if isinstance(node, ast.ImportFrom):
            here = self._path.relative_to(self._engine.parent).parts
            origin = [*(here[: -node.level] if node.level else ()), *(node.module.split(".") if node.module else ())]
        for alias in node.names:
            name = alias.asname or alias.name.partition(".")[0]
            parts = [*origin, *alias.name.split(".")]
            if parts[0] in ("numba", "llvmlite"):
                self._compiling.add(name)
            elif parts[0] == self._engine.name:
                if module := self._file_of(parts):
                    self._needs[name].add((module, _EVERY_NAME))
                elif module := self._file_of(parts[:-1]):
                    self._needs[name].add((module, parts[-1]))

    def _file_of(self, parts: list[str]) -> Path | None:
        place = self._engine.parent.joinpath(*parts)
        return next((path for path in (place.with_suffix(".py"), place / "__init__.py") if path.is_file()), None)


_module = cache(_Module)


def _names_set_by(statement: ast.stmt) -> Iterator[str]:
    """Yield the names that a top-level statement sets.

    A statement such as a loop or a call may fill any table that it names, so it counts as setting them all.
    """
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        yield statement.name
        return
    parts: list[ast.AST] = [statement]
    if isinstance(statement, ast.Assign):
        parts = [*statement.targets]
    elif isinstance(statement, ast.AnnAssign):
        parts = [statement.target]
    for node in (node for part in parts for node in ast.walk(part)):
        if isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
