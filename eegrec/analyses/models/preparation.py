"""What is learned without the target: covariates' effects, outlier bounds, fills and scaling."""

from typing import Any, NamedTuple

import numpy as np

from eegrec.analyses.arrays import Floats
from eegrec.analyses.traits import centred

_NO_LIMIT = float(np.finfo(np.float64).max)  # JSON has no infinity


class Preparation(NamedTuple):
    """One value of each for every column."""

    low: Floats
    high: Floats
    fill: Floats  # takes the place of what is undefined or out of bounds
    offset: Floats
    factor: Floats
    slopes: Floats | None = None  # (covariate, column)

    def apply(self, values: Floats, covariates: Any = None) -> Floats:
        from eegrec.kernels.fitting.columns import prepared

        if self.slopes is not None:
            values = values - covariates @ self.slopes
        return prepared(*(np.ascontiguousarray(each, np.float64) for each in (values, *self[:5])))


def outlier_bounds(ordered: Floats) -> tuple[Floats, Floats]:
    """By robust Chauvenet rejection, for each row of sorted values with NaN last."""
    from eegrec.kernels.fitting.chauvenet import CORRECTIONS, chauvenet_bounds

    centre, _, reach = chauvenet_bounds(np.ascontiguousarray(ordered), CORRECTIONS).T
    return np.maximum(centre - reach, -_NO_LIMIT), np.minimum(centre + reach, _NO_LIMIT)


def fit_slopes(values: Floats, covariates: Floats, worth: Floats) -> Floats:
    """Of each column on the covariates, by weighted least squares over the rows that it has."""
    shifted = centred(covariates)
    spread = np.where(shifted.any(axis=0), shifted.std(axis=0), np.inf)
    terms, there = np.c_[np.ones(len(values)), shifted / spread], np.isfinite(values)
    weighted = terms * worth[:, None]
    squares = there.T @ (weighted[:, :, None] * terms[:, None]).reshape(len(terms), -1)
    squares = squares.reshape(-1, terms.shape[1], terms.shape[1])
    first = np.where(there.any(axis=0), values[there.argmax(axis=0), range(len(squares))], 0)
    sums = np.where(there, values - first, 0).T @ weighted  # a constant column gets exactly 0
    solved = np.linalg.pinv(squares, 1e-10, hermitian=True) @ sums[..., None]
    return solved[:, 1:, 0].T / spread[:, None]


def fit_preparation(values: Floats, reject: bool = False, scale: str = "minmax") -> Preparation:
    """Impute the median of the values in bounds, then scale. A constant column becomes 0."""
    ordered, ones = np.sort(values.T, axis=1), np.ones(values.shape[1])
    low, high = outlier_bounds(ordered) if reject else (-_NO_LIMIT * ones, _NO_LIMIT * ones)
    first, stop = (ordered < low[:, None]).sum(axis=1), (ordered <= high[:, None]).sum(axis=1)
    middle = np.clip([(first + stop - 1) // 2, (first + stop) // 2], 0, len(values) - 1)
    fill = np.where(first < stop, ordered[np.arange(len(ordered)), middle].mean(axis=0), 0.0)
    filled = Preparation(low, high, fill, 0 * ones, ones).apply(values)
    if scale == "minmax":
        offset, spread = filled.min(axis=0), np.ptp(filled, axis=0)
    else:
        offset, spread = filled.mean(axis=0), filled.std(axis=0)
    varies = spread > 1e-14 * np.abs(offset)
    return Preparation(low, high, fill, offset, varies / np.where(varies, spread, 1))


def fit_centring(values: Floats) -> Preparation:
    """Impute the mean and subtract it, for a model that scales the columns itself. It takes a
    fraction of the time that medians do."""
    from eegrec.kernels.fitting.columns import finite_means

    mean, ones = finite_means(np.ascontiguousarray(values, np.float64)), np.ones(values.shape[1])
    return Preparation(-_NO_LIMIT * ones, _NO_LIMIT * ones, mean, mean, ones)
