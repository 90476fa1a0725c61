"""Bring a store to a new layout, keeping every unit that still holds, even if its place changes."""

import json
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import starmap
from typing import Any

import zarr

from eegrec.store.additions import added_arrays, is_ours, move_misfits
from eegrec.store.carrying import Carrier, changing_labels
from eegrec.store.chunks import CODECS
from eegrec.store.files import DAMAGED
from eegrec.store.fingerprints import fingerprint, versions
from eegrec.store.labels import planned_digests, write_labels
from eegrec.store.layout import FORMAT, UNITS_A_TASK, Layout, Place, Unit
from eegrec.store.shelf import Gone, Shelf, files_of
from eegrec.store.store import Store

Run = Callable[[Any, list[Any]], Iterable[Any]]


def prepare(
    store: Store,
    layout: Layout,
    gone: Collection[Gone] = (),
    warn: Callable[[str], None] = warnings.warn,
    run: Run = starmap,
) -> dict[Unit, str]:
    """Lay the store out, erase what is stale, and give the units to compute, and why.

    While any recording is `gone`, the work that its leaving displaced stays on the shelf.
    `run` makes the calls that carry units over to other channels.
    """
    shelf = Shelf(store)
    old = store.attrs()
    frame = store.frame = layout.frame()
    marks = store.marks() if old.get("frame") == frame else {}
    valid = {
        place: mark.get("inputs") for place, mark in marks.items() if mark.get("settings") == frame
    }
    kept = {unit.place for unit in layout.units if valid.get(unit.place) == unit.inputs}
    absent = [unit for unit in layout.units if unit.place not in kept]
    tables = planned_digests(layout)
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
        _settle(shelf, gone)
        return {}
    if store.json(root := f"{store.root}/zarr.json") is None:  # Zarr cannot open a damaged one
        store.remove([root])
    # The frame is recorded only once the arrays of any other frame are gone.
    group = zarr.open_group(
        store.path,
        mode="a",
        zarr_format=3,
        use_consolidated=False,
        attributes={"eegrec_format": FORMAT, "kind": store.kind, "complete": False},
    )
    before = old.get("tables") or store.digests(tables)
    own = {*layout.variables, *before, *["time"] * bool(layout.samples)}
    relabelled = [name for name, each in before.items() if tables.get(name) != each]
    if note := move_misfits(store, own, layout, relabelled):
        warn(note)
    # From here on the new tables count as ours, also if the rest is cut short.
    claimed = dict.fromkeys(tables, "") | before
    group.attrs.update({**old, "complete": False, "fingerprint": "", "tables": claimed})
    wanted = {unit.inputs for unit in absent}
    moving = {p: marks[p] for p, inputs in valid.items() if p not in kept and inputs in wanted}
    displaced = _displaced(store, set(gone) - set(shelf.gone()), old.get("frame") != frame)
    displaced |= _to_carry(store, shelf, layout, old.get("frame", frame), wanted)
    shelf.put({place: mark for place, mark in displaced.items() if place not in kept} | moving)
    shelf.note(gone)
    shelved = shelf.find(absent, frame)
    _erase_all_but(store, layout, kept, own | set(tables))
    for name in layout.variables:
        _lay_variable(store, group, layout, name)
    write_labels(group, layout)
    added = added_arrays(store, own | set(tables))
    others = [str(name) for name in layout.tables.coords if name not in layout.tables.dims]
    others += layout.ragged if store.kind != "recordings" else []
    others += [name for name in old.get("coordinates", "").split() if name in added]
    attrs |= {"coordinates": " ".join(others)} if others else {}
    users = {key: value for key, value in old.items() if key != "coordinates"}
    group.attrs.put({**users, **attrs, "versions": versions(), "complete": False})
    for unit, folder in shelved.items():
        shelf.take(folder, _dims(layout), unit.place)
    done = {*shelved, *_carry(store, shelf, layout, set(absent) - set(shelved), run)}
    _settle(shelf, gone)
    for name in own | set(tables):
        store.remove_empty_folders(f"{store.root}/{name}")
    store.consolidate()
    moved = {place for place, inputs in valid.items() if inputs in wanted}
    why = _why_unmarked(old, layout, frame)
    return {
        unit: "its input changed" if unit.place in marks and unit.place not in moved else why
        for unit in absent
        if unit not in done
    }


def _to_carry(
    store: Store, shelf: Shelf, layout: Layout, frame: str, wanted: Collection[str]
) -> dict[Place, dict[str, Any]]:
    """The marks of the `wanted` inputs, if the store's `frame` has just other channels."""
    if frame == store.frame or not Carrier.of(layout, frame, old := changing_labels(store, layout)):
        return {}
    shelf.note_frame(frame, old)
    return {
        place: mark
        for place, mark in store.marks().items()
        if mark.get("settings") == frame and mark.get("inputs") in wanted
    }


def _carry(store: Store, shelf: Shelf, layout: Layout, absent: set[Unit], run: Run) -> set[Unit]:
    left = set(absent)
    for frame, labels in shelf.frames().items():
        if frame != store.frame and (carrier := Carrier.of(layout, frame, labels)):
            found = list(shelf.find(sorted(left), frame).items())
            parts = (found[k : k + UNITS_A_TASK] for k in range(0, len(found), UNITS_A_TASK))
            left.difference_update(*run(carrier.carry, [(store, dict(part)) for part in parts]))
    return absent - left


def _dims(layout: Layout) -> dict[str, tuple[str, ...]]:
    return {name: variable.dims for name, variable in layout.variables.items()}


def _settle(shelf: Shelf, gone: Collection[Gone]) -> None:
    if gone:
        shelf.note(gone)
    else:
        shelf.clear()


def _displaced(store: Store, leaving: set[Gone], reframed: bool) -> dict[Place, dict[str, Any]]:
    """The marks of the cells that lose a recording; of all, if that changes what units share."""
    if not leaving:
        return {}
    cells = {(each.subject, each.condition) for each in leaving}
    subjects, conditions = (dict(enumerate(store.labels(dim))) for dim in ("subject", "condition"))
    return {
        place: mark
        for place, mark in store.marks().items()
        if reframed or (subjects.get(place[0]), conditions.get(place[1])) in cells
    }


def _erase_all_but(store: Store, layout: Layout, kept: set[Place], arrays: set[str]) -> None:
    """Remove marks first, then chunks and tables, so that no label is left on others' data."""
    spared = {path for place in kept for path in files_of(store, _dims(layout), place).values()}
    for name in layout.variables if kept else ():
        with suppress(*DAMAGED):  # it is laid anew
            store.array(name)
            spared.add(f"{store.root}/{name}/zarr.json")
    paths = store.find(store.root)
    doomed = [path for path in paths if path not in spared and is_ours(store, path, arrays)]
    store.remove(sorted(doomed, key=lambda path: "/marks/" not in path.removeprefix(store.root)))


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
        compressors=CODECS,
        dimension_names=variable.dims,
        attributes={**layout.variable_attrs, "frame": store.frame} if name == store.main else {},
    )


def _holds(store: Store, layout: Layout, tables: dict[str, str]) -> bool:
    """Whether the arrays are laid out and every table reads as it should."""
    try:
        return (
            all(store.array(name).shape == layout.shape(name) for name in layout.variables)
            and store.digests(tables) == tables
            and store.has_its_times()
        )
    except DAMAGED:
        return False


def _why_unmarked(old: Mapping[str, Any], layout: Layout, frame: str) -> str:
    if old.get("frame", frame) == frame:
        return "new or unfinished" if old else "new"
    changes = list(_changes(old.get("settings", layout.settings), layout.settings))
    return "; ".join(changes) or "the channels or the chunks changed"


def _changes(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from _changes(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield f"{key} changed from {json.dumps(old)} to {json.dumps(new)}"
