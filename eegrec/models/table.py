"""A feature store as the table that models learn from: one row a segment."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eegrec.settings import choose


class Table(NamedTuple):
    values: NDArray[np.float64]  # (row, feature), NaN where undefined
    subjects: NDArray[Any]
    conditions: NDArray[Any]
    segments: NDArray[np.int64]


def feature_table(store: xr.Dataset, measures: Sequence[str] | None = None) -> Table:
    """Every segment that has at least one value."""
    features = store.features
    if measures:
        known = store.measure.values.tolist()
        features = features.sel(measure=[choose(name, known, "measure") for name in measures])
    values = features.values.reshape(*features.shape[:3], -1)
    subject, condition, segment = np.nonzero(~np.isnan(values).all(axis=-1))
    return Table(
        values[subject, condition, segment],
        np.array(store.subject.values.tolist())[subject],
        np.array(store.condition.values.tolist())[condition],
        segment,
    )
