"""Validate and fit every model of a recipe, as tasks on the cluster."""

import json
from functools import lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from eegrec.analyses.analysis import Evaluated, Record
from eegrec.analyses.models import procedure
from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.learning.regressor import Regressor
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.question import Question, asked
from eegrec.analyses.models.table import Table
from eegrec.analyses.models.validate import electrode_curve
from eegrec.analyses.naming import PAPER, model_name
from eegrec.cluster.workers import Workers
from eegrec.features.own.estimators import Estimator
from eegrec.features.recorded import segment_counts
from eegrec.store.folder import Folder
from eegrec.store.ragged import pick, places


class Source(NamedTuple):
    """What makes one table. All of it is hashable, so that a worker can keep it between tasks."""

    out: str
    key: str
    options: str  # as JSON
    estimators: tuple[Estimator, ...]
    features: str  # one set, or several joined by +

    def stores(self) -> dict[str, xr.Dataset]:
        return {name: Folder(self.out).features(name).open() for name in self.features.split("+")}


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
        for classifier in options.kinds
        for validation in options.validations
    ]
    rivals = _rivals(jobs, options.baseline)
    found = _run("models", _fit, [*rivals, *((job,) for job in jobs)], workers)
    leads = {job.name: {"versus_baseline": e} for (job, _), e in zip(rivals, found, strict=False)}
    fitted = found[len(rivals) :]
    null = _shuffled(
        {job: each[0] for job, each in zip(jobs, fitted, strict=True)}, options, workers
    )
    return [
        Evaluated(procedure.tested(record, null[job]) | leads.get(job.name, {}), rows, model)
        for job, (record, rows, model) in zip(jobs, fitted, strict=True)
    ]


def _shuffled(records: dict[_Job, Record], options: Models, workers: Workers) -> dict[_Job, Any]:
    null: dict[_Job, list[Any]] = {job: [] for job in records}
    rounds = (procedure.rounds_of(options, record) for record in records.values())
    for by_job in zip_longest(*rounds, fillvalue=()):
        parts = [
            (job, record, draws)
            for (job, record), batches in zip(records.items(), by_job, strict=True)
            if not procedure.is_decided(record, null[job])
            for draws in batches
        ]
        for part, found in zip(parts, _run("permutations", _shuffle, parts, workers), strict=True):
            null[part[0]] += found
    return null


def electrode_curves(sources: list[Source], workers: Workers) -> list[Record]:
    kept = [(source.key, source.features) for source in sources]
    return workers.run("electrodes", _electrodes, [(source,) for source in sources], kept=kept)


def _run(name: str, function: Any, parts: list[Any], workers: Workers) -> list[Any]:
    """Each part begins with a job. An interrupted run keeps the results."""
    kept = [(job.source.key, job.name, *rest) for job, *rest in parts]
    return workers.run(name, function, parts, kept=kept)


def _rivals(jobs: list[_Job], baseline: str | None) -> list[tuple[_Job, str | None]]:
    if all(job.source.features != baseline for job in jobs):
        return []
    return [(j, baseline) for j in jobs if j.source.features != baseline and j.validation != PAPER]


@lru_cache(2)
def _table(source: Source) -> tuple[Question, Table, Models]:
    options = Models.stored(json.loads(source.options), source.estimators)
    return *asked(source.stores(), options), options


def _learner(job: _Job) -> Learner | Regressor:
    _, table, options = _table(job.source)
    return procedure.learner_of(table, job.classifier, options, job.validation)


def _obstacle(source: Source) -> str | None:
    return procedure.why_not(*_table(source)[:2])


def _shuffle(job: _Job, record: Record, draws: list[int]) -> list[Any]:
    return procedure.shuffled(_learner(job), record, draws)


def _fit(job: _Job, baseline: str | None = None) -> Evaluated | Record | None:
    """Leads are found beside the models, since few tasks of either would leave workers idle."""
    return _versus(job, baseline) if baseline else _evaluate(job)


def _versus(job: _Job, baseline: str) -> Record | None:
    question, table, options = _table(job.source)
    other = _table(job.source._replace(features=baseline))[1]
    return procedure.versus(question, (table, other), job.classifier, options)


def _electrodes(source: Source) -> Record:
    return {"features": source.features, **electrode_curve(*_table(source)[1:])}


def _evaluate(job: _Job) -> Evaluated:
    (question, table, _), learner = _table(job.source), _learner(job)
    record, rows = procedure.validated(learner, job.source.features, question.target)
    if learner.paper:
        return Evaluated(record, rows, None)
    stores = job.source.stores()
    first = next(iter(stores.values()))
    durations = pick(first.duration, places(segment_counts(first.features)))
    made: Record = {
        "settings": {name: store.attrs["settings"] for name, store in stores.items()},
        "durations": [float(durations.min()), float(durations.max())],
    }
    if isinstance(learner, Regressor):
        made["mean"] = float(np.average(learner.numbers, None, learner.alike(table.y >= 0)))
    return Evaluated(record, rows, made | Model.fit(learner).to_json())
