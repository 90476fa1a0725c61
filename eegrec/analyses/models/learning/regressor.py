"""Ridge regression as one step: preparation, the penalty by inner folds, and the weights.

Its folds ignore the target, and its weights are linear in it. So many targets, such as shuffles of
the true one, share one decomposition of each training set.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.models.learning.linear import Path, single_path
from eegrec.analyses.models.learning.nonlinear import Plugged
from eegrec.analyses.models.learning.trainer import Candidate, Fitted, Trainer
from eegrec.analyses.models.options import RIDGE
from eegrec.analyses.scores import by_recording


class Ridge:
    """The solutions for (row, target) `targets`, at any penalty."""

    def __init__(self, rows: Floats, targets: Floats, worth: Floats) -> None:
        self._centre, self._means = (np.average(each, 0, worth) for each in (rows, targets))
        roots = np.sqrt(worth)[:, None]
        rows, targets = roots * (rows - self._centre), roots * (targets - self._means)
        if len(rows) < rows.shape[1]:
            self._squares, vectors = np.linalg.eigh(rows @ rows.T)
            self._axes, self._loads = rows.T @ vectors, vectors.T @ targets
        else:
            self._squares, self._axes = np.linalg.eigh(rows.T @ rows)
            self._loads = self._axes.T @ (rows.T @ targets)

    def _shrunk(self, C: Floats | float) -> Floats:
        return self._loads / (np.maximum(self._squares, 0)[:, None] + 1 / C)

    def predictions(self, rows: Floats, penalties: list[float]) -> Floats:
        """(penalty, row, target)."""
        along = (rows - self._centre) @ self._axes
        return np.array([along @ self._shrunk(C) + self._means for C in penalties])

    def path(self, penalties: Floats) -> Path:
        """With the targets for classes, each at its own C."""
        weights = (self._axes @ self._shrunk(penalties)).T
        return single_path(weights, self._means - weights @ self._centre)


class Regressor(Trainer):
    @property
    def numbers(self) -> Floats:
        return self.table.traits[self.table.number]

    def splits(self) -> Iterator[Integers]:
        return self.folds(0 * self.units)

    def fit(self, train: Mask, targets: Floats) -> Fitted:
        """To (row, target) numbers; a plug-in takes one target. The candidate is the first's."""
        preparation = self.preparation(train)
        rows, worth = self.rows(preparation, train), self.alike(train)
        if self.kind != RIDGE:
            estimator, seed = self.options.estimators[self.kind], self.options.seed
            rule = Plugged(estimator, seed, rows, targets[train, 0], worth, 0)
            return Fitted(preparation, Candidate(self.kind, 0), rule, 0)
        chosen = self._choose(train, targets)
        path = Ridge(rows, targets[train], worth).path(chosen)
        return Fitted(preparation, Candidate(RIDGE, float(chosen[0])), path, 0)

    def _choose(self, train: Mask, targets: Floats) -> Floats:
        """For each target, the C with the least squared error over the subjects of inner folds."""
        penalties = self.options.C
        errors = np.zeros((len(penalties), targets.shape[1]))
        for inner, test in self.inner_folds(train, 0 * self.units) if penalties[1:] else ():
            rows, unseen = map(partial(self.rows, self.preparation(inner)), (inner, test))
            found = Ridge(rows, targets[inner], self.alike(inner)).predictions(unseen, penalties)
            subject = np.unique(self.units[test], return_inverse=True)[1]
            errors += (by_recording(found - targets[test], subject) ** 2).sum(axis=1)
        return np.array(penalties)[errors.argmin(axis=0)]

    def held_out(self, fold: Integers, targets: Floats) -> tuple[Floats, list[Candidate]]:
        """(row, target) predictions, and what each fold chose."""
        predicted, chosen = np.zeros(targets.shape), []
        for index in range(fold.max() + 1):
            fitted = self.fit(fold != index, targets)
            predicted[fold == index] = self.scores(fitted, fold == index)[0]
            chosen.append(fitted.candidate)
        return predicted, chosen
