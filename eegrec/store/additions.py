"""What a user has added to a store: files, attributes and variables. None of it is ever erased."""

import re
from collections.abc import Collection, Mapping
from itertools import count
from typing import Any

from eegrec.messages import listing
from eegrec.store.layout import Layout
from eegrec.store.store import Store

_BOOKKEEPING = re.compile(
    r"(zarr|sources|\.eegrec-origin)\.json|c(/\d+)*|marks/[\d.]+json|.*\.partial"
)


def is_ours(store: Store, path: str, arrays: Collection[str]) -> bool:
    """Whether a file is a part of one of eegrec's own `arrays`."""
    name, _, rest = path.removeprefix(f"{store.root}/").partition("/")
    return bool(_BOOKKEEPING.fullmatch(rest)) if name in arrays else name.endswith(".partial")


def added_arrays(store: Store, own: Collection[str]) -> dict[str, dict[str, Any]]:
    """The metadata of the user's variables, by name."""
    names = set(store.names(store.root)) - set(own)
    found = store.jsons([f"{store.root}/{name}/zarr.json" for name in sorted(names)])
    return {
        path.split("/")[-2]: each
        for path, each in found.items()
        if each.get("node_type") == "array"
    }


def move_misfits(
    store: Store, own: Collection[str], layout: Layout, relabelled: Collection[str]
) -> str | None:
    """Move aside the variables that the new layout would mislabel or replace; say where to.

    They form a Zarr group of their own beside the store, with a copy of their old labels.
    """
    sizes, misfits = layout.sizes, {}
    for name, metadata in added_arrays(store, own).items():
        shape = dict(zip(metadata.get("dimension_names") or (), metadata["shape"], strict=False))
        fits = all(dim not in relabelled and sizes.get(dim, n) == n for dim, n in shape.items())
        if not fits or name in {*layout.tables.variables, *layout.ragged}:
            misfits[name] = shape
    if not misfits:
        return None
    stem = store.root.removesuffix(".zarr")
    folders = (f"{stem}.added/{k}.zarr" for k in count(1))
    folder = next(each for each in folders if not store.names(each))
    store.put(f"{folder}/zarr.json", {"zarr_format": 3, "node_type": "group", "attributes": {}})
    for name in {dim for shape in misfits.values() for dim in shape} - set(misfits):
        for source, target in _paths(store, name, folder).items():
            store.make_room(target)
            store.files.cp_file(source, target)
    for name in misfits:
        for source, target in _paths(store, name, folder).items():
            store.move(source, target)
        store.remove_empty_folders(f"{store.root}/{name}")
    place = store.path.removesuffix(".zarr") + folder.removeprefix(stem)
    Store(place, store.kind).consolidate()
    return f"what you added ({listing(misfits, 30)}) no longer fits, and was moved to {place}"


def _paths(store: Store, name: str, folder: str) -> Mapping[str, str]:
    paths = store.find(f"{store.root}/{name}")
    return {path: folder + path.removeprefix(store.root) for path in paths}
