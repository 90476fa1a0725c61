"""Where a store keeps finished units that have no place in it just now.

A unit waits there while it moves to another place. It also stays there while its recording is gone
from the input, as when a disk is not mounted, so that nothing is recomputed on its return. A move
that is cut short can only leave a mark whose digest fails, and every marked unit is checked before
the store is called complete.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from eegrec.store.files import DAMAGED
from eegrec.store.layout import Place, Unit
from eegrec.store.store import Store

MARK = "mark.json"


class Gone(NamedTuple):
    """A recording that a store held, and the input no longer does."""

    subject: str
    condition: str
    source: str
    among: int  # the sources that its subject and condition had


class Shelf:
    def __init__(self, store: Store) -> None:
        self._store, self.root = store, f"{store.root}/{store.main}/shelf"
        self._list = f"{self.root}/gone.json"

    def gone(self) -> list[Gone]:
        """What was gone when the store was last laid out."""
        return [Gone(**each) for each in (self._store.json(self._list) or {}).get("gone", [])]

    def note(self, gone: Iterable[Gone]) -> None:
        if (listed := sorted(gone)) != self.gone() and listed:
            self._store.put(self._list, {"gone": [each._asdict() for each in listed]})

    def put(self, marks: Mapping[Place, dict[str, Any]]) -> None:
        dims: dict[str, Any] = {}
        for place, mark in marks.items():
            with suppress(*DAMAGED):  # too damaged to keep
                for name in set(mark["variables"]) - set(dims):
                    dims[name] = self._store.array(name).metadata.dimension_names
                label = ".".join([mark["inputs"], mark["settings"][:8], *map(str, place)])
                files = files_of(
                    self._store, {name: dims[name] for name in mark["variables"]}, place
                )
                for name, path in files.items():
                    self._store.move(path, f"{self.root}/{label}/{name}")

    def find(self, units: Iterable[Unit], frame: str) -> dict[Unit, str]:
        """The folder for each of these units that has one in this frame."""
        paths = [path for path in self._store.find(self.root) if path.endswith(MARK)]
        folders = defaultdict(list)
        for path, mark in self._store.jsons(paths).items():
            if mark.get("settings") == frame:
                folders[mark.get("inputs")].append(path.rpartition("/")[0])
        return {unit: folders[unit.inputs].pop() for unit in units if folders[unit.inputs]}

    def frames(self) -> dict[str, Any]:
        """The channels of those frames whose units can be carried into others."""
        return self._store.json(f"{self.root}/frames.json") or {}

    def note_frame(self, frame: str, labels: Mapping[str, Any]) -> None:
        self._store.put(f"{self.root}/frames.json", self.frames() | {frame: labels})

    def take(self, folder: str, dims: Mapping[str, Any], place: Place) -> None:
        for name, path in files_of(self._store, dims, place).items():
            self._store.move(f"{folder}/{name}", path)

    def clear(self) -> None:
        if paths := self._store.find(self.root):
            self._store.remove(sorted(paths, key=lambda path: not path.endswith(MARK)))
            self._store.remove_empty_folders(self.root)


def files_of(store: Store, dims: Mapping[str, Any], place: Place) -> dict[str, str]:
    """A unit's chunk of each variable, which has these dimensions, and last its mark."""
    chunks = {name: store.chunk_path(name, each, place) for name, each in dims.items()}
    return chunks | {MARK: store.mark_path(place)}
