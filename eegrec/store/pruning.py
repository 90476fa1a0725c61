"""Take recordings out of a store that the recipe no longer names, and so no run lays out anew."""

from collections.abc import Callable, Collection

import numpy as np
import xarray as xr

from eegrec.store.additions import is_ours
from eegrec.store.layout import Layout, Unit, Variable
from eegrec.store.preparing import prepare
from eegrec.store.ragged import Ragged
from eegrec.store.shelf import Gone, Shelf
from eegrec.store.store import Store

_KEPT_ATTRS = "sfreq", "simulated", "segments", "recordings", "source"


def prune_store(
    store: Store, subjects: Collection[str], gone: Collection[Gone], warn: Callable[[str], None]
) -> bool:
    """Erase all but the `subjects`, and the conditions in which one has a recording that is `gone`.

    Gives whether there was anything to erase. The rest is moved, and not computed again.
    """
    Shelf(store).clear()
    held, conditions = store.labels("subject"), store.labels("condition")
    lost = {(each.subject, each.condition) for each in gone}
    cells = {
        (s, c)
        for s, subject in enumerate(held)
        for c, condition in enumerate(conditions)
        if subject in subjects and (subject, condition) not in lost
    }
    marks = store.marks()
    if held and set(held) <= set(subjects) and all(place[:2] in cells for place in marks):
        return False
    cells &= {place[:2] for place in marks}
    if cells and store.is_whole():
        prepare(store, _restricted(store, cells), warn=warn)
        store.set_complete(True)
    else:  # no result is lost: nothing would be left, or it was unfinished or damaged
        erase_store(store)
    return True


def erase_store(store: Store) -> None:
    """Erase the arrays that eegrec wrote. What the user has added stays, without labels."""
    variables = {name for mark in store.marks().values() for name in mark.get("variables", ())}
    own = {store.main, "status", *variables, *store.attrs().get("tables", ())}
    store.remove(path for path in store.find(store.root) if is_ours(store, path, own))
    store.remove([f"{store.root}/zarr.json"])
    store.remove_empty_folders(store.root)


def _restricted(store: Store, cells: set[tuple[int, int]]) -> Layout:
    """The store's own layout, with only these subjects and conditions, by their indices."""
    data, attrs, marks = store.open(), store.attrs(), store.marks()
    rows = {old: new for new, old in enumerate(sorted({subject for subject, _ in cells}))}
    arrays = {name: store.array(name) for name in next(iter(marks.values()))["variables"]}
    ragged = [name for name in attrs["tables"] if data[name].ndim == 3]
    tables = {name: data[name].variable for name in attrs["tables"] if name not in ragged}
    main = arrays[store.main]
    return Layout(
        kind=store.kind,
        variables={
            name: Variable(each.metadata.dimension_names, str(each.dtype), each.fill_value)
            for name, each in arrays.items()
        },
        tables=_relinked(xr.Dataset(coords=tables).isel(subject=list(rows))),
        ragged={name: _restricted_table(store, name, cells, rows) for name in ragged},
        block=main.chunks[main.metadata.dimension_names.index(store.axis)],
        units=[
            Unit((rows[place[0]], *place[1:]), mark["size"], mark["inputs"])
            for place, mark in sorted(marks.items())
            if place[:2] in cells
        ],
        settings=attrs["settings"],
        attrs={key: attrs[key] for key in _KEPT_ATTRS if key in attrs},
    )


def _relinked(tables: xr.Dataset) -> xr.Dataset:
    """Name each person by its first subject that is left, since the old name may be withdrawn."""
    if "person" not in tables.coords or tables.person.dtype.kind == "f":
        return tables
    firsts: dict[str, str] = {}
    pairs = zip(tables.person.values.tolist(), tables.subject.values.tolist(), strict=True)
    links = [person and firsts.setdefault(person, subject) for person, subject in pairs]
    return tables.assign_coords(person=("subject", np.array(links, object)))


def _restricted_table(
    store: Store, name: str, cells: set[tuple[int, int]], rows: dict[int, int]
) -> Ragged:
    """`rows` gives each subject's new index. The table is read tile by tile."""
    array = store.array(name)
    kept, renumbered = np.zeros(array.shape[:2], bool), np.zeros(array.shape[0], np.int64)
    kept[*np.transpose(list(cells))], renumbered[list(rows)] = True, list(rows.values())
    fill = {"f": np.nan, "i": -1}.get(array.dtype.kind, "")
    places, values = [], []
    for index in {(0, 0, 0), *store.chunks_of(name)}:
        within = np.argwhere(np.ones((tile := array.blocks[index]).shape, bool))
        at = within + np.multiply(index, array.chunks)
        wanted = kept[at[:, 0], at[:, 1]]
        places.append(at[wanted])
        values.append(tile[*within[wanted].T])
    at = np.vstack(places)
    at[:, 0] = renumbered[at[:, 0]]
    shape = len(rows), *array.shape[1:]
    return Ragged(array.metadata.dimension_names, shape, at, np.concatenate(values), fill)
