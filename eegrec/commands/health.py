"""Whether each part of a run's output is complete, unfinished, stale or damaged."""

from collections.abc import Iterator
from pathlib import Path

from eegrec.messages import listing
from eegrec.recordings.cohort import Surveys
from eegrec.recordings.survey import Survey
from eegrec.store.folder import Folder
from eegrec.store.places import location, read_json
from eegrec.store.store import Store, kind_of

COMPLETE = "complete"
_REMEDY = "repeat the command that made it"


def note_sources(store: Store, surveys: Surveys) -> None:
    """Keep the size and time of the input files, so that `inspect` can tell when one changes."""
    paths = [
        path for file in surveys for path in (file.path, file.channels_table, file.events_table)
    ]
    paths += [
        path
        for each in surveys.values()
        if isinstance(each, Survey)
        for path in each.contents.companions
    ]
    stamps = {str(path): _stamp(path) for path in paths if path}
    if store.json(_sources(store)) != stamps:
        store.put(_sources(store), stamps)


def _sources(store: Store) -> str:
    return f"{store.root}/{store.main}/sources.json"


def _stamp(path: Path) -> list[int] | None:
    return [(stat := path.stat()).st_size, stat.st_mtime_ns] if path.exists() else None


def state_of(store: Store) -> str:
    attrs = store.attrs()
    if not attrs["complete"]:
        return f"unfinished ({len(store.marks()):,} of {attrs.get('units', '?')} chunks): {_REMEDY}"
    if faults := store.faults():
        return f"damaged ({'; '.join(faults)}): {_REMEDY}"
    why = _changed_files(store) if store.kind == "recordings" else _changed_recordings(store)
    return f"stale ({why}): {_REMEDY}" if why else COMPLETE


def _changed_files(store: Store) -> str | None:
    """If none of the files is there, the store has been taken to another machine."""
    noted = store.json(_sources(store)) or {}
    now = {name: _stamp(Path(name)) for name in noted}
    changed = [Path(name).name for name in noted if now[name] != noted[name]]
    return f"{listing(changed)} changed or went" if changed and any(now.values()) else None


def _changed_recordings(store: Store) -> str | None:
    path = location(store.path).parent.parent / "recordings.zarr"
    if kind_of(path) != "recordings":
        return None
    recordings = Store(path, "recordings")
    if recordings.attrs().get("fingerprint") != store.attrs()["source"]:
        return "the recordings have changed"
    return _changed_files(recordings)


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
    why = f"{listing(changed)} changed" if changed else _changed_files(folder.recordings)
    state = f"stale ({why}): {_REMEDY}" if why else COMPLETE
    if lost := folder.lost_models(results):
        state = f"damaged ({listing(path.name for path in lost)} in models): {_REMEDY}"
    yield str(folder.results), state
    if folder.report.exists():
        current = results["fingerprint"].encode() in folder.report.read_bytes()[:1024]
        yield str(folder.report), state if current else f"stale (the results changed): {_REMEDY}"
