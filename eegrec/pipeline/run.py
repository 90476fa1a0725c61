"""The whole job: files to recordings, features, models and a report."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from eegrec.analyses.audit.checks import Roster
from eegrec.cleaning.departures import departures, known_recordings, unexpected
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers
from eegrec.features.segmented import Segmented
from eegrec.pipeline.assessing import Stores, assess
from eegrec.pipeline.checks import check_recipe, with_one_length
from eegrec.pipeline.compiling import compile_ahead
from eegrec.pipeline.provenance import Provenance
from eegrec.pipeline.pruning import prune_output
from eegrec.pipeline.recipe import Recipe
from eegrec.pipeline.reporting import make_report
from eegrec.pipeline.results import make_results
from eegrec.pipeline.stages import (
    announce,
    list_left_out,
    make_features,
    make_recordings,
    screen_segments,
    survey_cohort,
    warn_of_statuses,
)
from eegrec.pipeline.summary import summarise
from eegrec.privacy import Censor
from eegrec.recordings.cohort import plan_cohort
from eegrec.recordings.finding import find_sources
from eegrec.recordings.remarks import owners_of
from eegrec.recordings.remote.cache import erase_copies
from eegrec.settings import choose
from eegrec.store.folder import Folder
from eegrec.store.locks import locked
from eegrec.store.places import is_url, write_whole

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


class Chosen(NamedTuple):
    name: str  # for messages
    settings: Recipe
    notes: list[str]
    text: str = ""  # of a recipe that was made for this run, and is saved with it
    file: Path | None = None  # of the user's own recipe


def run_recipe(
    recipe: Chosen,
    input: Path,
    folder: Folder,
    stages: tuple[str, ...],
    prune: bool,
    cluster: Cluster,
    console: Console,
    heading: str,
    trust_times: bool = False,
) -> Outcome:
    settings = recipe.settings
    found = find_sources(input, settings.input)
    settings.check_folder(folder)

    owners = {e.source: (e.subject, e.condition) for e in known_recordings(folder.recordings)}
    censor = Censor(owners | owners_of(found), [input, folder.path, recipe.file, Path.cwd()])
    with locked(folder.path) as lease, console.logging(folder.log, heading, censor):
        if recipe.text:
            write_whole(folder.recipe, recipe.text)
            console.say(f"Recipe: {folder.recipe}")
        for note in recipe.notes:
            console.warn(note)
        with start_workers(cluster, console, found.first_file(), folder.path, True) as started:
            pool = started.holding(lease, trust_times)
            results, lost = dict[str, Any](), dict[str, str]()
            surveys = survey_cohort(found, settings.input, pool, folder.path)
            cohort = plan_cohort(found, surveys, settings.input, settings.clean)
            announce(cohort, check_recipe(cohort, settings, recipe.name, stages), console)
            compiled = compile_ahead(cohort, settings, stages, folder, pool)
            pruned = departures(folder.recordings, cohort) if prune else []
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
            provenance = Provenance(folder.path)
            provenance.note_input(input, settings.input, found)
            done = partial(provenance.note_stage, recipe=settings, file=recipe.file)
            done("recordings")
            if "features" in stages:
                settings = with_one_length(settings, cohort, stages)
                cut = Segmented(folder.recordings, settings.segments)
                lost = screen_segments(cut, pool) if settings.features else {}
                compiled()
                filled = {name: folder.features(name) for name in settings.features}
                for name, family in settings.features.items():
                    make_features(name, filled[name], cut, family, pool, gone)
                warn_of_statuses(filled, cut, console)
                done("features")
            if "models" in stages:
                roster, missed = Roster.of(found, cohort, settings.input), unexpected(gone, cohort)
                results = make_results(folder, cut, settings, roster, missed, lost, pool, censor)
                done("models")
        if prune:
            prune_output(folder, cohort, pruned, bool(settings.clean.ica), console.warn)
        if pruned and is_url(input):
            erase_copies()
        report = make_report(folder, settings, console, lease) if "report" in stages else None
        if results:
            summarise(results, settings, console)
        if not report and folder.report.exists():
            console.warn(f"{folder.report} is from an earlier run; run without --until to renew it")
        left_out = list_left_out(cohort, gone, console, lost)
    return Outcome(results.get("models", []), report, left_out)


def stages_until(last: str) -> tuple[str, ...]:
    return STAGES[: STAGES.index(choose(last, STAGES, "stage")) + 1]
