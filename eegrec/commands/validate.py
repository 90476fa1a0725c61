"""`eegrec.validate`: a recipe's `[models]`, on any features and in this process."""

import warnings
from typing import Any

import xarray as xr

from eegrec.analyses.audit.checks import audit_table
from eegrec.analyses.labelled import as_store
from eegrec.analyses.models.learner import Learner
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.permutations import batches, permutation_test, shuffle
from eegrec.analyses.models.table import feature_table, target_in
from eegrec.analyses.models.validate import cross_validate, electrode_curve
from eegrec.analyses.naming import header
from eegrec.errors import InputError
from eegrec.settings import as_list, plain


def validate(features: xr.DataArray, **keys: Any) -> list[dict[str, Any]]:
    """Test how well features tell the classes apart in unseen subjects, as a run does.

    Whatever casts doubt on the result, such as a trait that goes with the class, is a warning.

    Parameters
    ----------
    features
        A feature store's array, or any along `subject`, `condition` and `segment`, with traits as
        coordinates on `subject`. Its other dimensions are the features. Only `subject` is required.
    **keys
        Those of a recipe's `[models]`, such as `target`, `classifiers` and `permutations`.
        `measures` may be a plain list. `electrodes=True` adds that curve to the first record.

    Returns
    -------
    One record for each classifier and validation, like those of `models` in results.json.
    """
    store, name = as_store(features), str(getattr(features, "name", None) or "features")
    if not isinstance(measures := keys.pop("measures", None) or {}, dict):
        measures = {name: as_list(plain(measures))}
    if len(measures) > 1 and name not in measures:
        raise InputError("measures: the features are one set, so give one list of measures")
    options = Models.of_arguments(measures=measures, **keys)
    wanted = options.measures.get(name) or next(iter(options.measures.values()), None)
    if wanted and "measure" not in store.dims:
        raise InputError("measures: the features have no dimension `measure`; select with .sel")
    target = target_in(store, options.target)
    table = feature_table({name: store}, {name: wanted}, target, options.channels)
    if why := table.obstacle(target):
        raise InputError(f"no model can be fitted: {why}; check the target")
    for caution in audit_table(store, table, target):
        warnings.warn(caution["text"], stacklevel=2)
    records = []
    for classifier in options.classifiers:
        for validation in options.validations:
            learner = Learner(table, classifier, options, validation)
            record = header(name, classifier, validation, target) | cross_validate(learner)[0]
            parts = (shuffle(learner, record, draws) for draws in batches(options.permutations))
            records.append(record | permutation_test(record, [e for part in parts for e in part]))
    if options.electrodes and records:
        records[0]["electrodes"] = electrode_curve(table, options)
    return records
