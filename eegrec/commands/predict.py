"""Apply a run's stored model to new recordings."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from distributed import Client

from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.options import PAPER
from eegrec.analyses.models.preparation import Floats
from eegrec.analyses.models.table import Table, feature_table
from eegrec.analyses.naming import is_waveform
from eegrec.analyses.scores import by_recording
from eegrec.analyses.waveforms.prediction import waveform_scores
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers
from eegrec.cluster.workers import Workers
from eegrec.errors import InputError
from eegrec.features.segments import Segments, check_segments
from eegrec.messages import counted, listing
from eegrec.pipeline.recipe import Recipe, overridden
from eegrec.pipeline.stages import announce, make_features, make_recordings, survey_cohort
from eegrec.recordings.cohort import Cohort, plan_cohort
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import NO_CONDITION, Found
from eegrec.recordings.survey import Survey
from eegrec.settings import choose
from eegrec.store.folder import Folder
from eegrec.store.places import Location, is_url, local_path, location

_ALIKE = 1.25  # the ratio up to which two durations pass for equal


def predict(
    out: str | os.PathLike[str],
    input: str | os.PathLike[str],
    *,
    model: str | None = None,
    impute: bool = False,
    by_segment: bool = False,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    memory_limit: str | int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Classify recordings with a model that `run` fitted to its whole cohort.

    Parameters
    ----------
    out
        That run's output folder. Only results.json and the model's file are read.
    input
        As in `run`. Conditions need not be known, and names need not fit the recipe's pattern.
    model
        A `name` in results.json; by default the first.
    impute
        Give a channel that a recording lacks the training cohort's median values, instead of
        leaving that recording out.
    by_segment
        Give a row for each segment, with its `source` file and its `onset` there in seconds in
        place of `segments`.
    overrides
        Values for dotted `[input]` keys, such as {"input.sfreq": 256}.
    workers, scheduler, memory_limit, quiet
        As in `run`.

    Returns
    -------
    A row for each recording: `subject`, `condition`, `predicted`, `group`, `segments` (their
    number) and `margin` (by how much the class's score leads). `attrs["left_out"]` holds the files
    that could not be used, each with the cause.

    Examples
    --------
    >>> eegrec.predict("out", "new/", model="stft-svm")  # doctest: +SKIP
    """
    console, home = Console(quiet), Folder(out)
    stored = _stored_model(home, model)
    if strangers := [key for key in overrides or {} if key.split(".")[0].lower() != "input"]:
        raise InputError(f"{listing(strangers)}: the model fixes all but the keys of [input]")
    recipe = Recipe.parse(overridden(stored["recipe"], overrides or {}))
    found = find_sources(local_path(input), recipe.input, labelled=False)
    recipe = recipe.model_copy(update={"input": recipe.input.model_copy(update={"timeline": None})})
    if stored["simulated"]:
        console.warn(f"{stored['name']} was fitted to simulated data")
    cluster, first = Cluster(workers, scheduler, memory_limit), found.sources[0].file.path
    with (
        _scratch(home, scheduler) as scratch,
        start_workers(cluster, console, first, scratch) as pool,
    ):
        cohort, table = _features(Folder(scratch), found, recipe, stored, impute, pool)
    if not is_waveform(stored):
        fitted = Model.from_json(stored)
        if table.columns != fitted.columns:
            raise InputError(
                f"{input}: it gives other features than {stored['name']} was fitted to; give "
                "recordings of the same length"
            )
        table = table._replace(values=fitted.scores(table.values), classes=fitted.classes)
    met = set(zip(table.subjects, table.conditions, table.groups, strict=True))
    left_out = cohort.left_out | {
        span.source.name: "some or all of it gave no features, being too short, flat or rejected"
        for (subject, condition), spans in cohort.spans.items()
        for span in spans
        if (cohort.subjects[subject], cohort.conditions[condition], span.piece.group) not in met
    }
    for name, cause in left_out.items():
        console.warn(f"left out {name}: {cause}")
    if not met:
        raise InputError(f"{input}: no recording gave any features; check its signals")
    frame = _of_segments(table, cohort, recipe.segments) if by_segment else _of_recordings(table)
    frame.attrs["left_out"] = left_out
    return frame


@contextmanager
def _scratch(home: Folder, scheduler: str | Client | None) -> Iterator[Location]:
    """Other machines' workers see OUT, but not this one's temporary folder."""
    if not (scheduler and is_url(home.path)):
        with TemporaryDirectory(prefix=".eegrec-", dir=home.path if scheduler else None) as name:
            yield location(name)
        return
    path = home.path / f".eegrec-{uuid.uuid4().hex}"
    try:
        yield path
    finally:
        home.recordings.remove(home.recordings.files.find(path.path))


def _stored_model(folder: Folder, name: str | None) -> dict[str, Any]:
    results = folder.finished_results()
    names = [record["name"] for record in results["models"] if record["validation"] != PAPER]
    if not names:
        why = listing(set(results["not_modelled"].values())) or "its recipe asks for none"
        raise InputError(f"{folder.path}: that run fitted no model ({why}); give another run")
    return folder.part_of(results, folder.model(choose(name or names[0], names, "model")))


def _features(
    scratch: Folder,
    found: Found,
    recipe: Recipe,
    stored: dict[str, Any],
    impute: bool,
    workers: Workers,
) -> tuple[Cohort, Table]:
    """Clean and measure as the run did: on its channels, in its order, at its rate."""
    channels, options = stored["channels"], recipe.input
    clean = recipe.clean.model_copy(
        update={"channels": channels, "exclude": [], "resample": stored["sfreq"]}
    )
    surveys = {
        file: _with_channels(survey, channels, impute or is_waveform(stored))
        for file, survey in survey_cohort(found, options, workers).items()
    }
    cohort = plan_cohort(found, surveys, options, clean)
    measures = recipe.modelled().get(stored["features"], {})
    spans = [span.length for cell in cohort.spans.values() for span in cell]
    try:
        lengths, notes = recipe.segments.lengths(spans, cohort.sfreq)
        for name in measures:
            notes += check_segments(
                recipe.features[name].resolve(cohort.sfreq, channels, max(lengths)),
                lengths,
                cohort.sfreq,
            )
    except InputError:
        raise InputError(
            f"the longest recording has {max(spans) / cohort.sfreq:g} s, which does not suit the "
            "model's segments or windows; give recordings as long as those it was fitted to"
        ) from None
    announce(cohort, notes + _on_lengths(lengths, stored), workers.console)
    cohort = make_recordings(scratch.recordings, found, surveys, options, clean, workers)
    if is_waveform(stored):
        return cohort, waveform_scores(scratch.recordings, stored, recipe.segments, workers)
    for name in measures:
        store = scratch.features(name)
        make_features(
            name, store, scratch.recordings, recipe.features[name], recipe.segments, workers
        )
        if store.attrs()["settings"]["algorithm"] != stored["settings"][name]["algorithm"]:
            workers.console.warn(
                f"{name} is now computed otherwise than for this model; repeat the run"
            )
    return cohort, feature_table(
        {name: scratch.features(name).open() for name in measures},
        measures,
        channels=recipe.models.channels,
    )


def _on_lengths(lengths: list[int], stored: dict[str, Any]) -> list[str]:
    """Measures such as Lmax and W grow with a segment. A model file may lack `durations`."""
    shortest, longest = stored.get("durations", (0, np.inf))
    durations = np.array(lengths) / stored["sfreq"]
    odd = durations[(durations < shortest / _ALIKE) | (durations > longest * _ALIKE)]
    if not len(odd):
        return []
    return [
        f"the model was fitted to segments of {_between(shortest, longest)}, so it may misjudge "
        f"{counted(len(odd), 'segment')} of {_between(odd.min(), odd.max())}; fit it with "
        "segments.length or clean.crop"
    ]


def _between(shortest: float, longest: float) -> str:
    return " to ".join(dict.fromkeys(f"{each:.4g}" for each in (shortest, longest))) + " s"


def _with_channels(survey: Survey | str, channels: list[str], impute: bool) -> Survey | str:
    if isinstance(survey, str):
        return survey
    contents = survey.contents
    own = {name.casefold() for name in contents.channels + contents.bad}
    lacking = [name for name in channels if name.casefold() not in own]
    if lacking and not impute:
        return (
            f"it lacks {listing(lacking)}, which the model was fitted with; fit a model without "
            "(clean.exclude), or pass --impute"
        )
    return survey._replace(contents=replace(contents, bad=contents.bad + lacking))


def _of_recordings(table: Table) -> pd.DataFrame:
    """From a table whose values are the scores of its classes."""
    recording, first = table.recordings()
    scores = by_recording(table.values, recording)
    return _frame(table, first, scores, segments=np.bincount(recording))


def _of_segments(table: Table, cohort: Cohort, rules: Segments) -> pd.DataFrame:
    cut = {
        (cohort.subjects[subject], cohort.conditions[condition]): [
            (span.source.name, span.piece.kept.onset + offset / cohort.sfreq)
            for span in spans
            for offset, _ in rules.cut(span.length, cohort.sfreq)
        ]
        for (subject, condition), spans in cohort.spans.items()
    }
    rows = zip(table.subjects, table.conditions, table.segments, strict=True)
    sources, onsets = zip(*(cut[s, c][index] for s, c, index in rows), strict=True)
    return _frame(table, slice(None), table.values, source=sources, onset=np.round(onsets, 9))


def _frame(table: Table, rows: Any, scores: Floats, **columns: Any) -> pd.DataFrame:
    conditions = table.conditions[rows]
    return pd.DataFrame(
        {
            "subject": table.subjects[rows],
            "condition": np.where(conditions == NO_CONDITION, "", conditions),
            "predicted": np.array(table.classes)[scores.argmax(axis=1)],
            "group": table.groups[rows],
            **columns,
            "margin": np.diff(np.sort(scores, axis=1)[:, -2:])[:, 0],
        }
    )
