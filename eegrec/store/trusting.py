"""Tell from a store's listing alone which units are as they were written."""

from collections.abc import Iterable

from eegrec.store.layout import Layout, Unit
from eegrec.store.places import modified
from eegrec.store.store import Store


def doubtful(store: Store, layout: Layout, units: Iterable[Unit]) -> list[Unit]:
    """Those with a chunk that has not the size in their mark, or is newer than the mark."""
    listed, marks = store.find(store.root), store.marks()

    def is_unchanged(unit: Unit) -> bool:
        mark = marks.get(unit.place, {})
        if "bytes" not in mark or not (marked := modified(listed[store.mark_path(unit.place)])):
            return False
        for name, size in zip(mark["variables"], mark["bytes"], strict=True):
            chunk = listed.get(store.chunk_path(name, layout.variables[name].dims, unit.place))
            if (chunk["size"] if chunk else 0) != size or (chunk and modified(chunk) > marked):
                return False
        return True

    return [unit for unit in units if not is_unchanged(unit)]
