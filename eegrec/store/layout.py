"""What a store should hold: its arrays, its labels and its units of work."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from eegrec.store.fingerprints import fingerprint
from eegrec.store.ragged import Ragged

FORMAT = 1
UNITS_A_TASK = 32  # converted, carried or checked
_CHUNK_BYTES = 4 * 2**20

Place = tuple[int, int, int]  # the indices of a subject, a condition and a block


class Variable(NamedTuple):
    dims: tuple[str, ...]
    dtype: str
    fill: Any


class Unit(NamedTuple):
    """One chunk of each variable: written by one task, and marked complete as a whole."""

    place: Place
    size: int  # samples or segments in use, from the start of the block
    inputs: str  # a fingerprint of what goes into it


class Kind(NamedTuple):
    main: str  # the variable that holds the marks
    axis: str  # the dimension that is cut into blocks


KINDS = {
    "recordings": Kind("signal", "time"),
    "features": Kind("features", "segment"),
    "quality": Kind("fault", "recording"),
    "ica": Kind("mixing", "recording"),
}


@dataclass(frozen=True)
class Layout:
    kind: str
    variables: dict[str, Variable]
    tables: xr.Dataset
    """The labels. They are small, and written before any unit."""
    block: int
    units: list[Unit]
    settings: dict[str, Any]
    """What decides every unit's values, besides the unit's own inputs."""
    attrs: dict[str, Any] = field(default_factory=dict)
    variable_attrs: dict[str, Any] = field(default_factory=dict)
    samples: int = 0
    """Of recordings: the length of `time`, whose labels are too many for `tables`."""
    ragged: dict[str, Ragged] = field(default_factory=dict)
    """The tables of the spans, the segments or the recordings."""

    @property
    def sizes(self) -> dict[str, int]:
        counts = {table.dims[2]: table.shape[2] for table in self.ragged.values()}
        counts |= {"time": self.samples} if self.samples else {}
        return {str(dim): size for dim, size in self.tables.sizes.items()} | counts

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in self.variables[name].dims)

    def chunks(self, name: str) -> tuple[int, ...]:
        sizes = {"subject": 1, "condition": 1, KINDS[self.kind].axis: self.block}
        return tuple(sizes.get(dim) or self.tables.sizes[dim] for dim in self.variables[name].dims)

    def shared_labels(self) -> dict[str, list[Any]]:
        """Of the dimensions that every unit spans."""
        dims = {dim for variable in self.variables.values() for dim in variable.dims}
        dims -= {"subject", "condition", KINDS[self.kind].axis}
        return {dim: self.tables[dim].values.tolist() for dim in dims}

    def frame(self, labels: Mapping[str, list[Any]] | None = None) -> str:
        """A fingerprint of all that units share, or would share with these other `labels`."""
        labels = {**self.shared_labels(), **(labels or {})}
        return fingerprint(self.settings, self.block, labels, self.variable_attrs)

    def entries(self) -> int:
        dims = (variable.dims for variable in self.variables.values())
        return entries(dims, KINDS[self.kind].axis, [unit.place for unit in self.units])


def block_size(bytes_each: int, most: int, budget: int = _CHUNK_BYTES) -> int:
    """How many items fit the budget: a power of two, so it seldom changes as a cohort grows."""
    return min(most, 2 ** int(np.log2(max(1, budget // bytes_each))))


def entries(variables: Iterable[tuple[str, ...]], axis: str, places: Collection[Place]) -> int:
    """The most files and folders that these units take, in variables with these dimensions.

    A chunk's path has a level for each dimension, and each unit has a mark.
    """
    subjects, cells = (len({place[:depth] for place in places}) for depth in (1, 2))
    return len(places) + sum(
        subjects + cells * (dims.index(axis) - 1) + len(places) * (len(dims) - dims.index(axis))
        for dims in variables
    )
