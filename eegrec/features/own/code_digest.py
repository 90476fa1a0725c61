"""A hash of what a function does, so that an edit recomputes its store and nothing else does.

It covers the compiled code, which has no comments or line numbers, and all that the code names:
defaults, constants, and the user's other functions, classes and modules. An installed library
counts by its name alone. So does a file that the function opens as it runs.
"""

import hashlib
import inspect
import re
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_SIMPLE = (type(None), bool, int, float, complex, str, bytes, np.generic)


def code_digest(function: Callable[..., Any]) -> str:
    hashed = hashlib.sha256()
    for part in _Walk(function).parts(function):
        hashed.update(repr(part).encode(errors="backslashreplace"))
    return hashed.hexdigest()[:32]


class _Walk:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._package = str(function.__module__).partition(".")[0]
        self._met: dict[int, tuple[int, Any]] = {}  # values are held, so that no id comes twice

    def parts(self, value: Any, names: frozenset[str] = frozenset()) -> Iterator[Any]:
        """`names` are those in the code that holds `value`: of a module, only they are followed."""
        if isinstance(value, _SIMPLE):
            yield value
        elif isinstance(value, ModuleType):
            yield from self._of_module(value, names)
        elif isinstance(value, tuple):  # equal ones may or may not be one object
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
            yield from self._of_all(value.co_consts, names)
        elif isinstance(value, FunctionType) and self._is_own(value.__globals__.get("__name__")):
            yield from self._of_function(value)
        elif isinstance(value, partial):
            yield from self._of_all((value.func, value.args, value.keywords), names)
        elif isinstance(value, MethodType):
            yield from self._of_all((value.__func__, value.__self__), names)
        elif isinstance(value, property):
            yield from self.parts(value.fget)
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
        package = str(module).partition(".")[0]
        if package == self._package:
            return True
        if package == "eegrec" or package in sys.stdlib_module_names:
            return False
        file = getattr(sys.modules.get(str(module)), "__file__", None)
        return not file or not any(Path(file).is_relative_to(place) for place in _libraries())


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@cache
def _libraries() -> list[str]:
    return [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("purelib")]
