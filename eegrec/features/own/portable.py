"""A plug-in's function in a form that reaches workers which cannot see its file."""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from functools import lru_cache
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from eegrec.errors import InputError
from eegrec.features.own.code_digest import FROM_TEXT
from eegrec.features.own.decorator import feature_of
from eegrec.features.own.family import Feature, Unloadable, explain
from eegrec.features.own.modules import SourceFile, refresh

_running: set[str] = set()  # the files whose top level is being run


class Text(NamedTuple):
    """A file as it was read. Workers run this text, so a later edit cannot mix two versions."""

    path: str
    source: bytes

    def run(self) -> ModuleType:
        if self.path in _running:
            raise InputError('it starts a run itself; put that under `if __name__ == "__main__":`')
        module = ModuleType(f"{FROM_TEXT}{hashlib.sha256(self.source).hexdigest()[:16]}")
        module.__file__ = self.path
        sys.modules[module.__name__] = module  # where dataclasses and Numba look for it
        _running.add(self.path)
        try:
            exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))
        finally:
            _running.discard(self.path)
        return module


class Portable:
    """Stands in for a feature's function, and makes it anew in the process that first calls it."""

    def __init__(self, feature: Feature, text: Text | None, files: dict[str, SourceFile]) -> None:
        """Without the `text` of a file that defines it, the function is pickled.

        `files` are those of the modules that it needs in that very version.
        """
        self._name, self._origin, self._key = feature.name, feature.origin, uuid.uuid4().hex
        self._content, self._files = text or _pickled(feature), files

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return _loaded(self)(*arguments, **options)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Portable) and self._key == other._key

    def load(self) -> Callable[..., Any]:
        try:
            refresh(self._files)
            if isinstance(self._content, bytes):
                loaded = pickle.loads(self._content)
                return own.function if (own := feature_of(loaded)) else loaded
            features = filter(None, map(feature_of, vars(self._content.run()).values()))
            return next(each.function for each in features if each.name == self._name)
        except (Exception, SystemExit) as error:
            raise Unloadable(
                f"{self._origin}: a worker could not load {self._name}, since that raised "
                f"{explain(error)}; give the workers the packages and files that it needs"
            ) from None


_loaded = lru_cache(16)(Portable.load)  # a worker loads each once in a run


def _pickled(feature: Feature) -> bytes:
    """With all that it uses from its own module, which the workers may lack."""
    module = sys.modules.get(feature.function.__module__)
    if new := module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(feature.function)
    except Exception as error:  # it holds a lock, say; a worker may be able to import it
        named = getattr(module, feature.name, None)
        if module and module.__name__ != "__main__" and feature_of(named):
            return pickle.dumps(named)
        raise InputError(
            f"{feature.name} cannot be sent to the workers ({error}); name its file as the plug-in"
        ) from None
    finally:
        if new:
            cloudpickle.unregister_pickle_by_value(module)
