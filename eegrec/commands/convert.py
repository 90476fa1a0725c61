"""`eegrec convert`: recordings to a store, with no recipe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegrec.cleaning.converter import NO_REPAIRS
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers
from eegrec.pipeline.assessing import Stores, assess
from eegrec.pipeline.overrides import overridden
from eegrec.pipeline.recipe import Conversion
from eegrec.pipeline.stages import announce, list_left_out, make_recordings, survey_cohort
from eegrec.recordings.cohort import plan_cohort
from eegrec.recordings.finding import find_sources, guessed
from eegrec.recordings.finding.design import Design
from eegrec.recordings.remote.paths import input_path
from eegrec.store.locks import locked
from eegrec.store.places import location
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
    with (
        locked(path.parent, f".{path.name}.lock") as lease,
        start_workers(cluster, console, found.first_file(), path.parent) as started,
    ):
        pool = started.holding(lease, trust_times)
        surveys = survey_cohort(found, options, pool, path)
        announce(plan_cohort(found, surveys, options, clean), [], console)
        repairs = NO_REPAIRS
        if clean.repairs:
            stem = path.name.removesuffix(".zarr")
            beside = (Store(path.parent / f"{stem}.{k}.zarr", k) for k in ("quality", "ica"))
            recipe = Conversion(input=options, clean=clean)
            surveys, repairs = assess(Stores(store, *beside), found, surveys, recipe, pool, prune)
        cohort, gone = make_recordings(store, found, surveys, options, clean, pool, prune, repairs)
    return path, list_left_out(cohort, gone, console)
