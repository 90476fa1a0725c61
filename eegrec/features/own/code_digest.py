"""A hash of a plug-in's code, so that any edit recomputes its store.

It covers the source files of the user's own modules. A file does not tell all: a notebook has none,
a module may run code that is older than its file, and a constant may come from elsewhere. So the
hash also covers the compiled code and the values that it names. An installed library counts by its
name alone. So does a file that the function opens as it runs.
"""

import dis
import hashlib
import inspect
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial, partialmethod, singledispatchmethod
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from eegrec.features.own.modules import SourceFile, imports_in, is_own, source_files

FROM_TEXT = "eegrec_plugin_"  # begins the name of a module that was run from a plug-in's text
_SIMPLE = (type(None), bool, int, float, complex, str, bytes, np.generic)


class Code(NamedTuple):
    digest: str
    files: dict[str, SourceFile]  # of the user's modules, by name; but for a script or a plug-in's


def code_of(function: Callable[..., Any], text: bytes = b"") -> Code:
    """Hash a function with its source files. `text` is that of the plug-in's file, if any."""
    walk = _Walk(function)
    parts = list(walk.parts(function))
    # Of the modules that it reaches, a script and a plug-in's file can be found by no import.
    texts = [text] if text and any(name.startswith(FROM_TEXT) for name in walk.modules) else []
    if "__main__" in walk.modules:
        with suppress(TypeError, OSError):  # a notebook
            texts.append(inspect.getsource(sys.modules["__main__"]).encode())
    package = "" if walk.package == "eegrec" else walk.package
    imported = [name for each in texts for name in imports_in(each)]
    files = source_files({*walk.modules, *imported} - {"__main__"}, package)
    return Code(_hash([*parts, *texts, *sorted(each.digest for each in files.values())]), files)


def code_digest(function: Callable[..., Any]) -> str:
    """Hash a function as this process holds it, without reading any file."""
    return _hash(_Walk(function).parts(function))


def _hash(parts: Iterable[Any]) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(repr(part).encode(errors="backslashreplace"))
    return hashed.hexdigest()[:32]


class _Walk:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.package = str(function.__module__).partition(".")[0]
        self.modules: set[str] = set()  # the user's that it has met, and any that they import
        self._met: dict[int, tuple[int, Any]] = {}  # values are held, so that no id comes twice

    def parts(self, value: Any, names: frozenset[str] = frozenset()) -> Iterator[Any]:
        """`names` are those in the code that holds `value`: of a module, only they are followed."""
        if isinstance(value, _SIMPLE):
            yield value
        elif isinstance(value, ModuleType):
            yield from self._of_module(value, names)
        elif isinstance(value, tuple):  # equal ones may or may not be one object
            if self._is_own(type(value).__module__):
                yield from self.parts(type(value))
            yield from self._of_all(value, names)
        elif id(value) in self._met:
            yield self._met[id(value)][0]
        else:
            self._met[id(value)] = len(self._met), value
            yield from self._of_object(value, names)

    def _of_all(self, values: Any, names: frozenset[str]) -> Iterator[Any]:
        yield len(values := list(values))
        for value in values:
            yield from self.parts(value, names)

    def _of_module(self, module: ModuleType, names: frozenset[str]) -> Iterator[Any]:
        yield module.__name__
        for name in sorted(names & vars(module).keys()) if self._is_own(module.__name__) else ():
            yield from self.parts(vars(module)[name], names - {name})

    def _of_object(self, value: Any, names: frozenset[str]) -> Iterator[Any]:
        if isinstance(value, np.ndarray) and value.dtype != object:
            yield (
                value.dtype.str,
                value.shape,
                hashlib.sha256(np.asarray(value).tobytes()).hexdigest(),
            )
        elif isinstance(value, set | frozenset):
            yield sorted(map(repr, value))
        elif isinstance(value, list | Mapping):
            yield from self._of_all(value.items() if isinstance(value, Mapping) else value, names)
        elif isinstance(value, CodeType):
            yield value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames
            steps = dis.get_instructions(value)
            self.modules |= {step.argval for step in steps if step.opname == "IMPORT_NAME"}
            yield from self._of_all(value.co_consts, names)
        elif isinstance(value, FunctionType) and self._is_own(value.__globals__.get("__name__")):
            yield from self._of_function(value)
        elif isinstance(value, partial):
            yield from self._of_all((value.func, value.args, value.keywords), names)
        elif isinstance(value, MethodType):
            yield from self._of_all((value.__func__, value.__self__), names)
        elif isinstance(value, property):
            yield from self.parts(value.fget)
        elif isinstance(value, classmethod | staticmethod):
            yield from self.parts(value.__func__)
        elif isinstance(value, cached_property | partialmethod | singledispatchmethod):
            yield from self.parts(value.func)
        elif isinstance(value, type) and self._is_own(value.__module__):
            own = {k: v for k, v in vars(value).items() if callable(v) or not k.startswith("__")}
            yield from self._of_all((own, value.__bases__), names)
        elif callable(value) and hasattr(value, "__wrapped__"):  # as by Numba or lru_cache
            yield from self.parts(value.__wrapped__)
        elif isinstance(value, type) or inspect.isroutine(value):
            yield getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        else:
            yield from self._of_instance(value, names)

    def _of_function(self, function: FunctionType) -> Iterator[Any]:
        names = frozenset(_names_in(function.__code__))
        used = {
            name: function.__globals__[name] for name in sorted(names & {*function.__globals__})
        }
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet filled
                cells.append(cell.cell_contents)
        defaults = function.__defaults__, function.__kwdefaults__
        yield from self._of_all((function.__code__, *defaults, used, cells), names)

    def _of_instance(self, value: Any, names: frozenset[str]) -> Iterator[Any]:
        """What a pickle would keep, such as an estimator's weights; or else its text."""
        try:
            maker, *state = value.__reduce_ex__(4)
        except Exception:
            yield re.sub(r"0x[0-9a-fA-F]+", "", repr(value))
            return
        kept = [list(each) if isinstance(each, Iterator) else each for each in state]
        yield from self._of_all((type(value), maker, *kept), names)

    def _is_own(self, module: str | None) -> bool:
        name = str(module)
        own = is_own(name, getattr(sys.modules.get(name), "__file__", None), self.package)
        if own and name.partition(".")[0] != "eegrec":
            self.modules.add(name)
        return own


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
