"""A stack: the weighted sum of a shrunk linear discriminant for each feature set.

A discriminant needs only sums over its rows. So the sums are taken once for each inner fold, and
the models of all the inner folds, which decide the weights, cost little more than one.
"""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dposv

from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.models.learning.linear import NEVER, Path, single_path
from eegrec.analyses.scores import by_recording
from eegrec.errors import InputError

_FEATURES_A_UNIT = 8  # at which the shrinkage equals a feature's variance, if C is 1
_JITTER = 1e-10  # of the rows' mean square


class Training(NamedTuple):
    """By row."""

    y: Integers
    worth: Floats
    fold: Integers  # the inner one; all 0 if there are none
    units: Integers
    recordings: Integers


class _Sums(NamedTuple):
    worth: Floats  # (class,)
    rows: Floats  # (class, column)
    squares: Floats  # (column, column); only the lower triangle counts

    @classmethod
    def of(cls, rows: Floats, y: Integers, worth: Floats, classes: int) -> Self:
        members, rooted = (y == np.arange(classes)[:, None]) * worth, rows * worth[:, None] ** 0.5
        return cls(members.sum(axis=1), members @ rows, dsyrk(1, rooted.T, lower=True))

    def discriminant(self, shrinkage: float) -> tuple[Floats, Floats]:
        """(class, column) weights and (class,) intercepts, for classes that are equally likely."""
        present = self.worth > 1e-9
        means = self.rows * present[:, None] / np.where(present, self.worth, 1)[:, None]
        total = self.worth.sum()
        within = dsyrk(
            -1 / total, means.T * np.abs(self.worth) ** 0.5, 1 / total, self.squares, lower=True
        )
        within.flat[:: len(within) + 1] += shrinkage
        centre = means[present].mean(axis=0)
        _, solved, failed = dposv(within, (means - centre).T, lower=True, overwrite_a=True)
        if failed:
            raise InputError("features of a stack repeat each other, and C is too large; lower it")
        weights = solved.T * present[:, None]
        return weights, np.where(present, -(weights * (means + centre)).sum(axis=1) / 2, NEVER)


def fit_stack(
    rows: Floats,
    of_set: Integers,
    training: Training,
    classes: int,
    penalty: float,
) -> Path:
    """`of_set` gives each column's feature set."""
    original = _originals(rows, of_set)
    distinct = original == np.arange(len(original))
    sets = [np.flatnonzero(distinct & (of_set == k)) for k in range(of_set.max() + 1)]
    fits = [_of_one_set(rows, own, training, classes, penalty) for own in sets]
    shares = np.ones(len(sets))
    if training.fold.any():
        scores = np.array([unseen for _, _, unseen in fits])
        shares = _shares(np.maximum(scores, scores[scores > NEVER / 2].min()), training)
    weights = np.zeros((classes, rows.shape[1]))
    for own, share, (each, _, _) in zip(sets, shares, fits, strict=True):
        weights[:, own] = share * each
    weights = weights[:, original] / np.bincount(original)[original]
    return single_path(weights, shares @ np.array([each for _, each, _ in fits]))


def _originals(rows: Floats, of_set: Integers) -> Integers:
    """For each column, the first of its set that equals it: a pair of channels comes twice."""
    marks = np.einsum("ij,i->j", rows, np.cos(np.arange(len(rows)))) + 1j * of_set
    _, first, own = np.unique(marks, return_index=True, return_inverse=True)
    return first[own]


def _shares(scores: Floats, training: Training) -> Floats:
    """From held-out (set, row, class) scores: the cube of each set's effect size, over its spread.

    Sets err on much the same recordings, so a weaker one adds little, and a regression would fit
    the folds' noise. The cube lets a clearly better set decide, and averages those that are alike.
    """
    _, first, recording = np.unique(training.recordings, return_index=True, return_inverse=True)
    worth = np.bincount(recording, training.worth) / training.worth.sum()
    true = np.eye(scores.shape[2])[training.y[first]]
    both = np.concatenate([by_recording(scores, recording), true[None]])
    both -= both.mean(axis=2, keepdims=True)
    both -= (worth @ both)[:, None]
    spread = np.sqrt((both**2).sum(axis=2) @ worth)
    spread[spread < 1e-12] = np.inf
    correlation = (both[:-1] * both[-1]).sum(axis=2) @ worth / (spread[:-1] * spread[-1])
    correlation = np.clip(correlation, 0.01, 0.99)
    shares = (correlation / np.sqrt(1 - correlation**2)) ** 3 / spread[:-1]
    return shares / shares.sum() if shares.any() else np.ones(len(shares))


def _of_one_set(
    table: Floats, columns: Integers, training: Training, classes: int, penalty: float
) -> tuple[Floats, Floats, Floats]:
    """The weights, the intercepts, and each row's scores from the inner fold that left it out."""
    from eegrec.kernels.fitting.columns import standardised

    order = np.argsort(training.fold, kind="stable")  # so that a fold's rows need no copy
    y, worth, fold = training.y[order], training.worth[order], training.fold[order]
    rows, centre, factor = standardised(table, order, columns)
    varying = max(int(np.count_nonzero(factor)), 1)
    shrinkage = varying / (_FEATURES_A_UNIT * penalty * len(np.unique(training.units)))

    narrow, widened = _narrowed(rows)
    tests = [slice(*ends) for ends in pairwise(np.searchsorted(fold, range(fold[-1] + 2)))]
    parts = [_Sums.of(narrow[test], y[test], worth[test], classes) for test in tests]
    whole = _Sums(*(reduce(np.add, each) for each in zip(*parts, strict=True)))
    unseen = np.zeros((len(y), classes))
    for test, part in zip(tests, parts, strict=True) if len(parts) > 1 else ():
        weights, intercepts = _Sums(*map(np.subtract, whole, part)).discriminant(shrinkage)
        unseen[order[test]] = narrow[test] @ weights.T + intercepts
    weights, intercepts = whole.discriminant(shrinkage)
    weights = widened(weights) * factor
    return weights, intercepts - weights @ centre, unseen


def _narrowed(rows: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The same points in no more dimensions than there are rows, and the way back for weights."""
    if rows.shape[1] <= len(rows):
        return rows, lambda weights: weights
    products = rows @ rows.T
    products[np.diag_indices_from(products)] += _JITTER * (products.diagonal().mean() + 1)
    narrow = cholesky(products, lower=True, check_finite=False)
    return narrow, lambda weights: solve_triangular(narrow.T, weights.T).T @ rows
