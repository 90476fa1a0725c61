"""The size and time of the files behind a store, so that `inspect` can tell when one changes."""

from pathlib import Path

from eegrec.messages import listing
from eegrec.recordings.cohort import Surveys
from eegrec.recordings.remembering import stamp_of
from eegrec.recordings.survey import Survey
from eegrec.store.store import Store


def stamp_inputs(store: Store, surveys: Surveys) -> None:
    paths = [
        path for file in surveys for path in (file.path, file.channels_table, file.events_table)
    ]
    paths += [
        path
        for each in surveys.values()
        if isinstance(each, Survey)
        for path in each.contents.companions
    ]
    stamps = {str(path): stamp_of(path) for path in paths if isinstance(path, Path)}
    if store.json(_sources(store)) != stamps:
        store.put(_sources(store), stamps)


def changed_inputs(store: Store) -> str | None:
    """If none of the files is there, the store has been taken to another machine."""
    noted = store.json(_sources(store)) or {}
    now = {name: stamp_of(Path(name)) for name in noted}
    changed = [Path(name).name for name in noted if now[name] != noted[name]]
    return f"{listing(changed)} changed or went" if changed and any(now.values()) else None


def _sources(store: Store) -> str:
    return f"{store.root}/{store.main}/sources.json"
