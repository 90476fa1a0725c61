"""Keep finished units when a cohort gains or loses a channel that they do not have.

Such a unit waits on the shelf, and is written anew with the fill value for the new channels. That
is what computing it would give, as long as its own channels keep their order.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from eegrec.store import chunks
from eegrec.store.files import DAMAGED
from eegrec.store.fingerprints import digest
from eegrec.store.layout import Layout, Unit, Variable
from eegrec.store.shelf import MARK
from eegrec.store.store import Store, origin_of

Labels = Mapping[str, list[Any]]


def changing_labels(store: Store, layout: Layout) -> dict[str, list[Any]]:
    """As the store has them now. ICA has a component for each channel."""
    dims = {"channel", "component"} & set(layout.shared_labels())
    return {dim: store.labels(dim) for dim in sorted(dims)}


def lasting_block(store: Store, layout: Layout) -> int:
    """The store's own, where the layout's is a little different for the sake of a new channel."""
    main = store.json(f"{store.root}/{store.main}/zarr.json")
    if not main or store.attrs().get("settings") != layout.settings:
        return layout.block
    shape = main["chunk_grid"]["configuration"]["chunk_shape"]
    block: int = shape[layout.variables[store.main].dims.index(store.axis)]
    return block if block in (layout.block * 2, layout.block / 2) else layout.block


class Carrier(NamedTuple):
    """From one frame to another. It is small, as every task carries it."""

    variables: Mapping[str, Variable]
    chunks: Mapping[str, tuple[int, ...]]  # in the new frame
    targets: Mapping[str, list[int]]  # by dimension: each old label's new index, or -1

    @classmethod
    def of(cls, layout: Layout, frame: str, labels: Labels) -> "Carrier | None":
        """None unless that `frame` differs from the layout's only in these `labels`."""
        if layout.frame(labels) != frame:
            return None
        targets = {}
        for dim, old in labels.items():
            new = {str(name).casefold(): k for k, name in enumerate(layout.tables[dim].values)}
            targets[dim] = [new.get(str(name).casefold(), -1) for name in old]
            if (np.diff([k for k in targets[dim] if k >= 0]) < 0).any():
                return None
        return cls(layout.variables, {k: layout.chunks(k) for k in layout.variables}, targets)

    def carry(self, store: Store, folders: Mapping[Unit, str]) -> list[Unit]:
        """Gives those that it could write."""
        return [unit for unit, folder in folders.items() if self._carried(store, unit, folder)]

    def _carried(self, store: Store, unit: Unit, folder: str) -> bool:
        mark = store.json(f"{folder}/{MARK}") or {}
        try:
            old = {name: self._read(store, unit, folder, name) for name in mark["variables"]}
        except DAMAGED:
            return False
        new = {name: self._moved(name, values) for name, values in old.items()}
        if digest(old.values()) != mark["digest"] or any(each is None for each in new.values()):
            return False
        notes = Counter(new["status"].flat).most_common() if "status" in new else mark["notes"]
        store.write(unit, new, notes, origin_of(mark), mark.get("dropouts", ()))
        store.remove(f"{folder}/{name}" for name in (MARK, *old))
        return True

    def _read(self, store: Store, unit: Unit, folder: str, name: str) -> Any:
        dims, content = self.variables[name].dims, None
        sizes = dict(zip(dims, self.chunks[name], strict=True))
        shape = [len(self.targets[dim]) if dim in self.targets else sizes[dim] for dim in dims[2:]]
        with suppress(FileNotFoundError):
            content = store.files.cat_file(f"{folder}/{name}")
        chunk = chunks.decoded(store.json(f"{store.root}/{name}/zarr.json"), content, shape)
        return chunk.take(range(unit.size), dims.index(store.axis) - 2)

    def _moved(self, name: str, values: Any) -> Any:
        """None if a value would be lost."""
        dims, _, fill = self.variables[name]
        for axis, dim in enumerate(dims[2:]):
            if dim in self.targets:
                targets, rows = np.array(self.targets[dim]), np.moveaxis(values, axis, 0)
                if not chunks.is_fill(rows[targets < 0], fill):
                    return None
                moved = np.full((self.chunks[name][2 + axis], *rows.shape[1:]), fill, rows.dtype)
                moved[targets[targets >= 0]] = rows[targets >= 0]
                values = np.moveaxis(moved, 0, axis)
        return values
