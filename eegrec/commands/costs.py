"""What each stage of a run would cost, scaled from trials on one worker."""

import math
import operator
import time
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from eegrec.cleaning.converter import Converter, recordings_layout
from eegrec.cleaning.quality.storing import measured, quality_layout
from eegrec.cleaning.takes import Take, takes_of
from eegrec.cluster.workers import Workers
from eegrec.errors import InputError
from eegrec.features.family import Failed, Family
from eegrec.features.segments import extents_of
from eegrec.features.writing import DIMS, segments_a_unit
from eegrec.pipeline.assessing import measured_channels
from eegrec.pipeline.checks import plan_features, segment_lengths
from eegrec.pipeline.recipe import Recipe
from eegrec.recordings.cohort import Cohort, Span, Surveys
from eegrec.store.layout import UNITS_A_TASK, entries

_SAMPLES = 20_000  # the most that a trial analyses
_CHANNELS = 4
_BLOCK = 4096  # bytes, which a file or a folder takes at least
# What no trial shows, as `benchmarks/cohort.py` finds it, in seconds:
_WRITING = 0.015  # one task and its chunk, besides the signal
_CHECKS, _REPORT = (3, 0.01), (15, 0.005)  # once, and for each recording


class Cost(NamedTuple):
    tasks: int
    entries: int  # files and folders
    size: float  # bytes
    seconds: float


def costs_of(
    cohort: Cohort, surveys: Surveys, recipe: Recipe, stages: tuple[str, ...], workers: Workers
) -> dict[str, Cost]:
    threads = workers.threads
    families = recipe.features if "features" in stages else {}
    longest = max((span for cell in cohort.spans.values() for span in cell), key=lambda s: s.length)
    channels = measured_channels(cohort, surveys, recipe.clean)
    takes = takes_of(cohort, surveys, channels)
    usual = sorted(takes, key=lambda take: sum(s.length for s in take.stretches))[len(takes) // 2]
    segment = max(segment_lengths(cohort, recipe)[0]) if families else 0
    trials: list[Any] = [
        (_trial, longest, cohort.channels, cohort.sfreq, recipe, families, segment),
        (_quality_trial, usual, recipe, channels),
        *[(_analyses_trial, cohort, recipe)] * ("models" in stages),
    ]
    paces, judging, *analysing = workers.run("trial", operator.call, trials)
    layout = quality_layout(cohort, takes, channels, recipe.input)
    values = sum(math.prod(layout.chunks(name)) for name in layout.variables) * len(layout.units)
    stores = {
        "quality": Cost(
            len(takes), layout.entries(), 2 * values, len(takes) * (judging + _WRITING)
        ),
        "recordings": _of_recordings(cohort, recipe, paces[""]),
        **{
            f"features/{k}": _of_features(cohort, recipe, f, *paces[k]) for k, f in families.items()
        },
    }
    costs = {
        name: Cost(tasks, files, size + _BLOCK * files, seconds / min(threads, tasks))
        for name, (tasks, files, size, seconds) in stores.items()
    }
    for tasks in analysing:
        seconds = max([sum(tasks) / threads, *tasks]) + _CHECKS[0] + _CHECKS[1] * len(takes)
        costs["models"] = Cost(len(tasks), 0, 0, seconds)
    if "report" in stages:
        costs["report"] = Cost(0, 0, 0, _REPORT[0] + _REPORT[1] * len(takes))
    return costs


def _quality_trial(take: Take, recipe: Recipe, channels: list[str]) -> float:
    try:
        return _timed(measured, take, recipe.input, channels)
    except InputError:  # the run will leave that file out
        return 0


def _analyses_trial(cohort: Cohort, recipe: Recipe) -> list[float]:
    plan = plan_features(cohort, recipe, max(segment_lengths(cohort, recipe)[0]))
    return [seconds for analysis in recipe.analyses() for seconds in analysis.seconds(plan)]


def _trial(
    span: Span,
    channels: list[str],
    sfreq: float,
    recipe: Recipe,
    families: dict[str, Family],
    longest: int,
) -> dict[str, Any]:
    """The seconds to convert one sample; and for each family, a length and its seconds."""
    signal = np.empty((len(channels), min(span.length, 2**22 // len(channels))), np.float32)

    def convert() -> None:
        Converter(channels, (), recipe.input, recipe.clean, 0).cleaner(span).fill(
            span.samples, 0, signal
        )

    paces: dict[str, Any] = {"": _timed(convert) / signal.shape[1]}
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


def _of_recordings(cohort: Cohort, recipe: Recipe, pace: float) -> Cost:
    units = (layout := recordings_layout(cohort, recipe.input, recipe.clean)).units
    tasks = {(*unit.place[:2], unit.place[2] // UNITS_A_TASK) for unit in units}
    samples = sum(unit.size for unit in units)
    seconds = samples * pace + _WRITING * len(units)
    return Cost(len(tasks), layout.entries(), 4 * samples * len(cohort.channels), seconds)


def _of_features(
    cohort: Cohort, recipe: Recipe, family: Family, tried: int, seconds: float
) -> Cost:
    cells, spans = defaultdict[tuple[int, int], list[int]](list), extents_of(cohort)
    for span, segments in zip(spans, recipe.segments.of_spans(spans, cohort.sfreq), strict=True):
        cells[span.cell] += [size for _, size in segments]
    lengths = np.array([size for cell in cells.values() for size in cell])
    extractor = family.resolve(cohort.sfreq, cohort.channels, int(lengths.max()))
    block = segments_a_unit(len(cohort.channels), int(lengths.max()), extractor.labels)
    places = [(*at, k) for at, cell in cells.items() for k in range(math.ceil(len(cell) / block))]
    values = len(lengths) * len(extractor.rows or cohort.channels) * math.prod(extractor.shape)
    return Cost(
        len(places),
        entries([(*DIMS, *extractor.labels), DIMS], "segment", places),
        8 * values,
        seconds * ((lengths / tried) ** family.cost_power).sum() + _WRITING * len(places),
    )
