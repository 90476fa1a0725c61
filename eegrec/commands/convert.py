"""`eegrec convert`: recordings to a store, with no recipe."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from eegrec.cleaning.converter import NO_REPAIRS
from eegrec.cleaning.departures import departures
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers
from eegrec.pipeline.assessing import Stores, assess
from eegrec.pipeline.overrides import overridden
from eegrec.pipeline.provenance import Provenance
from eegrec.pipeline.recipe import Conversion
from eegrec.pipeline.stages import announce, list_left_out, make_recordings, survey_cohort
from eegrec.recordings.cohort import plan_cohort
from eegrec.recordings.finding import find_sources, guessed
from eegrec.recordings.finding.design import Design
from eegrec.recordings.remote.paths import input_path
from eegrec.store.locks import Lease, locked
from eegrec.store.places import Location, is_url, location
from eegrec.store.pruning import prune_store
from eegrec.store.store import Store


def convert(
    source: str,
    target: str,
    overrides: Mapping[str, Any],
    cluster: Cluster,
    prune: bool = False,
    trust_times: bool = False,
) -> tuple[Path, dict[str, str]]:
    """The store's path, and the files left out."""
    console, origin, path = Console(), input_path(source), location(target)
    settings = Conversion.parse(overridden({}, overrides))
    (options, doubts), clean = guessed(origin, settings.input), settings.clean
    found = find_sources(origin, options)
    if options.pattern not in (settings.input.pattern, "*"):
        console.say(f"Reading the names as {options.pattern}; --pattern changes that.")
        console.say("\n".join(f"  {line}" for line in Design(found).lines()))
    for doubt in doubts:
        console.warn(doubt)
    store = Store(path, "recordings")
    store.attrs()
    stem = path.name.removesuffix(".zarr")
    stores = Stores(
        store, *(Store(path.parent / f"{stem}.{k}.zarr", k) for k in ("quality", "ica"))
    )
    with (
        _locked(path) as lease,
        start_workers(cluster, console, found.first_file(), path.parent) as started,
    ):
        pool = started.holding(lease, trust_times)
        surveys = survey_cohort(found, options, pool, path)
        announce(cohort := plan_cohort(found, surveys, options, clean), [], console)
        repairs, pruned = NO_REPAIRS, departures(store, cohort) if prune else []
        if clean.repairs:
            recipe = Conversion(input=options, clean=clean)
            surveys, repairs = assess(stores, found, surveys, recipe, pool, prune)
        cohort, gone = make_recordings(store, found, surveys, options, clean, pool, prune, repairs)
        Provenance(path / "signal").note_input(origin, options, found)
        for each in (stores.quality, stores.ica) if prune else ():
            if each.attrs() and not (clean.repairs if each.kind == "quality" else clean.ica):
                prune_store(each, cohort.subjects, pruned, console.warn)
    return path, list_left_out(cohort, gone, console)


def _locked(store: Location) -> AbstractContextManager[Lease]:
    """A store that may be a run's takes the run's lock. Others in one folder do not share any."""
    store = store if is_url(store) else store.resolve()
    if store.name.casefold() == "recordings.zarr":
        return locked(store.parent)
    return locked(store.parent, f".{store.name}.lock")
