"""Whether each part of a run's output is complete, unfinished, stale or damaged."""

from collections.abc import Iterator

from eegrec.cleaning.input_stamps import changed_inputs
from eegrec.messages import listing
from eegrec.store.folder import Folder
from eegrec.store.places import location, read_json
from eegrec.store.store import Store, kind_of

COMPLETE = "complete"
_REMEDY = "repeat the command that made it"


def state_of(store: Store) -> str:
    attrs = store.attrs()
    if not attrs["complete"]:
        return f"unfinished ({len(store.marks()):,} of {attrs.get('units', '?')} chunks): {_REMEDY}"
    if faults := store.faults():
        return f"damaged ({'; '.join(faults)}): {_REMEDY}"
    why = changed_inputs(store) if store.kind == "recordings" else _changed_recordings(store)
    return f"stale ({why}): {_REMEDY}" if why else COMPLETE


def _changed_recordings(store: Store) -> str | None:
    path = location(store.path).parents[store.kind == "features"] / "recordings.zarr"
    if kind_of(path) != "recordings":
        return None
    recordings = Store(path, "recordings")
    if (
        store.kind == "features"
        and recordings.attrs().get("fingerprint") != store.attrs()["source"]
    ):
        return "the recordings have changed"
    return changed_inputs(recordings)


def results_states(folder: Folder) -> Iterator[tuple[str, str]]:
    """Of results.json and the report, where they exist."""
    if not folder.results.exists():
        return
    results = read_json(folder.results)
    if "stores" not in results:
        yield str(folder.results), f"damaged, or not of this eegrec: {_REMEDY}"
        return
    stores = {n: folder.features(n) if n else folder.recordings for n in results["stores"]}
    changed = [
        n or "recordings"
        for n, s in stores.items()
        if s.attrs().get("fingerprint") != results["stores"][n]
    ]
    why = f"{listing(changed)} changed" if changed else changed_inputs(folder.recordings)
    state = f"stale ({why}): {_REMEDY}" if why else COMPLETE
    if lost := folder.lost_models(results):
        state = f"damaged ({listing(path.name for path in lost)} in models): {_REMEDY}"
    yield str(folder.results), state
    if folder.report.exists():
        current = results["fingerprint"].encode() in folder.report.read_bytes()[:1024]
        yield str(folder.report), state if current else f"stale (the results changed): {_REMEDY}"
