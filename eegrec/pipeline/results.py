"""The stage that validates and fits the models, and writes results.json."""

import json
from collections import defaultdict
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from eegrec.analyses.contrast.analysis import make_contrasts
from eegrec.analyses.folds import obstacle
from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.learner import Learner
from eegrec.analyses.models.options import CONDITION, SUBJECT_WISE, WAVEFORMS, Models
from eegrec.analyses.models.table import Table, feature_table
from eegrec.analyses.models.validate import (
    cross_validate,
    electrode_curve,
    permutation_test,
    shuffled_accuracies,
)
from eegrec.analyses.naming import header, model_name, stored_header
from eegrec.analyses.waveforms.analysis import learn_waveforms
from eegrec.cluster.workers import Workers
from eegrec.errors import InputError
from eegrec.pipeline.recipe import Recipe
from eegrec.pipeline.stages import is_whole
from eegrec.recordings.finding.records import column_name
from eegrec.settings import choose
from eegrec.store.fingerprints import fingerprint, versions
from eegrec.store.folder import Folder, files_in
from eegrec.store.layout import FORMAT
from eegrec.store.places import read_json, write_whole

_ALGORITHM = 2  # raise it when results would change
_DRAWS = 25  # permutations in one task


class _Job(NamedTuple):
    """One model. All of it is hashable, so that a worker can keep the table between tasks."""

    out: str
    key: str
    recipe: str  # as JSON
    features: str
    classifier: str = "svm"
    validation: str = SUBJECT_WISE

    @property
    def name(self) -> str:
        return model_name(self.features, self.classifier, self.validation)


def _stores(folder: Folder, recipe: Recipe) -> dict[str, str | None]:
    stores = {"": folder.recordings} | {name: folder.features(name) for name in recipe.features}
    return {name: store.attrs().get("fingerprint") for name, store in stores.items()}


def results_fingerprint(folder: Folder, recipe: Recipe) -> str:
    order = [*recipe.features, *recipe.contrast.regions]  # which tables lose in a fingerprint
    settings = recipe.model_dump(exclude_defaults=True)
    return fingerprint(_stores(folder, recipe), settings, order, _ALGORITHM)


def target_name(options: Models, traits: list[str]) -> str:
    """The coordinate that holds the classes. A trait may have gained the prefix subject_."""
    name = column_name(options.target)
    if name != CONDITION and not traits:
        raise InputError(
            f"models.target: the subjects have no {options.target!r}, nor any other trait; name a "
            "table of them in input.traits"
        )
    if name == CONDITION or f"subject_{name}" not in traits:
        return choose(name, [CONDITION, *traits], "trait in models.target")
    return f"subject_{name}"


def make_results(folder: Folder, recipe: Recipe, workers: Workers) -> dict[str, Any]:
    key, options = results_fingerprint(folder, recipe), recipe.models
    old = read_json(folder.results)
    if (
        old.get("fingerprint") == key
        and not folder.lost_models(old)
        and (not recipe.waveforms or is_whole(folder.features(WAVEFORMS)))
    ):
        workers.console.say("models: up to date")
        return old
    table, workers = recipe.model_dump(exclude_none=True), workers.noting(folder.unfinished)
    sets = [_Job(str(folder.path), key, json.dumps(table), name) for name in recipe.modelled()]
    obstacles = dict(
        zip(
            sets,
            workers.run("tables", _obstacle, [(job,) for job in sets], show=False),
            strict=True,
        )
    )
    jobs = [
        job._replace(classifier=classifier, validation=validation)
        for job in sets
        for classifier in options.classifiers
        for validation in options.validations
        if not obstacles[job]
    ]
    fitted = workers.run("models", _evaluate, [(job,) for job in jobs], kept=jobs)
    null = _shuffled(jobs, options.permutations, workers)
    curves = [
        (job,)
        for job in sets
        if options.electrodes
        and not obstacles[job]
        and not any(recipe.features[name].across_channels for name in job.features.split("+"))
    ]
    fitted = [
        (record | permutation_test(record, null[record["name"]]), rows, model)
        for record, rows, model in fitted
    ]
    learned = learn_waveforms(folder, recipe, key, workers)
    fitted = learned.models + fitted
    recordings, stamp = folder.recordings.attrs(), {"eegrec_format": FORMAT, "fingerprint": key}
    results = {
        "title": recipe.title,
        "simulated": recordings["simulated"],
        "models": [record for record, _, _ in fitted],
        "waveforms": learned.details,
        "electrodes": workers.run("electrodes", _electrodes, curves, kept=curves),
        "contrasts": make_contrasts(folder, recipe, workers),
        "not_modelled": {job.features: why for job, why in obstacles.items() if why}
        | learned.obstacles,
        "left_out": recordings["left_out"],
        "stores": _stores(folder, recipe),
        "recipe": table,
        "versions": versions(),
        **stamp,
    }
    files = {folder.model(record["name"]): model for record, _, model in fitted if model}
    files[folder.held_out] = {"models": {record["name"]: rows for record, rows, _ in fitted}}
    for path, content in files.items():
        write_whole(path, json.dumps(content | stamp, allow_nan=False))
    write_whole(folder.results, json.dumps(results, indent=2, allow_nan=False) + "\n")
    for path in set(folder.model_files(old)) - set(files):  # of an earlier recipe
        if "eegrec_format" in read_json(path):
            path.unlink()
    for path in files_in(folder.unfinished):
        path.unlink()
    with suppress(OSError):
        folder.unfinished.rmdir()
    return results


def _shuffled(jobs: list[_Job], count: int, workers: Workers) -> dict[str, list[float]]:
    batches = [
        (job, list(range(count)[first : first + _DRAWS]))
        for job in jobs
        for first in range(0, count, _DRAWS)
    ]
    null: dict[str, list[float]] = defaultdict(list)
    for (job, _), accuracies in zip(
        batches, workers.run("permutations", _shuffle, batches, kept=batches), strict=True
    ):
        null[job.name] += accuracies
    return null


@lru_cache(2)
def _table(out: str, key: str, recipe: str, features: str) -> tuple[Table, Recipe, str]:
    settings, folder = Recipe.parse(json.loads(recipe)), Folder(out)
    measures = settings.modelled()[features]
    stores = {name: folder.features(name).open() for name in measures}
    traits = [str(name) for name in next(iter(stores.values())).subject.coords if name != "subject"]
    target = target_name(settings.models, traits)
    return feature_table(stores, measures, target, settings.models.channels), settings, target


def _learner(job: _Job) -> Learner:
    table, recipe, _ = _table(*job[:4])
    return Learner(table, job.classifier, recipe.models, job.validation)


def _obstacle(job: _Job) -> str | None:
    table, _, target = _table(*job[:4])
    return obstacle(
        table.subjects.tolist(), [table.classes[k] for k in table.y], class_noun(target)
    )


def class_noun(target: str) -> str:
    return target if target == CONDITION else f"{target} value"


def _shuffle(job: _Job, draws: list[int]) -> list[float]:
    return shuffled_accuracies(_learner(job), draws)


def _electrodes(job: _Job) -> dict[str, Any]:
    table, recipe, _ = _table(*job[:4])
    return {"features": job.features, **electrode_curve(table, recipe.models)}


def _evaluate(job: _Job) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any] | None]:
    """One model's record, its held-out predictions, and what `predict` needs of it."""
    table, _, target = _table(*job[:4])
    learner = _learner(job)
    scores, held_out = cross_validate(learner)
    record = header(job.features, job.classifier, job.validation, target)
    rows = {
        "subject": table.subjects.tolist(),
        "condition": table.conditions.tolist(),
        "segment": table.segments.tolist(),
        "fold": held_out.fold.tolist(),
        "true": [table.classes[k] for k in table.y],
        "predicted": [table.classes[k] for k in held_out.scores.argmax(axis=1)],
        "distance": [None if np.isnan(value) else value for value in held_out.distance.tolist()],
    }
    if learner.paper:
        return record | scores, rows, None
    folder = Folder(job.out)
    stores = {name: folder.features(name).open() for name in job.features.split("+")}
    durations = next(iter(stores.values())).duration
    model = stored_header(record, json.loads(job.recipe), folder.recordings.open()) | {
        "settings": {name: store.attrs["settings"] for name, store in stores.items()},
        "durations": [float(durations.min()), float(durations.max())],
    }
    return record | scores, rows, model | Model.fit(learner).to_json()
