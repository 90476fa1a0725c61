"""Validate and fit every model of a recipe, as tasks on the cluster."""

import json
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eegrec.analyses.analysis import Evaluated, Record
from eegrec.analyses.folds import obstacle
from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.learner import Learner
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.table import Table, class_noun, feature_table, target_name
from eegrec.analyses.models.validate import (
    cross_validate,
    electrode_curve,
    permutation_test,
    shuffled_accuracies,
)
from eegrec.analyses.naming import header, model_name
from eegrec.cluster.workers import Workers
from eegrec.store.folder import Folder

_DRAWS = 25  # permutations in one task


class Source(NamedTuple):
    """What makes one table. All of it is hashable, so that a worker can keep it between tasks."""

    out: str
    key: str
    options: str  # as JSON
    features: str  # one set, or several joined by +


class _Job(NamedTuple):
    source: Source
    classifier: str
    validation: str

    @property
    def name(self) -> str:
        return model_name(self.source.features, self.classifier, self.validation)


def find_obstacles(sources: list[Source], workers: Workers) -> dict[str, str]:
    """Why a table can have no model, by its feature sets."""
    found = workers.run("tables", _obstacle, [(source,) for source in sources], show=False)
    return {source.features: why for source, why in zip(sources, found, strict=True) if why}


def evaluate(sources: list[Source], options: Models, workers: Workers) -> list[Evaluated]:
    jobs = [
        _Job(source, classifier, validation)
        for source in sources
        for classifier in options.classifiers
        for validation in options.validations
    ]
    fitted = workers.run("models", _evaluate, [(job,) for job in jobs], kept=jobs)
    null = _shuffled(jobs, options.permutations, workers)
    return [
        Evaluated(record | permutation_test(record, null[record["name"]]), rows, model)
        for record, rows, model in fitted
    ]


def electrode_curves(sources: list[Source], workers: Workers) -> list[Record]:
    return workers.run("electrodes", _electrodes, [(source,) for source in sources], kept=sources)


def _shuffled(jobs: list[_Job], count: int, workers: Workers) -> dict[str, list[float]]:
    batches = [
        (job, list(range(count)[first : first + _DRAWS]))
        for job in jobs
        for first in range(0, count, _DRAWS)
    ]
    found = workers.run("permutations", _shuffle, batches, kept=batches)
    null: dict[str, list[float]] = defaultdict(list)
    for (job, _), accuracies in zip(batches, found, strict=True):
        null[job.name] += accuracies
    return null


@lru_cache(2)
def _table(source: Source) -> tuple[Table, Models, str]:
    """With the options, and the name of its target."""
    options, folder = Models.parse(json.loads(source.options)), Folder(source.out)
    stores = {name: folder.features(name).open() for name in source.features.split("+")}
    traits = [str(name) for name in next(iter(stores.values())).subject.coords if name != "subject"]
    target = target_name(options.target, traits)
    return feature_table(stores, options.measures, target, options.channels), options, target


def _learner(job: _Job) -> Learner:
    table, options, _ = _table(job.source)
    return Learner(table, job.classifier, options, job.validation)


def _obstacle(source: Source) -> str | None:
    table, _, target = _table(source)
    classes = [table.classes[k] for k in table.y]
    return obstacle(table.subjects.tolist(), classes, class_noun(target))


def _shuffle(job: _Job, draws: list[int]) -> list[float]:
    return shuffled_accuracies(_learner(job), draws)


def _electrodes(source: Source) -> Record:
    table, options, _ = _table(source)
    return {"features": source.features, **electrode_curve(table, options)}


def _evaluate(job: _Job) -> Evaluated:
    (table, _, target), learner = _table(job.source), _learner(job)
    scores, held_out = cross_validate(learner)
    record = header(job.source.features, job.classifier, job.validation, target) | scores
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
        return Evaluated(record, rows, None)
    folder = Folder(job.source.out)
    stores = {name: folder.features(name).open() for name in job.source.features.split("+")}
    durations = next(iter(stores.values())).duration
    made = {
        "settings": {name: store.attrs["settings"] for name, store in stores.items()},
        "durations": [float(durations.min()), float(durations.max())],
    }
    return Evaluated(record, rows, made | Model.fit(learner).to_json())
