"""A Zarr store that is filled unit by unit, and knows which units are complete.

A unit's mark is removed before its chunks are touched and written after they are whole. It holds
fingerprints of the unit's inputs and of the store's settings, and a digest of the values. Only a
mark says that a unit is complete: a chunk that equals the fill value has no file.
"""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import fsspec
import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec, ZstdCodec

from eegrec.errors import InputError
from eegrec.settings import counted, listing
from eegrec.store.fingerprints import digest, fingerprint, versions
from eegrec.store.layout import FORMAT, KINDS, Layout, Place, Unit

_CODECS = (ZstdCodec(level=1), Crc32cCodec())
_TABLE_CHUNK = 2**19


class Store:
    """A store of recordings or of features. Cheap to make and to send to a worker."""

    def __init__(self, path: object, kind: str) -> None:
        self.path, self.kind = str(path), kind
        self.main, self._axis = KINDS[kind]
        self._files, self._root = fsspec.core.url_to_fs(self.path)

    def attrs(self) -> dict[str, Any]:
        """The store's attributes; none if it does not exist. Refuses what is not ours to change."""
        if not self._files.exists(self._root):
            return {}
        if self._files.isdir(self._root) and all(
            name.endswith(".partial") for name in self._files.ls(self._root, detail=False)
        ):
            return {}
        attrs = (self._json(f"{self._root}/zarr.json") or {}).get("attributes", {})
        if attrs.get("eegrec_format", FORMAT) != FORMAT:
            raise InputError(
                f"{self.path}: the store has format {attrs['eegrec_format']}, and this eegrec "
                f"knows format {FORMAT}; upgrade eegrec or choose another output folder"
            )
        if "eegrec_format" not in attrs or attrs.get("kind") != self.kind:
            raise InputError(
                f"{self.path}: this exists and is not an eegrec store of {self.kind}, so it was "
                "left untouched; move it away or choose another output folder"
            )
        return attrs

    def open(self) -> xr.Dataset:
        """The finished store, unloaded."""
        if not self.attrs().get("complete"):
            raise InputError(f"{self.path}: the store is unfinished; repeat the run that made it")
        return xr.open_zarr(self.path, chunks=None)

    def prepare(self, layout: Layout) -> dict[Unit, str]:
        """Lay the store out, erase what is stale, and give the units to compute, and why."""
        old = self.attrs()
        frame = _frame(layout)
        marks = self.marks() if old.get("frame") == frame else {}
        stale = {
            unit: "its input changed" if unit.place in marks else _why_unmarked(old, layout, frame)
            for unit in layout.units
            if marks.get(unit.place, {}).get("inputs") != unit.inputs
            or marks[unit.place].get("settings") != frame
        }
        attrs = {
            "eegrec_format": FORMAT,
            "kind": self.kind,
            "settings": layout.settings,
            "frame": frame,
            "units": len(layout.units),
            "fingerprint": fingerprint(
                frame, layout.units, layout.attrs, layout.tables.drop_vars(self._axis).to_dict()
            ),
            **layout.attrs,
        }
        if not stale and old.get("fingerprint") == attrs["fingerprint"] and self._holds(layout):
            return {}
        # The frame is recorded only once the arrays of any other frame are gone.
        group = zarr.open_group(
            self.path,
            mode="a",
            zarr_format=3,
            use_consolidated=False,
            attributes={"eegrec_format": FORMAT, "kind": self.kind, "complete": False},
        )
        group.attrs.update({"complete": False, "fingerprint": ""})
        kept = {unit.place for unit in layout.units if unit not in stale}
        self._erase_all_but(kept, list(layout.variables) if kept else [])
        for name in layout.variables:
            self._lay_variable(group, layout, name)
        for label, table in layout.tables.variables.items():
            self._write_table(group, str(label), table)
        if tables := [str(name) for name in layout.tables.coords if name not in layout.tables.dims]:
            attrs["coordinates"] = " ".join(tables)
        group.attrs.put({**attrs, "versions": versions(), "complete": False})
        self._consolidate()
        return stale

    def set_complete(self, complete: bool) -> None:
        if self.attrs()["complete"] != complete or not self._consolidated():
            zarr.open_group(self.path, use_consolidated=False).attrs["complete"] = complete
            self._consolidate()

    def marks(self) -> dict[Place, dict[str, Any]]:
        """The marks that can be read, by place."""
        found = {}
        for path in self._files.find(f"{self._root}/{self.main}/marks"):
            if (place := self._mark_place(path)) and (mark := self._json(path)):
                found[place] = mark
        return found

    def write(
        self, unit: Unit, values: Mapping[str, NDArray[Any]], notes: Sequence[Any] = ()
    ) -> None:
        """Write one unit's values, which lack the subject and condition axes, then its mark."""
        self._remove([self._mark_path(unit.place)])
        written = []
        for name in sorted(values):
            array = self._array(name)
            self._remove([self._chunk_path(name, array, unit.place)])
            written.append(np.asarray(values[name]).astype(array.dtype, copy=False))
            array[self._region(array, unit)] = written[-1]
        mark = {
            "inputs": unit.inputs,
            "size": unit.size,
            "settings": self._array(self.main).attrs["frame"],
            "variables": sorted(values),
            "digest": digest(written),
            "notes": list(notes),
        }
        self._files.makedirs(f"{self._root}/{self.main}/marks", exist_ok=True)
        self._files.pipe_file(self._mark_path(unit.place), json.dumps(mark).encode())

    def intact(self, unit: Unit) -> bool:
        """Whether the unit still reads as it was written."""
        try:
            mark = self._json(self._mark_path(unit.place))
            arrays = [self._array(name) for name in mark["variables"]]
            return digest(array[self._region(array, unit)] for array in arrays) == mark["digest"]
        except Exception:  # a damaged chunk fails in whichever codec meets it first
            return False

    def faults(self) -> list[str]:
        """What is wrong with a store that claims to be complete. Reads all of it."""
        marks, count = self.marks(), self.attrs().get("units", 0)
        damaged = [
            ".".join(map(str, place))
            for place, mark in sorted(marks.items())
            if not self.intact(Unit(place, mark.get("size", 0), ""))
        ]
        faults = [f"{counted(len(damaged), 'damaged chunk')}: {listing(damaged)}"] * bool(damaged)
        faults += [f"{counted(count - len(marks), 'chunk')} without a mark"] * (len(marks) < count)
        try:
            xr.open_zarr(self.path, chunks=None).drop_dims(self._axis).load()
        except Exception:  # as in `intact`
            faults.append("its labels cannot be read")
        return faults

    def read(self, subject: int, condition: int, start: int, stop: int) -> NDArray[Any]:
        """A stretch of the main variable along the blocked axis."""
        array = self._array(self.main)
        return array[self._index(array, subject, condition, slice(start, stop))]

    def _array(self, name: str) -> Any:
        return zarr.open_array(f"{self.path}/{name}", mode="r+", zarr_format=3)

    def _index(
        self, array: Any, subject: Any, condition: Any, along: Any, rest: Any = slice(None)
    ) -> tuple[Any, ...]:
        chosen = {"subject": subject, "condition": condition, self._axis: along}
        return tuple(chosen.get(dim, rest) for dim in array.metadata.dimension_names)

    def _region(self, array: Any, unit: Unit) -> tuple[Any, ...]:
        subject, condition, block = unit.place
        start = block * array.chunks[array.metadata.dimension_names.index(self._axis)]
        return self._index(array, subject, condition, slice(start, start + unit.size))

    def _chunk_path(self, name: str, array: Any, place: Place) -> str:
        return "/".join([self._root, name, "c", *map(str, self._index(array, *place, rest=0))])

    def _mark_path(self, place: Place) -> str:
        return f"{self._root}/{self.main}/marks/{'.'.join(map(str, place))}.json"

    def _mark_place(self, path: str) -> Place | None:
        with suppress(ValueError):
            subject, condition, block = map(int, path.rsplit("/", 1)[1].split(".")[:-1])
            return subject, condition, block
        return None

    def _json(self, path: str) -> Any:
        with suppress(FileNotFoundError, NotADirectoryError, ValueError):
            value = json.loads(self._files.cat_file(path))
            return value if isinstance(value, dict) else None
        return None

    def _remove(self, paths: list[str]) -> None:
        for path in paths:
            with suppress(FileNotFoundError):
                self._files.rm_file(path)

    def _erase_all_but(self, kept: set[Place], variables: list[str]) -> None:
        """Remove marks first, then chunks and tables, so that no label is left on others' data."""
        spared = {f"{self._root}/zarr.json", *map(self._mark_path, kept)}
        for name in variables:
            with suppress(FileNotFoundError, ValueError):  # unreadable: it is laid anew
                array = self._array(name)
                spared.add(f"{self._root}/{name}/zarr.json")
                spared.update(self._chunk_path(name, array, place) for place in kept)
        doomed = [path for path in self._files.find(self._root) if path not in spared]
        self._remove(
            sorted(doomed, key=lambda path: "/marks/" not in path.removeprefix(self._root))
        )
        for path in self._files.ls(self._root, detail=False):
            if self._files.isdir(path) and not self._files.find(path):
                _remove_folder(self._files, path)

    def _lay_variable(self, group: zarr.Group, layout: Layout, name: str) -> None:
        variable = layout.variables[name]
        if name in group:
            self._array(name).resize(layout.shape(name))
            return
        group.create_array(
            name,
            shape=layout.shape(name),
            chunks=layout.chunks(name),
            dtype=str if variable.dtype == "str" else variable.dtype,
            fill_value=variable.fill,
            compressors=_CODECS,
            dimension_names=variable.dims,
            attributes={**layout.variable_attrs, "frame": _frame(layout)}
            if name == self.main
            else {},
        )

    def _write_table(self, group: zarr.Group, name: str, table: xr.Variable) -> None:
        text = table.dtype.kind in "OUT"
        array = group.create_array(
            name,
            shape=table.shape,
            chunks=tuple(min(max(size, 1), _TABLE_CHUNK) for size in table.shape),
            dtype=str if text else table.dtype,
            fill_value=np.nan if table.dtype.kind == "f" else None,
            compressors=_CODECS,
            dimension_names=[str(dim) for dim in table.dims],
            attributes=table.attrs,
        )
        array[...] = table.values.astype(array.dtype)

    def _holds(self, layout: Layout) -> bool:
        """Whether the arrays are laid out and every table reads as it should."""
        try:
            return all(
                self._array(name).shape == layout.shape(name) for name in layout.variables
            ) and all(
                digest([self._array(str(name))[...]]) == digest([table.values])
                for name, table in layout.tables.variables.items()
            )
        except Exception:  # as in `intact`
            return False

    def _consolidated(self) -> bool:
        return bool(self._json(f"{self._root}/zarr.json").get("consolidated_metadata"))

    def _consolidate(self) -> None:
        # xarray warns about a store without consolidated metadata; Zarr warns on writing it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            zarr.consolidate_metadata(self.path)


def kind_of(path: object) -> str | None:
    """What an eegrec store holds; None if `path` is not one."""
    probe = Store(path, "recordings")
    attrs = (probe._json(f"{probe._root}/zarr.json") or {}).get("attributes", {})
    if "eegrec_format" not in attrs:
        return None
    return attrs["kind"] if attrs.get("kind") in KINDS else probe.kind  # `attrs` then refuses it


def _remove_folder(files: Any, path: str) -> None:
    """Remove empty folders one by one: a recursive `rm` would read brackets in a path as a glob."""
    for folder, _, _ in reversed(list(files.walk(path))):
        files.rmdir(folder)


def _frame(layout: Layout) -> str:
    """A fingerprint of all that units share. Units of different frames never lie in one store."""
    shared = {dim for variable in layout.variables.values() for dim in variable.dims}
    shared -= {"subject", "condition", KINDS[layout.kind].axis}
    labels = {dim: layout.tables[dim].values.tolist() for dim in shared}
    return fingerprint(layout.settings, layout.block, labels, layout.variable_attrs)


def _why_unmarked(old: Mapping[str, Any], layout: Layout, frame: str) -> str:
    if old.get("frame", frame) == frame:
        return "new or unfinished" if old else "new"
    changes = list(_changes(old["settings"], layout.settings))
    return "; ".join(changes) or "the channels or the chunks changed"


def _changes(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from _changes(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield f"{key} changed from {json.dumps(old)} to {json.dumps(new)}"
