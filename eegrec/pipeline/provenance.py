"""What an output was made from, so that `inspect` can tell when any of it has changed."""

import json
import os
import tomllib
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from eegrec.errors import InputError
from eegrec.features.own.family import Own
from eegrec.messages import listing
from eegrec.pipeline.recipe import Recipe
from eegrec.recordings.cohort import Surveys
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import Found, Input
from eegrec.recordings.remembering import stamp_of
from eegrec.recordings.survey import Survey
from eegrec.store.fingerprints import fingerprint, stated
from eegrec.store.places import Location, is_url, read_bytes, read_json, write_whole
from eegrec.store.store import Store
from eegrec.text import decode


def stamp_inputs(store: Store, surveys: Surveys) -> None:
    """Note, in a store of recordings, the size and time of each local file that was read."""
    paths = [each for file in surveys for each in file.paths()]
    for survey in surveys.values():
        paths += survey.contents.companions if isinstance(survey, Survey) else []
    stamps = {str(each): stamp_of(each) for each in paths if isinstance(each, Path)}
    if store.json(_sources(store)) != stamps:
        store.put(_sources(store), stamps)


def changed_files(store: Store) -> str | None:
    """Name the files that have changed since. If none is there, the store has been taken away."""
    noted = store.json(_sources(store)) or {}
    now = {name: stamp_of(Path(name)) for name in noted}
    changed = [Path(name).name for name in noted if now[name] != noted[name]]
    return f"{listing(changed)} changed or went" if changed and any(now.values()) else None


def _sources(store: Store) -> str:
    return f"{store.root}/{store.main}/sources.json"


class Provenance:
    """Notes on the input, the recipe and the plug-ins of a run's `folder`, or of `convert`'s store.

    They name files by their paths from there. One that is no longer found counts as unchanged.
    """

    def __init__(self, folder: Location) -> None:
        self._folder, self._file = folder, folder / ".eegrec-origin.json"
        self._noted = read_json(self._file)

    def note_input(self, path: Path, options: Input, found: Found) -> None:
        """Note what was found at `path`, so that a new file or an edited table shows."""
        named = [options.traits, options.timeline and options.timeline.table]
        if any(map(is_url, [path, *named, *(source.name for source in found.sources)])):
            self._note(input=None)  # `inspect` asks no service whose address it was not given
        else:
            self._note(input=[self._relative(path), stated(options), _digest(found)])

    def note_stage(self, stage: str, recipe: Recipe, file: Path | None) -> None:
        """Note that a `stage` is done, under this recipe, which may have come from a `file`."""
        table = stated(recipe)
        own = [family.feature for family in recipe.features.values() if isinstance(family, Own)]
        recordings = fingerprint(table.get("input"), table.get("clean"))
        code = [feature.digest for feature in own]
        features = fingerprint(recordings, table.get("segments"), table.get("features"), code)
        models = fingerprint(features, table, [each.unwritten() for each in recipe.analyses()])
        wanted = {"recordings": recordings, "features": features, "models": models}
        made = self._noted.get("made", {}) | {stage: wanted[stage]}
        paths = [file, *(path for feature in own for path in feature.files)]
        paths += [path for analysis in recipe.analyses() for path in analysis.plugin_files()]
        stores = ["quality.zarr", "recordings.zarr", *(["ica.zarr"] if recipe.clean.ica else [])]
        if made.get("features") == features:
            stores += [f"features/{name}.zarr" for name in recipe.features]
        files = {self._relative(path): _content(Path(path)) for path in paths if path}
        self._note(wanted=wanted, made=made, files=files, stores=stores)

    @property
    def stores(self) -> list[Location]:
        """The paths of those that the last run left."""
        return [self._folder / name for name in self._noted.get("stores", ())]

    def change(self, stage: str) -> str | None:
        """Say what has changed since a stage's output was made; None if nothing has."""
        files = self._noted.get("files", {}).items()
        if edited := [k for k, old in files if _content(self._absolute(k)) not in (old, None)]:
            return f"{listing(Path(name).name for name in edited)} changed"
        if self._noted.get("made", {}).get(stage) != self._noted.get("wanted", {}).get(stage):
            return "the last run had other settings, and stopped before this stage"
        return self._changed_input

    @cached_property
    def _changed_input(self) -> str | None:
        if not (noted := self._noted.get("input")) or not self._absolute(noted[0]).exists():
            return None
        path, options, digest = noted
        with suppress(InputError):
            if _digest(find_sources(self._absolute(path), Input.parse(options))) == digest:
                return None
        return "the input has other files or tables"

    def _relative(self, path: str | Path) -> str:
        if is_url(self._folder) or Path(path).drive != self._folder.drive:
            return str(path)
        return os.path.relpath(path, self._folder)

    def _absolute(self, name: str) -> Path:
        return Path(name if is_url(self._folder) else os.path.normpath(self._folder / name))

    def _note(self, **notes: Any) -> None:
        if self._noted != (noted := self._noted | notes):
            write_whole(self._file, json.dumps(noted))
            self._noted = noted


def _content(path: Path) -> str | None:
    """A hash of a plug-in's file, or of a recipe without its comments; None if it has gone."""
    if (content := read_bytes(path)) is None:
        return None
    with suppress(ValueError, RecursionError):
        return fingerprint(repr(tomllib.loads(decode(content)[0])))
    return fingerprint(content.hex())


def _digest(found: Found) -> str:
    """Of the files' names, and of all that the tables say of them."""
    sources = [([path.name for path in each.file.paths()], *each[1:]) for each in found.sources]
    return fingerprint(sources, found.traits, found.seizures, found.notes, [*found.left_out])
