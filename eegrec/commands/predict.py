"""Apply a run's stored model to new recordings."""

import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from distributed import Client

from eegrec.analyses.analysis import Work
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.traits import Roll
from eegrec.cleaning.converter import NO_REPAIRS
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers
from eegrec.cluster.workers import Workers
from eegrec.commands import predictions
from eegrec.errors import InputError, about, reaching
from eegrec.features.family import Family
from eegrec.features.own.family import Absent
from eegrec.features.own.plugins import Plugin
from eegrec.features.registry import load_plugins
from eegrec.features.screening import is_exempt
from eegrec.features.segmented import Segmented
from eegrec.features.segments import Segments, check_segments
from eegrec.messages import counted, listing
from eegrec.pipeline.assessing import Stores, assess
from eegrec.pipeline.overrides import overridden
from eegrec.pipeline.recipe import Conversion, Recipe
from eegrec.pipeline.stages import (
    announce,
    make_features,
    make_recordings,
    screen_segments,
    survey_cohort,
    warn_of_statuses,
)
from eegrec.recordings.cohort import Cohort, Surveys, plan_cohort
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.excluding import names
from eegrec.recordings.finding.participants import with_traits
from eegrec.recordings.finding.sources import Found
from eegrec.recordings.positions import standard_positions
from eegrec.recordings.remote.paths import input_path
from eegrec.recordings.survey import Survey
from eegrec.settings import choose
from eegrec.store.folder import Folder
from eegrec.store.places import Location, is_url, location

_ALIKE = 1.25  # the ratio up to which two durations pass for equal


@reaching()
def predict(
    out: str | os.PathLike[str],
    input: str | os.PathLike[str],
    *,
    model: str | None = None,
    impute: bool = False,
    by_segment: bool = False,
    score: bool = False,
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[Plugin] = (),
    workers: int | None = None,
    scheduler: str | Client | None = None,
    memory_limit: str | int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Apply to recordings a model that `run` fitted to its whole cohort.

    Parameters
    ----------
    out
        That run's output folder. Only results.json and models/ are read.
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
    score
        Compare the predictions with the known classes or numbers, as an external validation.
        These become the column `true`, and `attrs["score"]` holds the figures.
    overrides
        Values for dotted `[input]` keys, such as {"input.sfreq": 256}.
    plugins, workers, scheduler, memory_limit, quiet
        As in `run`.

    Returns
    -------
    A row for each recording: `subject`, `condition`, `predicted`, `group`, `segments` (their
    number) and `margin` (by how much the class's score leads). `attrs["left_out"]` holds the files
    that could not be used, each with the cause. A regression has no `margin`. A model with
    probabilities adds `probability_NAME` for each class.

    Examples
    --------
    >>> eegrec.predict("out", "new/", model="stft-svm")  # doctest: +SKIP
    """
    console, home = Console(quiet), Folder(out)
    results = home.finished_results()
    stored, origins = _stored_model(home, results, model), results.get("plugins", {})
    if strangers := [key for key in overrides or {} if key.split(".")[0].lower() != "input"]:
        raise InputError(f"{listing(strangers)}: the model fixes all but the keys of [input]")
    own = load_plugins(plugins, optional=origins)
    stored["recipe"]["input"].pop("exclude", None)  # that was of the run's own cohort
    recipe = Recipe.parse(overridden(stored["recipe"], overrides or {}), own)
    analysis = next(each for each in recipe.analyses() if stored["name"] in each.model_names())
    families = {name: recipe.features[name] for name in analysis.inputs(stored)}
    absent = {each.family for each in families.values() if isinstance(each, Absent)}
    absent |= (
        {stored["estimator"]["name"]} - {*analysis.plugins()} if "estimator" in stored else set()
    )
    if absent:
        needed = listing(f"{name}, from {origins[name]}" for name in sorted(absent))
        remedy = "name that file with --plugin (plugins= in Python), or install that package"
        raise InputError(
            "\n".join([f"{out}: {stored['name']} needs {needed}; {remedy}", *own.faults])
        )
    found, recipe = _found(input_path(input), recipe, stored, score)
    if stored["simulated"]:
        console.warn(f"{stored['name']} was fitted to simulated data")
    cluster, first = Cluster(workers, scheduler, memory_limit), found.first_file()
    with (
        _scratch(home, scheduler) as scratch,
        start_workers(cluster, console, first, scratch) as pool,
    ):
        folder, lenient = Folder(scratch), impute or analysis.standalone
        cohort = _convert(folder, found, recipe, families, stored, lenient, score, pool)
        cut = Segmented(folder.recordings, _for_subjects(recipe.segments, cohort.subjects))
        lost = screen_segments(cut, pool) if families else {}
        _measure(folder, cut, families, stored, pool)
        with about(input):
            scored = analysis.score(stored, Work(folder, cut, pool))
        rows = predictions.rows_of(scored, cut)
    met = set(zip(rows.subject, rows.condition, rows.group, strict=True))
    left_out = cohort.left_out | {
        span.source.name: "some or all of it gave no features, being too short, flat or rejected"
        for (subject, condition), spans in cohort.spans.items()
        for span in spans
        if (cohort.subjects[subject], cohort.conditions[condition], span.piece.group) not in met
    }
    left_out |= lost
    for name, cause in left_out.items():
        console.warn(f"left out {name}: {cause}")
    if not met:
        raise InputError(f"{input}: no recording gave any features; check its signals")
    attrs = {"left_out": left_out}
    if score:
        rows["true"] = predictions.truth(stored, Roll.of_cohort(cohort), rows)
        trained_on = home.part_of(results, home.held_out)["models"][stored["name"]]["subject"]
        attrs["score"] = predictions.external_validation(rows, scored, stored)
        for line in predictions.score_lines(attrs["score"]):
            console.say(line)
        for note in predictions.on_scoring(rows, stored, trained_on):
            console.warn(note)
    frame = predictions.predictions(rows, scored, by_segment)
    frame.attrs |= attrs
    return frame


def _found(path: Path, recipe: Recipe, stored: dict[str, Any], score: bool) -> tuple[Found, Recipe]:
    """Traits and seizures are read only if the model or its scoring needs them."""
    options = recipe.input
    if score and options.timeline:
        return find_sources(path, options), recipe
    found = find_sources(path, options, labelled=False)
    if options.traits and (stored.get("covariates") or (score and stored["target"] != CONDITION)):
        found = with_traits(found, path, options)
    return found, recipe.model_copy(update={"input": options.model_copy(update={"timeline": None})})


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


def _stored_model(folder: Folder, results: dict[str, Any], name: str | None) -> dict[str, Any]:
    names = [record["name"] for record in results["models"] if not record["optimistic"]]
    if not names:
        why = listing(set(results["not_modelled"].values())) or "its recipe asks for none"
        raise InputError(f"{folder.path}: that run fitted no model ({why}); give another run")
    return folder.part_of(results, folder.model(choose(name or names[0], names, "model")))


def _convert(
    scratch: Folder,
    found: Found,
    recipe: Recipe,
    families: dict[str, Family],
    stored: dict[str, Any],
    lenient: bool,
    score: bool,
    workers: Workers,
) -> Cohort:
    """Clean as the run did: on its channels, in its order, at its rate."""
    channels, options = stored["channels"], recipe.input
    entries = recipe.clean.subjects.items()
    if decided := {k: each for k, each in entries if any(names(k, s) for s in found.sources)}:
        workers.console.warn(f"the run's clean.subjects also applies here, to {listing(decided)}")
    clean = recipe.clean.model_copy(
        update={
            "channels": channels,
            "exclude": [],
            "resample": stored["sfreq"],
            "subjects": decided,
        }
    )
    lenient |= clean.bad_channels == "interpolate" and set(channels) <= standard_positions().keys()
    surveys: Surveys = {
        file: _with_channels(survey, channels, lenient)
        for file, survey in survey_cohort(found, options, workers).items()
    }
    cohort = plan_cohort(found, surveys, options, clean)
    spans = [span.length for cell in cohort.spans.values() for span in cell]
    try:
        lengths, notes = recipe.segments.lengths(spans, cohort.sfreq)
        for family in families.values():
            extractor = family.resolve(cohort.sfreq, channels, max(lengths))
            notes += check_segments(extractor, lengths, cohort.sfreq)
    except InputError:
        raise InputError(
            f"the longest recording has {max(spans) / cohort.sfreq:g} s, which does not suit the "
            "model's segments or windows; give recordings as long as those it was fitted to"
        ) from None
    roll = Roll.of_cohort(cohort)
    notes += predictions.check_covariates(stored, roll)
    if score:  # refuses before the work
        cells = [(cohort.subjects[s], cohort.conditions[c]) for s, c in cohort.spans]
        predictions.truth(stored, roll, pd.DataFrame(cells, columns=["subject", "condition"]))
    announce(cohort, notes + _on_lengths(lengths, stored), workers.console)
    repairs, store = NO_REPAIRS, scratch.recordings
    if clean.repairs:
        stores, settings = (
            Stores(store, scratch.quality, scratch.ica),
            Conversion(input=options, clean=clean),
        )
        surveys, repairs = assess(stores, found, surveys, settings, workers)
    return make_recordings(store, found, surveys, options, clean, workers, repairs=repairs)[0]


def _for_subjects(rules: Segments, subjects: list[str]) -> Segments:
    """Without the exemptions of the run's other subjects."""
    return rules.model_copy(update={"exempt": [k for k in subjects if is_exempt(rules, k)] or None})


def _measure(
    scratch: Folder,
    cut: Segmented,
    families: dict[str, Family],
    stored: dict[str, Any],
    workers: Workers,
) -> None:
    for name, family in families.items():
        store = scratch.features(name)
        make_features(name, store, cut, family, workers)
        warn_of_statuses({name: store}, cut, workers.console)
        if store.attrs()["settings"]["algorithm"] != stored["settings"][name]["algorithm"]:
            workers.console.warn(
                f"{name} is now computed otherwise than for this model; repeat the run"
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


def _with_channels(survey: Survey | str, channels: list[str], lenient: bool) -> Survey | str:
    """If `lenient`, a channel that a recording lacks counts as a bad one."""
    if isinstance(survey, str):
        return survey
    contents = survey.contents
    own = {name.casefold() for name in contents.channels + contents.bad}
    lacking = [name for name in channels if name.casefold() not in own]
    if set(lacking) - set(contents.others) and not lenient:  # a dead one may pass for no EEG
        return (
            f"it lacks {listing(lacking)}, which the model was fitted with; fit a model without "
            "(clean.exclude), or pass --impute"
        )
    return survey._replace(contents=replace(contents, bad=contents.bad + lacking))
