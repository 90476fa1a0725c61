"""Validate and fit every model of a recipe, as tasks on the cluster."""

import json
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eegrec.analyses.analysis import Evaluated, Record
from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.learner import Learner
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.permutations import Shuffled, batches, permutation_test, shuffle
from eegrec.analyses.models.table import Table, feature_table, target_in
from eegrec.analyses.models.validate import cross_validate, electrode_curve
from eegrec.analyses.naming import header, model_name
from eegrec.cluster.workers import Workers
from eegrec.store.folder import Folder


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
    null = _shuffled(jobs, [record for record, _, _ in fitted], options.permutations, workers)
    return [
        Evaluated(record | permutation_test(record, null[record["name"]]), rows, model)
        for record, rows, model in fitted
    ]


def electrode_curves(sources: list[Source], workers: Workers) -> list[Record]:
    return workers.run("electrodes", _electrodes, [(source,) for source in sources], kept=sources)


def _shuffled(
    jobs: list[_Job], records: list[Record], count: int, workers: Workers
) -> dict[str, list[Shuffled]]:
    parts = [
        (job, record, draws)
        for job, record in zip(jobs, records, strict=True)
        for draws in batches(count)
    ]
    found = workers.run("permutations", _shuffle, parts, kept=parts)
    null: dict[str, list[Shuffled]] = defaultdict(list)
    for (job, _, _), figures in zip(parts, found, strict=True):
        null[job.name] += figures
    return null


@lru_cache(2)
def _table(source: Source) -> tuple[Table, Models, str]:
    """With the options, and the name of its target."""
    options, folder = Models.parse(json.loads(source.options)), Folder(source.out)
    stores = {name: folder.features(name).open() for name in source.features.split("+")}
    target = target_in(next(iter(stores.values())), options.target)
    return feature_table(stores, options.measures, target, options.channels), options, target


def _learner(job: _Job) -> Learner:
    table, options, _ = _table(job.source)
    return Learner(table, job.classifier, options, job.validation)


def _obstacle(source: Source) -> str | None:
    table, _, target = _table(source)
    return table.obstacle(target)


def _shuffle(job: _Job, record: Record, draws: list[int]) -> list[Shuffled]:
    return shuffle(_learner(job), record, draws)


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
