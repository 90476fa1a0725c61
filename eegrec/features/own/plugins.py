"""The own features that a run may use: of the plug-ins that the user names, and of packages.

No other code is ever loaded. A recipe or a stored model only names a feature among these.
"""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from importlib.metadata import entry_points
from types import ModuleType
from typing import Any

from eegrec.errors import InputError
from eegrec.features.own.code_digest import code_digest
from eegrec.features.own.decorator import feature_of
from eegrec.features.own.family import Feature, explain
from eegrec.features.own.portable import Portable, Text
from eegrec.store.places import local_path

GROUP = "eegrec.plugins"

Plugin = str | os.PathLike[str] | Callable[..., Any] | ModuleType
_Found = tuple[Feature, Text | None]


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
        return {feature.name: feature.origin for feature, _ in self._named}

    def names(self) -> list[str]:
        return [feature.name for feature, _ in (*self._named, *self._installed)]

    def find(self, name: str) -> Feature | None:
        """Ready to be sent. Packages are imported only for a name that no named plug-in has."""
        found = _called(name, self._named) or _called(name, self._installed)
        ready = {code_digest(each.function): (each, text) for each, text in found}
        if len(ready) > 1:
            first, second, *_ = (feature.origin for feature, _ in ready.values())
            raise InputError(f"{first} and {second} both define {name}; rename or remove one")
        for digest, (feature, text) in ready.items():
            return replace(feature, digest=digest, function=Portable(feature, text))
        return None

    @cached_property
    def _installed(self) -> list[_Found]:
        found: list[_Found] = []
        for entry in entry_points(group=GROUP):
            origin = f"the package {entry.dist.name if entry.dist else entry.module}"
            try:
                found += _features_in(entry.load(), origin, None)
            except Exception as error:
                self.faults.append(f"{origin} has a plug-in that raised {explain(error)}")
        return found


def _called(name: str, among: list[_Found]) -> list[_Found]:
    return [each for each in among if each[0].name.casefold() == name.strip().casefold()]


def _load(plugin: Any) -> list[_Found]:
    if isinstance(plugin, str | os.PathLike):
        path = local_path(plugin)
        if not path.is_file():
            raise InputError(f"{plugin}: there is no such file; give a plug-in as a Python file")
        try:
            text = Text(str(path), path.read_bytes())
            found = list(_features_in(text.run(), path.name, text))
        except (Exception, SystemExit) as error:
            raise InputError(f"{plugin}: loading it raised {explain(error)}; mend it") from error
    else:
        module = (
            plugin.__name__ if isinstance(plugin, ModuleType) else getattr(plugin, "__module__", "")
        )
        found = list(_features_in(plugin, f"the module {module}", None))
    if not found:
        raise InputError(
            f"{plugin}: it has no feature; put @eegrec.feature(measures=[...]) above a function"
        )
    return found


def _features_in(plugin: Any, origin: str, text: Text | None) -> Iterator[_Found]:
    for value in vars(plugin).values() if isinstance(plugin, ModuleType) else [plugin]:
        if feature := feature_of(value):
            yield replace(feature, origin=origin), text
