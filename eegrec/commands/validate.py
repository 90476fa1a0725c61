"""`eegrec.validate`: a recipe's `[models]`, on any features and in this process."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from eegrec.analyses.audit.checks import audit_table
from eegrec.analyses.labelled import ROWS, as_store, linked_subjects, with_links
from eegrec.analyses.models import procedure
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.question import Question, asked
from eegrec.analyses.models.table import Table
from eegrec.analyses.models.validate import electrode_curve
from eegrec.analyses.naming import PAPER
from eegrec.analyses.traits import Roll
from eegrec.errors import InputError
from eegrec.features.own.estimators import is_estimator
from eegrec.features.own.plugins import Plugins
from eegrec.features.recorded import COUNTS
from eegrec.settings import as_list, plain


def validate(
    features: xr.DataArray | Mapping[str, xr.DataArray], **keys: Any
) -> list[dict[str, Any]]:
    """Test how well features tell the classes, or a number, in unseen subjects, as a run does.

    Whatever casts doubt on the result, such as a trait that goes with the class, is a warning.

    Parameters
    ----------
    features
        A feature store's array, or any along `subject`, `condition` and `segment`, with traits as
        coordinates on `subject`. Its other dimensions are the features. Only `subject` is required.
        Subjects with the same value of a coordinate `person` stay in one fold, and count once.
        A dict of such arrays gives several feature sets, which are modelled alone and all joined.
    **keys
        Those of a recipe's `[models]`, such as `target`, `classifiers` and `permutations`.
        `classifiers` may hold scikit-learn estimators, and `measures` may be a plain list.
        `electrodes=True` adds that curve to the first record.

    Returns
    -------
    One record for each feature set, classifier and validation, like those of `models` in
    results.json.
    """
    stores = _stores(features)
    options, first = _options(stores, keys), next(iter(stores.values()))
    tables = {}
    for joined in options.features or ():
        own = {name: stores[name] for name in ([joined] if joined in stores else joined.split("+"))}
        question, tables[joined] = asked(own, options)
        if why := question.obstacle(tables[joined]):
            raise InputError(f"no model can be fitted: {why}; check the target")
        question.check(tables[joined])
    notes = question.notes(Roll.of_store(first, np.empty(0, bool)), absentees=False)
    cautions = audit_table(first, next(iter(tables.values())), question)
    for text in (*options.notes, *notes, *(each["text"] for each in cautions)):
        warnings.warn(text, stacklevel=2)
    records = [
        _record(question, tables, name, kind, options, validation)
        for name in tables
        for kind in options.kinds
        for validation in options.validations
    ]
    if options.electrodes and records and not options.regresses:
        records[0]["electrodes"] = electrode_curve(next(iter(tables.values())), options)
    return records


def _stores(features: Any) -> dict[str, xr.Dataset]:
    if isinstance(features, xr.Dataset) or not isinstance(features, Mapping) or not features:
        return {str(getattr(features, "name", None) or "features"): as_store(features)}
    stores = {str(name): as_store(each) for name, each in features.items()}
    first = next(iter(stores.values()))
    for name, store in stores.items():
        if "+" in name or not all(np.array_equal(store[dim], first[dim]) for dim in ROWS):
            raise InputError(
                f"features: {name} needs a name without +, and the subjects, conditions and "
                'segments of the first set; use xarray.align with join="outer"'
            )
    if links := [pair for store in stores.values() for pair in linked_subjects(store)]:
        first = with_links(first, links)
    shared = {
        k: c.variable for k, c in first.coords.items() if set(c.dims) <= set(ROWS) and k not in ROWS
    }
    return {
        name: store.drop_vars(COUNTS, errors="ignore").assign_coords(shared)
        for name, store in stores.items()
    }


def _options(stores: dict[str, xr.Dataset], keys: dict[str, Any]) -> Models:
    measures, names = plain(keys.pop("measures", None)) or {}, list(stores)
    if not isinstance(measures, dict):
        measures = dict.fromkeys(names, as_list(measures))
    elif len(names) == 1 and measures:
        if len(measures) > 1 and names[0] not in measures:
            raise InputError("measures: the features are one set, so give one list of measures")
        measures = {names[0]: measures.get(names[0]) or next(iter(measures.values()))}
    if any("measure" not in stores[name].dims for name in measures.keys() & names):
        raise InputError("measures: the features have no dimension `measure`; select with .sel")
    kinds, own = as_list(plain(keys.get("classifiers"))), dict[str, Any]()
    for place, kind in enumerate(kinds):
        if is_estimator(kind):
            name = type(kind).__name__
            kinds[place] = name = f"{name}_{place + 1}" if name in own or name == "Ridge" else name
            own[name], keys["classifiers"] = kind, kinds
    sets = names + ["+".join(names)] * (len(names) > 1)
    options = Models.of_arguments(
        Plugins([own] if own else []), measures=measures, features=sets, **keys
    )
    if len(names) > 1:
        return options.spelt_as(names)
    if options.baseline:
        raise InputError('baseline: give the feature sets by name, as in {"rqa": x, "power": y}')
    return options


def _record(
    question: Question,
    tables: dict[str, Table],
    name: str,
    kind: str,
    options: Models,
    validation: str,
) -> dict[str, Any]:
    learner = procedure.learner_of(tables[name], kind, options, validation)
    record = procedure.validated(learner, name, question.target)[0]
    null: list[Any] = []
    for batches in procedure.rounds_of(options, record):
        if not procedure.is_decided(record, null):
            null += [
                each for draws in batches for each in procedure.shuffled(learner, record, draws)
            ]
    record = procedure.tested(record, null)
    if options.baseline and options.baseline != name and validation != PAPER:
        both = tables[name], tables[options.baseline]
        record["versus_baseline"] = procedure.versus(question, both, kind, options)
    return record
