"""Bring a store to a new layout, keeping every unit that still holds, even if its place changes.

A unit that moves waits on a shelf meanwhile. A move that is cut short can only leave a mark whose
digest fails, and every marked unit is checked before the store is called complete.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from eegrec.store.fingerprints import digest, fingerprint, versions
from eegrec.store.layout import FORMAT, Layout, Place, Unit
from eegrec.store.store import Store

_CODECS = (ZstdCodec(level=1), Crc32cCodec())
_TABLE_CHUNK = 2**19
_MARK = "mark.json"


def prepare(store: Store, layout: Layout) -> dict[Unit, str]:
    """Lay the store out, erase what is stale, and give the units to compute, and why."""
    old = store.attrs()
    frame = store.frame = _frame(store, layout)
    marks = store.marks() if old.get("frame") == frame else {}
    valid = {
        place: mark.get("inputs") for place, mark in marks.items() if mark.get("settings") == frame
    }
    kept = {unit.place for unit in layout.units if valid.get(unit.place) == unit.inputs}
    absent = [unit for unit in layout.units if unit.place not in kept]
    tables = {str(name): digest([table.values]) for name, table in layout.tables.variables.items()}
    attrs = {
        "eegrec_format": FORMAT,
        "kind": store.kind,
        "settings": layout.settings,
        "frame": frame,
        "units": len(layout.units),
        "tables": tables,
        "fingerprint": fingerprint(frame, layout.units, layout.attrs, tables),
        **layout.attrs,
    }
    if (
        not absent
        and old.get("fingerprint") == attrs["fingerprint"]
        and _holds(store, layout, tables)
    ):
        return {}
    # The frame is recorded only once the arrays of any other frame are gone.
    group = zarr.open_group(
        store.path,
        mode="a",
        zarr_format=3,
        use_consolidated=False,
        attributes={"eegrec_format": FORMAT, "kind": store.kind, "complete": False},
    )
    group.attrs.update({"complete": False, "fingerprint": ""})
    wanted = {unit.inputs for unit in absent}
    for place, inputs in valid.items():
        if place not in kept and inputs in wanted:
            shelf = f"{store.root}/{store.main}/shelf/{inputs}.{'.'.join(map(str, place))}"
            _move(
                store,
                {path: f"{shelf}/{name}" for name, path in _files(store, layout, place).items()},
            )
    shelved = _shelved(store, absent)
    _erase_all_but(store, layout, kept, list(shelved.values()))
    for name in layout.variables:
        _lay_variable(store, group, layout, name)
    for label, table in layout.tables.variables.items():
        _write_table(group, str(label), table)
    _write_times(group, layout)
    if others := [str(name) for name in layout.tables.coords if name not in layout.tables.dims]:
        attrs["coordinates"] = " ".join(others)
    group.attrs.put({**attrs, "versions": versions(), "complete": False})
    for unit, shelf in shelved.items():
        _move(
            store,
            {f"{shelf}/{name}": path for name, path in _files(store, layout, unit.place).items()},
        )
    _remove_empty_folders(store)
    store.consolidate()
    moved = {place for place, inputs in valid.items() if inputs in wanted}
    why = _why_unmarked(old, layout, frame)
    return {
        unit: "its input changed" if unit.place in marks and unit.place not in moved else why
        for unit in absent
        if unit not in shelved
    }


def _files(store: Store, layout: Layout, place: Place) -> dict[str, str]:
    """A unit's chunks, and last its mark."""
    chunks = {name: store.chunk_path(name, v.dims, place) for name, v in layout.variables.items()}
    return chunks | {_MARK: store.mark_path(place)}


def _move(store: Store, moves: dict[str, str]) -> None:
    for source, target in moves.items():
        store.make_room(target)
        with suppress(FileNotFoundError):  # a chunk that equals the fill value has no file
            if getattr(store.files, "local_file", False):
                store.files.mv(source, target)
            else:  # its `mv` would read brackets in a path as a glob
                store.files.cp_file(source, target)
                store.files.rm_file(source)


def _shelved(store: Store, absent: list[Unit]) -> dict[Unit, str]:
    """The folder on the shelf for each unit that has one."""
    paths = [p for p in store.files.find(f"{store.root}/{store.main}/shelf") if p.endswith(_MARK)]
    folders = defaultdict(list)
    for path, mark in store.jsons(paths).items():
        if mark.get("settings") == store.frame:
            folders[mark.get("inputs")].append(path.rpartition("/")[0])
    return {unit: folders[unit.inputs].pop() for unit in absent if folders[unit.inputs]}


def _erase_all_but(store: Store, layout: Layout, kept: set[Place], shelves: list[str]) -> None:
    """Remove marks first, then chunks and tables, so that no label is left on others' data."""
    spared = {f"{store.root}/zarr.json"}
    spared.update(path for place in kept for path in _files(store, layout, place).values())
    spared.update(f"{shelf}/{name}" for shelf in shelves for name in (*layout.variables, _MARK))
    for name in layout.variables if kept else ():
        with suppress(FileNotFoundError, ValueError):  # unreadable: it is laid anew
            store.array(name)
            spared.add(f"{store.root}/{name}/zarr.json")
    doomed = [path for path in store.files.find(store.root) if path not in spared]
    store.remove(sorted(doomed, key=lambda path: "/marks/" not in path.removeprefix(store.root)))


def _remove_empty_folders(store: Store) -> None:
    if getattr(store.files, "local_file", False):
        for folder, _, names in reversed(list(store.files.walk(store.root))):
            if not names:
                with suppress(OSError):  # it holds others
                    store.files.rmdir(folder)


def _lay_variable(store: Store, group: zarr.Group, layout: Layout, name: str) -> None:
    variable = layout.variables[name]
    if name in group:
        # Zarr would visit every chunk that falls outside; those that exist are already gone.
        path = f"{store.root}/{name}/zarr.json"
        store.put(path, store.json(path) | {"shape": layout.shape(name)})
        return
    group.create_array(
        name,
        shape=layout.shape(name),
        chunks=layout.chunks(name),
        dtype=str if variable.dtype == "str" else variable.dtype,
        fill_value=variable.fill,
        compressors=_CODECS,
        dimension_names=variable.dims,
        attributes={**layout.variable_attrs, "frame": store.frame} if name == store.main else {},
    )


def _create_table(group: zarr.Group, name: str, like: xr.Variable) -> Any:
    return group.create_array(
        name,
        shape=like.shape,
        chunks=tuple(min(max(size, 1), _TABLE_CHUNK) for size in like.shape),
        dtype=str if like.dtype.kind in "OUT" else like.dtype,
        fill_value=np.nan if like.dtype.kind == "f" else None,
        compressors=_CODECS,
        dimension_names=[str(dim) for dim in like.dims],
        attributes=like.attrs,
    )


def _write_table(group: zarr.Group, name: str, table: xr.Variable) -> None:
    array = _create_table(group, name, table)
    array[...] = table.values.astype(array.dtype)


def _times(layout: Layout) -> Iterator[tuple[slice, Any]]:
    for start in range(0, layout.samples, _TABLE_CHUNK):
        stop = min(start + _TABLE_CHUNK, layout.samples)
        yield slice(start, stop), np.arange(start, stop) / layout.attrs["sfreq"]


def _write_times(group: zarr.Group, layout: Layout) -> None:
    if layout.samples:
        like = xr.Variable("time", np.broadcast_to(0.0, layout.samples), {"units": "s"})
        array = _create_table(group, "time", like)
        for part, times in _times(layout):
            array[part] = times


def _holds(store: Store, layout: Layout, tables: dict[str, str]) -> bool:
    """Whether the arrays are laid out and every table reads as it should."""
    try:
        return (
            all(store.array(name).shape == layout.shape(name) for name in layout.variables)
            and all(digest([store.array(name)[...]]) == each for name, each in tables.items())
            and all(np.array_equal(store.array("time")[at], each) for at, each in _times(layout))
        )
    except Exception:  # a damaged chunk fails in whichever codec meets it first
        return False


def _frame(store: Store, layout: Layout) -> str:
    """A fingerprint of all that units share. Units of different frames never lie in one store."""
    shared = {dim for variable in layout.variables.values() for dim in variable.dims}
    shared -= {"subject", "condition", store.axis}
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
