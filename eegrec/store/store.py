"""A Zarr store that is filled unit by unit, and knows which units are complete.

A unit's mark is removed before its chunks are touched and written after they are whole. It holds
fingerprints of the unit's inputs and of the store's settings, and a digest of the values. Only a
mark says that a unit is complete: a chunk that equals the fill value has no file.
"""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.messages import counted, listing
from eegrec.store import chunks
from eegrec.store.files import DAMAGED, Files
from eegrec.store.fingerprints import digest
from eegrec.store.labels import stored_digest, times
from eegrec.store.layout import FORMAT, KINDS, Place, Unit

_TORN = re.compile(r"/\d+\.[0-9a-f]{32}\.partial$")


class Store(Files):
    """A store of one of the `KINDS`. Cheap to make and to send to a worker."""

    def __init__(self, path: object, kind: str) -> None:
        super().__init__(path)
        self.kind, (self.main, self.axis) = kind, KINDS[kind]
        self.frame: str | None = None  # of the layout that was prepared

    def attrs(self) -> dict[str, Any]:
        """The store's attributes; none if it does not exist. Refuses what is not ours to change."""
        metadata = self.json(f"{self.root}/zarr.json")
        if metadata is None and self._is_vacant():
            return {}
        attrs = (metadata or {}).get("attributes", {})
        if "eegrec_format" not in attrs and (frame := self.laid_frame()):
            # They were damaged, or xarray replaced them to add a variable. The marks still hold.
            attrs |= {"eegrec_format": FORMAT, "kind": self.kind, "complete": False, "frame": frame}
        if attrs.get("eegrec_format", FORMAT) != FORMAT:
            raise InputError(
                f"{self.path}: the store has format {attrs['eegrec_format']}, and this eegrec "
                f"knows format {FORMAT}; upgrade eegrec or choose another output folder"
            )
        if "eegrec_format" in attrs and attrs.get("kind") == "statistics":
            table = self.path.rstrip("/").removesuffix(".zarr") + ".csv"
            raise InputError(
                f"{self.path}: it holds statistics; open it with xarray, or take {table}"
            )
        if "eegrec_format" not in attrs or attrs.get("kind") != self.kind:
            raise InputError(
                f"{self.path}: this exists and is not an eegrec store of {self.kind}, so it was "
                "left untouched; move it away or choose another output folder"
            )
        return attrs

    def laid_frame(self) -> str | None:
        main = self.json(f"{self.root}/{self.main}/zarr.json") or {}
        return main.get("attributes", {}).get("frame")

    def _is_vacant(self) -> bool:
        is_empty = all(name.endswith(".partial") for name in self.names(self.root))
        return is_empty and not self.files.isfile(self.root)

    def open(self, unfinished: bool = False) -> xr.Dataset:
        """The store, unloaded. Recordings lack their `time` labels, which can be huge."""
        if not self.attrs().get("fingerprint" if unfinished else "complete"):
            raise InputError(f"{self.path}: the store is unfinished; repeat the run that made it")
        dropped = ["time"] * (self.axis == "time")
        return xr.open_zarr(self.path, chunks=None, drop_variables=dropped, zarr_format=3)

    def set_complete(self, complete: bool) -> None:
        metadata = self.json(f"{self.root}/zarr.json")
        if metadata["attributes"]["complete"] != complete or not metadata.get(
            "consolidated_metadata"
        ):
            if complete:  # a worker that is killed leaves its chunk half written
                self.remove(name for name in self.find(self.root) if _TORN.search(name))
            zarr.open_group(self.path, use_consolidated=False).attrs["complete"] = complete
            self.consolidate()

    def consolidate(self) -> None:
        # xarray warns about a store without consolidated metadata; Zarr warns on writing it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            warnings.filterwarnings("ignore", "Object at .* is not recognized")
            zarr.consolidate_metadata(self.path, zarr_format=3)

    def marks(self) -> dict[Place, dict[str, Any]]:
        """The marks that can be read, by place."""
        found = {}
        for path, mark in self.jsons([*self.find(f"{self.root}/{self.main}/marks")]).items():
            with suppress(ValueError):
                subject, condition, block = map(int, path.rsplit("/", 1)[1].split(".")[:-1])
                found[subject, condition, block] = mark
        return found

    def write(
        self,
        unit: Unit,
        values: Mapping[str, NDArray[Any]],
        notes: Sequence[Any] = (),
        origin: str | None = None,
        dropouts: Sequence[Any] = (),
    ) -> None:
        """Write one unit's values, which lack the subject and condition axes, then its mark.

        `origin` is the digest that the same values had among other channels. The `dropouts` of a
        recording are a channel's name, a start and a stop each.
        """
        paths = {name: f"{self.root}/{name}/zarr.json" for name in sorted(values)}
        found = self.jsons([*paths.values()])
        arrays = {name: found.get(path, {}) for name, path in paths.items()}
        if not all(arrays.values()) or arrays[self.main]["attributes"]["frame"] != self.frame:
            raise OSError(f"{self.path}: another run has changed its settings; repeat this one")
        self.remove([self.mark_path(unit.place)])
        written, sizes = [], []
        for name, metadata in arrays.items():
            written.append(np.asarray(values[name]).astype(chunks.dtype_of(metadata), copy=False))
            sizes.append(self._write_chunk(name, metadata, unit, written[-1]))
        mark = {
            "inputs": unit.inputs,
            "size": unit.size,
            "settings": self.frame,
            "variables": list(arrays),
            "bytes": sizes,
            "digest": digest(written),
            "notes": list(notes),
        }
        optional = {"origin": origin, "dropouts": dropouts}
        self.put(self.mark_path(unit.place), mark | {k: v for k, v in optional.items() if v})

    def _write_chunk(
        self, name: str, metadata: chunks.Metadata, unit: Unit, values: NDArray[Any]
    ) -> int | None:
        """Gives the size of its file, if that is known."""
        dims = metadata["dimension_names"]
        self.remove([path := self.chunk_path(name, dims, unit.place)])
        if not chunks.is_plain(metadata):
            array = self.array(name)
            array[self._region(array, unit)] = values
            return None
        if content := chunks.encoded(metadata, self._index(dims, 0, 0, slice(unit.size)), values):
            self.put_whole(path, content)
        return len(content or b"")

    def damaged(self, units: Iterable[Unit]) -> list[Unit]:
        """Those that no longer read as they were written."""
        metadata_of = cache(lambda name: self.json(f"{self.root}/{name}/zarr.json"))

        def differs(unit: Unit) -> bool:
            try:
                mark = self.json(self.mark_path(unit.place))
                stored = (self._stored(name, metadata_of(name), unit) for name in mark["variables"])
                return bool(digest(stored) != mark["digest"])
            except DAMAGED:
                return True

        return [*filter(differs, units)]

    def _stored(self, name: str, metadata: chunks.Metadata, unit: Unit) -> NDArray[Any]:
        dims = metadata["dimension_names"]
        if not chunks.is_plain(metadata):
            array = self.array(name)
            return np.asarray(array[self._region(array, unit)])
        content = None
        with suppress(FileNotFoundError):
            content = self.files.cat_file(self.chunk_path(name, dims, unit.place))
        return chunks.decoded(metadata, content)[self._index(dims, 0, 0, slice(unit.size))]

    def faults(self) -> list[str]:
        """What is wrong with a store that claims to be complete. Reads all of it."""
        marks, count = self.marks(), self.attrs().get("units", 0)
        units = (Unit(place, mark.get("size", 0), "") for place, mark in sorted(marks.items()))
        damaged = [".".join(map(str, unit.place)) for unit in self.damaged(units)]
        faults = [f"{counted(len(damaged), 'chunk')}: {listing(damaged)}"] * bool(damaged)
        faults += [f"{counted(count - len(marks), 'chunk')} without a mark"] * (len(marks) < count)
        tables = self.attrs().get("tables")
        if not tables or self.digests(tables) != tables or not self.has_its_times():
            faults.append("its labels")
        return faults

    def has_its_times(self) -> bool:
        """Whether a recording's times, which are too many for a digest, follow from the rate."""
        if self.axis != "time":
            return True
        with suppress(*DAMAGED):
            stored, samples = self.array("time"), self.array(self.main).shape[-1]
            parts = times(samples, self.attrs()["sfreq"])
            return all(np.array_equal(stored[at], each) for at, each in parts)
        return False

    def digests(self, tables: Iterable[str]) -> dict[str, str]:
        """Of those that can be read."""
        found = {}
        for name in tables:
            with suppress(*DAMAGED):
                found[name] = stored_digest(self.array(name), self.chunks_of(name))
        return found

    def chunks_of(self, name: str) -> Iterator[tuple[int, ...]]:
        """The indices of those that have a file."""
        for path in self.find(folder := f"{self.root}/{name}/c"):
            if re.fullmatch(r"(/\d+)+", index := path.removeprefix(folder)):
                yield tuple(map(int, index[1:].split("/")))

    def is_whole(self) -> bool:
        """Whether the store is finished, and still reads as it was written."""
        return bool(self.attrs().get("complete")) and not self.faults()

    def read(self, subject: int, condition: int, start: int, stop: int) -> NDArray[Any]:
        """A stretch of the main variable along the blocked axis."""
        array = self.array(self.main)
        return array[
            self._index(array.metadata.dimension_names, subject, condition, slice(start, stop))
        ]

    def values(self, name: str, place: Place) -> NDArray[Any]:
        """Of one variable, in a unit that holds a single recording."""
        return np.asarray(self.array(name)[place])

    def labels(self, name: str) -> list[Any]:
        """The values of a table, also of an unfinished store; none if it cannot be read."""
        try:
            return list(self.array(name)[...].tolist())
        except DAMAGED:
            return []

    def array(self, name: str) -> Any:
        return zarr.open_array(f"{self.path}/{name}", mode="r+", zarr_format=3)

    def _index(
        self, dims: Sequence[str], subject: Any, condition: Any, along: Any, rest: Any = slice(None)
    ) -> tuple[Any, ...]:
        chosen = {"subject": subject, "condition": condition, self.axis: along}
        return tuple(chosen.get(dim, rest) for dim in dims)

    def _region(self, array: Any, unit: Unit) -> tuple[Any, ...]:
        (subject, condition, block), dims = unit.place, array.metadata.dimension_names
        start = block * array.chunks[dims.index(self.axis)]
        return self._index(dims, subject, condition, slice(start, start + unit.size))

    def chunk_path(self, name: str, dims: Sequence[str], place: Place) -> str:
        return "/".join([self.root, name, "c", *map(str, self._index(dims, *place, rest=0))])

    def mark_path(self, place: Place) -> str:
        return f"{self.root}/{self.main}/marks/{'.'.join(map(str, place))}.json"


def origin_of(mark: Mapping[str, Any]) -> str:
    """A digest of a unit's values, which stays the same when the store's channels change."""
    return str(mark.get("origin", mark["digest"]))


def kind_of(path: object) -> str | None:
    """What an eegrec store holds; None if `path` is not one."""
    probe = Store(path, "recordings")
    attrs = (probe.json(f"{probe.root}/zarr.json") or {}).get("attributes", {})
    if "eegrec_format" not in attrs:
        return next((kind for kind in KINDS if Store(path, kind).laid_frame()), None)
    return attrs["kind"] if attrs.get("kind") in KINDS else probe.kind  # `attrs` then refuses it
