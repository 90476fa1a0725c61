"""What is learned without the target: covariates' effects, outlier bounds, fills and scaling."""

from typing import Any, NamedTuple

import numpy as np

from eegrec.analyses.arrays import Floats, Mask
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

    def apply(self, values: Floats, covariates: Any = None, rows: Mask | None = None) -> Floats:
        """To those `rows` of both; by default to all."""
        from eegrec.kernels.fitting.columns import prepared

        at = np.arange(len(values)) if rows is None else np.flatnonzero(rows)
        if self.slopes is not None:
            values, at = values[at] - covariates[at] @ self.slopes, np.arange(len(at))
        values, *own = (np.ascontiguousarray(each, np.float64) for each in (values, *self[:5]))
        out = np.empty((len(at), values.shape[1]))  # NumPy asks for huge pages, and Numba does not
        prepared(values, at, *own, out)
        return out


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
    return Preparation(low, high, fill, offset, _factor(offset, spread))


def fit_range(values: Floats, rows: Mask, gappy: Mask) -> Preparation:
    """As `fit_preparation` by default, but with a fill for just the `gappy` columns.

    A median lies within the range, so the other columns need one pass and no sorting.
    """
    from eegrec.kernels.fitting.columns import finite_extremes

    least, most = finite_extremes(np.ascontiguousarray(values, np.float64), np.flatnonzero(rows))
    least, most = (np.where(np.isfinite(each), each, 0) for each in (least, most))
    fill, limits = least.copy(), np.full(len(least), _NO_LIMIT)
    if gappy.any():
        fill[gappy] = fit_preparation(values[np.ix_(rows, gappy)]).fill
    return Preparation(-limits, limits, fill, least, _factor(least, most - least))


def _factor(offset: Floats, spread: Floats) -> Floats:
    varies = spread > 1e-14 * np.abs(offset)
    return varies / np.where(varies, spread, 1)


def fit_centring(values: Floats) -> Preparation:
    """Impute the mean and subtract it, for a model that scales the columns itself. It takes a
    fraction of the time that medians do."""
    from eegrec.kernels.fitting.columns import finite_means

    mean, ones = finite_means(np.ascontiguousarray(values, np.float64)), np.ones(values.shape[1])
    return Preparation(-_NO_LIMIT * ones, _NO_LIMIT * ones, mean, mean, ones)
