"""Apply a run's stored model to new recordings."""

import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
from distributed import Client

from eegrec.analyses.analysis import Work
from eegrec.analyses.traits import Roll
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers
from eegrec.commands import predictions
from eegrec.commands.fitness import check_model, segments_as_fitted, with_few_channels
from eegrec.commands.new_recordings import convert_as_fitted, find_new, measure_as_fitted, rules_for
from eegrec.errors import InputError, about, reaching
from eegrec.features.own.family import Absent
from eegrec.features.own.plugins import Plugin
from eegrec.features.registry import load_plugins
from eegrec.features.segmented import Segmented
from eegrec.messages import grouped_notes, listing
from eegrec.pipeline.overrides import overridden
from eegrec.pipeline.recipe import Recipe
from eegrec.pipeline.stages import (
    screen_segments,
)
from eegrec.recordings.remote.paths import input_path
from eegrec.settings import choose
from eegrec.store.folder import Folder
from eegrec.store.places import Location, is_url, location
from eegrec.store.scratch import temporary_folder, temporary_folder_in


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
    check_model(stored, recipe, families)
    recipe = recipe.model_copy(update={"segments": segments_as_fitted(recipe.segments, stored)})
    found, recipe = find_new(input_path(input), recipe, stored, score)
    if stored["simulated"]:
        console.warn(f"{stored['name']} was fitted to simulated data")
    cluster, first = Cluster(workers, scheduler, memory_limit), found.first_file()
    with (
        _scratch(home, scheduler) as scratch,
        start_workers(cluster, console, first, scratch) as pool,
    ):
        folder, lenient = Folder(scratch), impute or analysis.standalone
        cohort, repairs = convert_as_fitted(
            folder, found, recipe, families, stored, lenient, score, pool
        )
        cut = Segmented(folder.recordings, rules_for(recipe.segments, cohort.subjects))
        lost = screen_segments(cut, pool) if families else {}
        measure_as_fitted(folder, cut, families, stored, pool)
        with about(input):
            scored = analysis.score(stored, Work(folder, cut, pool))
        rows = predictions.rows_of(scored, cut)
    lost |= {} if lenient else with_few_channels(cohort, repairs, cut)
    rows, scored = predictions.without(lost, rows, scored)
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
        causes = grouped_notes(left_out.items())[:10]
        raise InputError("\n".join([f"{input}: no recording gave any features:", *causes]))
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


@contextmanager
def _scratch(home: Folder, scheduler: str | Client | None) -> Iterator[Location]:
    """Other machines' workers see OUT, but not this one's temporary folder."""
    if not (scheduler and is_url(home.path)):
        with temporary_folder_in(home.path) if scheduler else temporary_folder() as folder:
            yield location(folder)
        return
    path = home.path / f".eegrec-{uuid.uuid4().hex}"
    try:
        yield path
    finally:
        home.recordings.remove(home.recordings.find(path.path))


def _stored_model(folder: Folder, results: dict[str, Any], name: str | None) -> dict[str, Any]:
    names = [record["name"] for record in results["models"] if not record["optimistic"]]
    if not names:
        why = listing(set(results["not_modelled"].values())) or "its recipe asks for none"
        raise InputError(f"{folder.path}: that run fitted no model ({why}); give another run")
    return folder.part_of(results, folder.model(choose(name or names[0], names, "model")))
