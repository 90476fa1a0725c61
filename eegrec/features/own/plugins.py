"""The own features and estimators that a run may use: of named plug-ins, and of packages.

No other code is ever loaded. A recipe or a stored model only names one among these.
"""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from importlib.metadata import entry_points
from types import ModuleType
from typing import Any, NamedTuple

from eegrec.errors import InputError
from eegrec.features.own.code_digest import code_of
from eegrec.features.own.decorator import feature_of
from eegrec.features.own.estimators import Estimator, is_estimator
from eegrec.features.own.family import Feature, explain
from eegrec.features.own.modules import imports_in, refresh, source_files
from eegrec.features.own.portable import Portable, Text
from eegrec.store.places import local_path

GROUP = "eegrec.plugins"

Plugin = str | os.PathLike[str] | Callable[..., Any] | ModuleType | Mapping[str, Any]


class _Found(NamedTuple):
    name: str
    value: Any  # a `Feature`, or an estimator
    origin: str
    text: Text | None

    @property
    def is_feature(self) -> bool:
        return isinstance(self.value, Feature)


class Plugins:
    def __init__(
        self, given: Sequence[Plugin] | Plugin = (), optional: Collection[str] = ()
    ) -> None:
        """A recipe may name the `optional` features even if they are not to be had."""
        self.optional = optional
        listed = given if isinstance(given, list | tuple | set) else [given] * bool(given)
        self._named = [found for plugin in listed for found in _load(plugin)]
        self.faults: list[str] = []  # of installed packages that could not be loaded

    @property
    def named(self) -> dict[str, str]:
        """The features of the named plug-ins, each with its origin."""
        return {each.name: each.origin for each in self._named if each.is_feature}

    def names(self, features: bool = True) -> list[str]:
        """Of the features, or else of the estimators."""
        return [e.name for e in (*self._named, *self._installed) if e.is_feature == features]

    def names_an_estimator(self, name: str) -> bool:
        return bool(_called(name, self._named, False))

    def find(self, name: str) -> Feature | None:
        """Ready to be sent. Packages are imported only for a name that no named plug-in has."""
        found = _called(name, self._named, True) or _called(name, self._installed, True)
        codes = [code_of(e.value.function, e.text.source if e.text else b"") for e in found]
        for each in _one({code.digest: e for code, e in zip(codes, found, strict=True)}).values():
            (digest, files), feature = codes[0], replace(each.value, origin=each.origin)
            paths = [file.path for file in (each.text, *files.values()) if file]
            function = Portable(feature, each.text, files)
            return replace(feature, digest=digest, function=function, files=tuple(paths))
        return None

    def estimator(self, name: str) -> Estimator | None:
        found = _called(name, self._named, False) or _called(name, self._installed, False)
        distinct = _one({Estimator.of(*each).digest: each for each in found})
        return next((Estimator.of(*each) for each in distinct.values()), None)

    @cached_property
    def _installed(self) -> list[_Found]:
        found: list[_Found] = []
        for entry in entry_points(group=GROUP):
            origin = f"the package {entry.dist.name if entry.dist else entry.module}"
            try:
                loaded = entry.load()
                found += _contents({entry.name: loaded} if is_estimator(loaded) else loaded, origin)
            except Exception as error:
                self.faults.append(f"{origin} has a plug-in that raised {explain(error)}")
        return found


def _called(name: str, among: list[_Found], feature: bool) -> list[_Found]:
    wanted = name.strip().casefold(), feature
    return [each for each in among if (each.name.casefold(), each.is_feature) == wanted]


def _one(by_digest: dict[str, _Found]) -> dict[str, _Found]:
    if len(by_digest) > 1:
        first, second, *_ = by_digest.values()
        raise InputError(
            f"{first.origin} and {second.origin} both define {first.name}; rename or remove one"
        )
    return by_digest


def _load(plugin: Any) -> list[_Found]:
    if isinstance(plugin, str | os.PathLike):
        path = local_path(plugin)
        if not path.is_file():
            raise InputError(f"{plugin}: there is no such file; give a plug-in as a Python file")
        try:
            text = Text(str(path), path.read_bytes())
            refresh(source_files(imports_in(text.source)))
            found = list(_contents(text.run(), path.name, text))
        except (Exception, SystemExit) as error:
            raise InputError(f"{plugin}: loading it raised {explain(error)}; mend it") from error
    elif isinstance(plugin, Mapping):
        found = list(_contents(plugin, "the argument plugins"))
    else:
        module = (
            plugin.__name__ if isinstance(plugin, ModuleType) else getattr(plugin, "__module__", "")
        )
        found = list(_contents(plugin, f"the module {module}"))
    if not found:
        raise InputError(
            f"{plugin}: it has no feature; put @eegrec.feature(measures=[...]) above a function, "
            "or give a scikit-learn estimator a name"
        )
    return found


def _contents(plugin: Any, origin: str, text: Text | None = None) -> Iterator[_Found]:
    named = vars(plugin) if isinstance(plugin, ModuleType) else plugin
    for name, value in named.items() if isinstance(named, Mapping) else [("", plugin)]:
        if feature := feature_of(value):
            yield _Found(feature.name, feature, origin, text)
        elif str(name).isidentifier() and is_estimator(value):
            yield _Found(name, value, origin, text)
