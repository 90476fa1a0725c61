"""`eegrec run --dry-run`: what a run would do, and what that would cost. Nothing is written."""

import math
import os
import time
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from dask.utils import format_bytes

from eegrec.cleaning.converter import Converter, recordings_layout
from eegrec.cleaning.departures import departures
from eegrec.cleaning.quality.storing import quality_layout
from eegrec.cleaning.takes import takes_of
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers
from eegrec.commands.run import choose_recipe
from eegrec.features.family import Failed, Family
from eegrec.features.own.plugins import Plugin
from eegrec.features.writing import DIMS, segments_a_unit
from eegrec.messages import aligned, counted
from eegrec.pipeline.assessing import measured_channels
from eegrec.pipeline.checks import check_recipe
from eegrec.pipeline.recipe import Recipe
from eegrec.pipeline.run import stages_until
from eegrec.pipeline.stages import announce, list_left_out, survey_cohort
from eegrec.recordings.cohort import Cohort, Span, plan_cohort
from eegrec.recordings.finding import find_sources
from eegrec.recordings.remote.paths import input_path
from eegrec.store.folder import Folder
from eegrec.store.layout import UNITS_A_TASK, entries

_SAMPLES = 20_000  # the most that a trial analyses
_CHANNELS = 4
_WRITING = 0.02  # seconds for one task and its chunk, besides the signal


class _Cost(NamedTuple):
    tasks: int
    size: float  # bytes
    seconds: float  # of one core
    entries: int  # files and folders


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
    _, settings, notes, _ = choose_recipe(recipe, source, Folder(out), overrides, plugins, console)
    found = find_sources(source, settings.input)
    settings.check_folder(Folder(out))
    with start_workers(cluster, console, found.first_file()) as pool:
        surveys = survey_cohort(found, settings.input, pool, hashed=False)
        cohort = plan_cohort(found, surveys, settings.input, settings.clean)
        announce(cohort, notes + check_recipe(cohort, settings, recipe, stages), console)
        families = settings.features if "features" in stages else {}
        spans = [span for cell in cohort.spans.values() for span in cell]
        job = (
            max(spans, key=lambda span: span.length),
            cohort.channels,
            cohort.sfreq,
            settings,
            families,
        )
        [paces] = pool.run("trial", _trial, [job])
        threads = max(1, sum(pool.client.nthreads().values()))
    costs = {"recordings": _of_recordings(cohort, settings, paces[""])}
    costs |= {
        f"features/{k}": _of_features(cohort, settings, f, *paces[k]) for k, f in families.items()
    }
    shared = {k: (c.tasks, c.size, c.seconds / min(threads, c.tasks)) for k, c in costs.items()}
    channels = measured_channels(cohort, surveys, settings.clean)
    takes = takes_of(cohort, surveys, channels)
    of_quality = quality_layout(cohort, takes, channels, settings.input).entries()
    files = of_quality + sum(each.entries for each in costs.values())
    rows = [
        (name, f"{tasks:,.0f}", format_bytes(int(size)), str(timedelta(seconds=math.ceil(seconds))))
        for name, (tasks, size, seconds) in (
            shared | {"in all": np.sum([*shared.values()], 0)}
        ).items()
    ]
    hours = sum(span.length for span in spans) / cohort.sfreq / 3600
    left_out = list_left_out(cohort, departures(Folder(out).recordings, cohort), console)
    return [
        f"{counted(len({span.source.file for span in spans}), 'recording')} of "
        f"{counted(len(cohort.subjects), 'subject')}, with {hours:.3g} hours of signal",
        *aligned(
            [("store", "tasks", "disk, at most", f"time on {counted(threads, 'core')}"), *rows]
        ),
        f"With quality.zarr, the chunks take up to {files:,} files and folders. At 4 KiB each, "
        f"those may add {format_bytes(4096 * files)} of disk.",
        "The times are scaled from a trial on one recording, for a run from nothing. They leave "
        "out starting, compiling, quality, ICA, the models and the report.",
        *(analysis.unestimated for analysis in settings.analyses() if analysis.unestimated),
    ], left_out


def _trial(
    span: Span, channels: list[str], sfreq: float, recipe: Recipe, families: dict[str, Family]
) -> dict[str, Any]:
    """The seconds to convert one sample; and for each family, a length and its seconds."""
    signal = np.empty((len(channels), min(span.length, 2**22 // len(channels))), np.float32)

    def convert() -> None:
        Converter(channels, recipe.input, recipe.clean, 0).cleaner(span).fill(0, signal)

    paces: dict[str, Any] = {"": _timed(convert) / signal.shape[1]}
    longest = max(size for _, size in recipe.segments.cut(span.length, sfreq)) if families else 0
    for name, family in families.items():
        extractor = family.resolve(sfreq, channels, longest)
        length = min(longest, signal.shape[1], max(_SAMPLES, extractor.shortest))
        some = np.flatnonzero(~np.isnan(signal[:, 0]))[:_CHANNELS]
        some = np.arange(len(channels)) if family.across_channels else some
        try:
            seconds = _timed(extractor.extract, signal[some, :length])
        except Failed as failure:
            channel = channels[some[failure.index[0]]]
            raise failure.on({"subject": span.source.subject, "channel": channel}) from None
        paces[name] = length, seconds * len(channels) / max(len(some), 1)
    return paces


def _timed(function: Any, *arguments: Any) -> float:
    function(*arguments)  # imports and compiles
    began = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - began


def _of_recordings(cohort: Cohort, recipe: Recipe, pace: float) -> _Cost:
    units = (layout := recordings_layout(cohort, recipe.input, recipe.clean)).units
    tasks = {(*unit.place[:2], unit.place[2] // UNITS_A_TASK) for unit in units}
    samples = sum(unit.size for unit in units)
    seconds = samples * pace + _WRITING * len(units)
    return _Cost(len(tasks), 4 * samples * len(cohort.channels), seconds, layout.entries())


def _of_features(
    cohort: Cohort, recipe: Recipe, family: Family, tried: int, seconds: float
) -> _Cost:
    cells = {
        at: [size for span in cell for _, size in recipe.segments.cut(span.length, cohort.sfreq)]
        for at, cell in cohort.spans.items()
    }
    lengths = np.array([size for cell in cells.values() for size in cell])
    extractor = family.resolve(cohort.sfreq, cohort.channels, int(lengths.max()))
    block = segments_a_unit(len(cohort.channels), int(lengths.max()), extractor.labels)
    places = [(*at, k) for at, cell in cells.items() for k in range(math.ceil(len(cell) / block))]
    values = len(lengths) * len(extractor.rows or cohort.channels) * math.prod(extractor.shape)
    return _Cost(
        len(places),
        8 * values,
        seconds * ((lengths / tried) ** family.cost_power).sum() + _WRITING * len(places),
        entries([(*DIMS, *extractor.labels), DIMS], "segment", places),
    )
