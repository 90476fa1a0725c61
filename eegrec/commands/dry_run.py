"""`eegrec run --dry-run`: what a run would do, and what that would cost. Nothing is written."""

import math
import os
import time
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from dask.utils import format_bytes

from eegrec.cleaning.departures import departures
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers
from eegrec.commands.costs import Cost, costs_of
from eegrec.commands.run import choose_recipe
from eegrec.features.own.plugins import Plugin
from eegrec.messages import aligned, counted
from eegrec.pipeline.checks import check_recipe, with_one_length
from eegrec.pipeline.run import stages_until
from eegrec.pipeline.stages import announce, list_left_out, survey_cohort
from eegrec.recordings.cohort import plan_cohort
from eegrec.recordings.finding import find_sources
from eegrec.recordings.remote.paths import input_path
from eegrec.store.folder import Folder


def dry_run(
    recipe: str,
    input: str | os.PathLike[str],
    out: str,
    until: str,
    overrides: Mapping[str, Any],
    cluster: Cluster,
    plugins: Sequence[Plugin] = (),
) -> tuple[list[str], dict[str, str]]:
    """The lines of the estimate, and the files that would be left out."""
    console, stages = Console(), stages_until(until)
    source = input_path(input)
    _, settings, notes, *_ = choose_recipe(recipe, source, Folder(out), overrides, plugins, console)
    began = time.perf_counter()
    found = find_sources(source, settings.input)
    settings.check_folder(Folder(out))
    with start_workers(cluster, console, found.first_file()) as pool:
        surveys = survey_cohort(found, settings.input, pool, hashed=False)
        cohort = plan_cohort(found, surveys, settings.input, settings.clean)
        announce(cohort, notes + check_recipe(cohort, settings, recipe, stages), console)
        settings = with_one_length(settings, cohort, stages)
        surveying = Cost(len(surveys), 0, 0, time.perf_counter() - began)
        costs = {"survey": surveying, **costs_of(cohort, surveys, settings, stages, pool)}
        threads = pool.threads
    costs["in all"] = Cost(*np.sum([*costs.values()], axis=0))
    header = "stage", "tasks", "files", "disk", f"time on {counted(threads, 'core')}"
    spans = [span for cell in cohort.spans.values() for span in cell]
    hours = sum(span.length for span in spans) / cohort.sfreq / 3600
    left_out = list_left_out(cohort, departures(Folder(out).recordings, cohort), console)
    return [
        f"{counted(len({span.source.file for span in spans}), 'recording')} of "
        f"{counted(len(cohort.subjects), 'subject')}, with {hours:.3g} hours of signal",
        *aligned([header, *(_row(name, cost) for name, cost in costs.items())]),
        "Files include folders, and each counts as 4 KiB or more. The times are scaled from "
        "trials, for a run from nothing. They leave out compiling, ICA and the statistics.",
        *(analysis.unestimated for analysis in settings.analyses() if analysis.unestimated),
    ], left_out


def _row(name: str, cost: Cost) -> tuple[str, ...]:
    counts = (f"{count:,.0f}" if count else "" for count in cost[:2])
    size = format_bytes(int(cost.size)) if cost.size else ""
    return name, *counts, size, str(timedelta(seconds=math.ceil(cost.seconds)))
