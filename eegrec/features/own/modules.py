"""The user's own modules that a plug-in imports: finding their files, and reloading them."""

import ast
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

import psutil

from eegrec.errors import InputError


class SourceFile(NamedTuple):
    path: str
    digest: str


def is_own(module: str, file: str | None, package: str) -> bool:
    """Whether a module is the user's: of the plug-in's own `package`, or of no installed one."""
    top = module.partition(".")[0]
    if top == package:
        return True
    if top == "eegrec" or top in sys.stdlib_module_names:
        return False
    return not file or not any(Path(file).is_relative_to(place) for place in _libraries())


@cache
def _libraries() -> list[str]:
    return [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("purelib")]


def source_files(modules: Iterable[str], package: str = "") -> dict[str, SourceFile]:
    """Find the files of those `modules` that are the user's own, and of all that they import.

    Each comes after those that it imports. No module is run.
    """
    found, seen = dict[str, SourceFile](), set[str]()

    def visit(name: str) -> None:
        if not name or name in seen:
            return
        seen.add(name)
        visit(name.rpartition(".")[0])
        spec = _spec(name)
        if spec and (path := _file_of(spec)) and is_own(name, str(path), package):
            for imported in imports_in(source := path.read_bytes(), spec.parent or ""):
                visit(imported)
            found[name] = SourceFile(str(path), hashlib.sha256(source).hexdigest())

    for name in sorted(modules):
        visit(name)
    return found


@lru_cache(1024)
def imports_in(source: bytes, package: str = "") -> list[str]:
    """List what a file may import, also inside functions. Some names are not those of modules."""
    with suppress(SyntaxError, ValueError):  # importing it will say so
        return [name for node in ast.walk(ast.parse(source)) for name in _imported(node, package)]
    return []


def _imported(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.level <= len(package and package.split(".")):
        base = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{base}.{alias.name}" for alias in node.names)


def _spec(name: str) -> ModuleSpec | None:
    """As `find_spec`, which would run the packages above a module."""
    parent = name.rpartition(".")[0]
    with suppress(ValueError, KeyError):  # a module with no spec, such as a notebook's
        if not parent or name in sys.modules:
            return find_spec(name)
        if (above := _spec(parent)) and above.submodule_search_locations:
            return PathFinder.find_spec(name, above.submodule_search_locations)
    return None


def _file_of(spec: ModuleSpec) -> Path | None:
    path = Path(spec.origin or "")
    return path if path.suffix == ".py" and path.is_file() else None


def refresh(files: Mapping[str, SourceFile]) -> None:
    """Make sure that this process runs these versions of the modules.

    A notebook or a scheduler's worker may have imported them before they were edited. They are
    then run again, in place, as by `importlib.reload`.
    """
    # The system's clock gives the start of a process only to about a second.
    loaded, is_stale, started = {}, False, psutil.Process().create_time() - 2
    for name, wanted in files.items():
        if not (spec := _spec(name)) or not (path := _file_of(spec)):
            continue
        if hashlib.sha256(source := path.read_bytes()).hexdigest() != wanted.digest:
            raise InputError(f"{path} is not as it was when and where the run began")
        if name in sys.modules:
            loaded[name] = spec, compile(source, path, "exec", dont_inherit=True)
            is_newer = max(path.stat().st_mtime, path.stat().st_ctime) > started
            is_stale |= is_newer and spec.loader_state != wanted.digest
    for name, (spec, code) in loaded.items() if is_stale else ():
        exec(code, vars(sys.modules[name]))
        spec.loader_state = files[name].digest
