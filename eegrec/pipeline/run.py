"""The whole job: files to recordings, features, models and a report."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Client

from eegrec._version import __version__
from eegrec.analyses.audit.checks import Roster
from eegrec.cleaning.departures import unexpected
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers
from eegrec.features.own.plugins import Plugin
from eegrec.features.segmented import Segmented
from eegrec.pipeline.assessing import Stores, assess
from eegrec.pipeline.checks import check_recipe
from eegrec.pipeline.recipe import load_recipe
from eegrec.pipeline.reporting import make_report
from eegrec.pipeline.results import make_results
from eegrec.pipeline.stages import (
    announce,
    list_left_out,
    make_features,
    make_recordings,
    screen_segments,
    survey_cohort,
)
from eegrec.pipeline.summary import summarise
from eegrec.recordings.cohort import plan_cohort
from eegrec.recordings.finding import find_sources
from eegrec.settings import choose
from eegrec.store.folder import Folder
from eegrec.store.locks import locked
from eegrec.store.places import local_path
from eegrec.store.shelf import Shelf

STAGES = ("recordings", "features", "models", "report")


@dataclass(frozen=True)
class Outcome:
    """What `run` gives back."""

    models: list[dict[str, Any]]
    """The records of results.json; none if the run stopped before the models."""
    report: Path | None
    """A `UPath` if `out` is a URL."""
    left_out: dict[str, str]
    """The files that could not be used or have gone from the input, each with the cause."""


def run(
    recipe: str | os.PathLike[str],
    input: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    until: str = "report",
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[Plugin] = (),
    prune: bool = False,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    memory_limit: str | int | None = None,
    quiet: bool = False,
) -> Outcome:
    """Run a recipe on a cohort. What `out` already holds is reused wherever it is up to date.

    Parameters
    ----------
    recipe
        The name of a shipped recipe, such as "eyes", or the path of a TOML file.
    input
        A folder of recordings, a BIDS root, a manifest table or a single recording.
    out
        The folder, or fsspec URL, for the stores, results.json and report.html.
    until
        The last stage: "recordings", "features", "models" or "report".
    overrides
        Values for dotted recipe keys, such as {"models.folds": 5}. None removes a key.
    plugins
        Python files with features of your own, or functions decorated by `feature`.
    prune
        Erase the work that was set aside for recordings which the input no longer holds.
    workers
        The number of local worker processes; by default one a core.
    scheduler
        The address of a running Dask scheduler, or a `Client`, to use instead.
    memory_limit
        For each local worker, such as "2GB"; by default its share of the machine's memory.
    quiet
        Print no messages or progress.

    Examples
    --------
    >>> eegrec.run("eyes", "data/", "out/").report  # doctest: +SKIP
    """
    stages, console, folder = stages_until(until), Console(quiet), Folder(out)
    settings, notes = load_recipe(recipe, overrides, plugins)
    found = find_sources(local_path(input), settings.input)
    settings.check_folder(folder)
    cluster = Cluster(workers, scheduler, memory_limit)
    heading = f"eegrec {__version__}: {recipe} on {input}, with {dict(overrides or {})}"

    with locked(folder.path) as lease, console.logging(folder.log, heading):
        for note in notes:
            console.warn(note)
        with start_workers(cluster, console, found.first_file(), folder.path) as started:
            pool, results, lost = started.holding(lease), dict[str, Any](), dict[str, str]()
            surveys = survey_cohort(found, settings.input, pool)
            cohort = plan_cohort(found, surveys, settings.input, settings.clean)
            announce(cohort, check_recipe(cohort, settings, str(recipe), stages), console)
            stores = Stores(folder.recordings, folder.quality, folder.ica)
            surveys, repairs = assess(stores, found, surveys, settings, pool, prune)
            cohort, gone = make_recordings(
                folder.recordings,
                found,
                surveys,
                settings.input,
                settings.clean,
                pool,
                prune,
                repairs,
            )
            if "features" in stages:
                cut = Segmented(folder.recordings, settings.segments)
                lost = screen_segments(cut, pool) if settings.features else {}
                for name, family in settings.features.items():
                    make_features(name, folder.features(name), cut, family, pool, gone)
            if "models" in stages:
                roster, missed = Roster.of(found, cohort, settings.input), unexpected(gone, cohort)
                results = make_results(folder, cut, settings, roster, missed, lost, pool)
        for store in (folder.ica, *folder.feature_stores()) if prune else ():
            Shelf(store).clear()
        report = make_report(folder, settings, console, lease) if "report" in stages else None
        if results:
            summarise(results, settings, console)
        if not report and folder.report.exists():
            console.warn(f"{folder.report} is from an earlier run; run without --until to renew it")
        left_out = list_left_out(cohort, gone, console, lost)
    return Outcome(results.get("models", []), report, left_out)


def stages_until(last: str) -> tuple[str, ...]:
    return STAGES[: STAGES.index(choose(last, STAGES, "stage")) + 1]
