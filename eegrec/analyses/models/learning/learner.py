"""A classifier as one step: preparation, the choices of inner folds, and the weights."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.folds import even_weights, matched_rows, subject_folds
from eegrec.analyses.models.learning.linear import NEVER, Path, falling_sizes, fit_path
from eegrec.analyses.models.learning.nonlinear import Kernel, Plugged
from eegrec.analyses.models.learning.stack import Training, fit_stack
from eegrec.analyses.models.learning.trainer import Candidate, Fitted, Rule, Trainer
from eegrec.analyses.models.options import RBF, STACK, Models
from eegrec.analyses.models.table import Table
from eegrec.analyses.scores import numbered

_PENALISED = "svm", "logistic", RBF, STACK  # for which inner folds choose among the values of C


class Learner(Trainer):
    def __init__(
        self,
        table: Table,
        classifier: str,
        options: Models,
        validation: str,
        groups: Integers | None = None,
    ) -> None:
        """With `groups` of columns, it eliminates those one by one, and chooses nothing."""
        super().__init__(table, classifier, options, validation)
        count = len(table.columns)
        self.groups = np.arange(count)
        self.sizes = (
            falling_sizes(count, options.rfe_step) if classifier == "svm-rfe" else np.array([count])
        )
        kinds = (
            ["svm", "logistic", "prototype"]
            if classifier == "auto"
            else [classifier.removesuffix("-rfe")]
        )
        self.candidates = [
            Candidate(kind, penalty)
            for kind in kinds
            for penalty in options.C[: None if kind in _PENALISED else 1]
        ]
        self._chooses = groups is None
        if groups is not None:
            self.groups, self.sizes = groups, falling_sizes(groups.max() + 1, 0)
        # The paper's protocol weighs nothing, and a balanced design has no need to.
        self._weighs = not self.paper and bool(np.ptp(even_weights(self.units, table.y)))
        sizes = np.unique(self.units * len(table.classes) + table.y, return_counts=True)[1]
        self._matches = bool(np.ptp(sizes))

    def fit(self, train: Mask, y: Integers) -> Fitted:
        candidate, size = self._choose(train, y)
        return self.fit_as(candidate, train, y)._replace(size=size)

    def fit_as(self, candidate: Candidate, train: Mask, y: Integers) -> Fitted:
        preparation, used = self.preparation(train), self._matched(train, y)
        rule = self._rule(candidate, self.rows(preparation, used), used, y)
        return Fitted(preparation, candidate, rule, 0)

    def inner_scores(
        self, train: Mask, y: Integers, score: Callable[[Mask, Mask], Floats]
    ) -> Floats | None:
        """The (..., row, class) scores of the training rows, each from a fold that left it out."""
        if not (folds := self.inner_folds(train, y)):
            return None
        places = np.concatenate([np.flatnonzero(test) for _, test in folds])
        scores = np.concatenate([score(*each) for each in folds], axis=-2)[..., places.argsort(), :]
        return np.maximum(scores, scores[scores > NEVER / 2].min())

    def recordings(self, chosen: Mask) -> tuple[Integers, Integers]:
        """As a table of these rows would give them."""
        labels = self.table.subjects, self.table.conditions, self.table.groups
        return numbered(zip(*(each[chosen].tolist() for each in labels), strict=True))

    def _rule(self, candidate: Candidate, rows: Floats, train: Mask, y: Integers) -> Rule:
        classes, worth, (kind, penalty) = len(self.table.classes), self._worth(train, y), candidate
        if kind in self.options.estimators:
            estimator = self.options.estimators[kind]
            return Plugged(estimator, self.options.seed, rows, y[train], worth, classes)
        if kind == STACK:
            return self._stack(penalty, rows, train, y)
        if kind == RBF and np.ptp(y[train]):
            return Kernel.fit(penalty, rows, y[train], worth, classes)
        return fit_path(kind, penalty, rows, y[train], classes, self.groups, self.sizes, worth)

    def _matched(self, train: Mask, y: Integers) -> Mask:
        """Of the training rows, as many for a subject of one class as for one of another."""
        if not self._matches:
            return train
        used = train.copy()
        used[train] = matched_rows(self.units[train], y[train])
        return used

    def _worth(self, train: Mask, y: Integers) -> Floats:
        """Of the training rows."""
        return even_weights(self.units[train], y[train]) if self._weighs else np.ones(train.sum())

    def _choose(self, train: Mask, y: Integers) -> tuple[Candidate, int]:
        """What gets most weight right in inner folds: of equals, the first and the smallest."""
        right = np.zeros((len(self.candidates), len(self.sizes)))
        if right.size == 1 or not self._chooses or not (folds := self.inner_folds(train, y)):
            return self.candidates[0], 0
        worth = np.zeros(len(y))
        worth[train] = self._worth(train, y)
        for inner, test in folds:
            used = self._matched(inner, y)
            rows, unseen = map(partial(self.rows, self.preparation(inner)), (used, test))
            for place, candidate in enumerate(self.candidates):
                scores = self._rule(candidate, rows, used, y).scores(unseen)
                right[place] += (scores.argmax(axis=2) == y[test]) @ worth[test]
        place, from_end = divmod(int(right[:, ::-1].round(6).argmax()), len(self.sizes))
        return self.candidates[place], len(self.sizes) - 1 - from_end

    def _stack(self, penalty: float, rows: Floats, train: Mask, y: Integers) -> Path:
        (sets, recordings), units = self._for_stacks, self.units[train]
        count = min(self.options.inner_folds, len(np.unique(units))) if sets.any() else 1
        fold = subject_folds(units, y[train], count, np.random.default_rng(self.options.seed))
        training = Training(y[train], self._worth(train, y), fold, units, recordings[train])
        return fit_stack(rows, sets, training, len(self.table.classes), penalty)

    @cached_property
    def _for_stacks(self) -> tuple[Integers, Integers]:
        """Each column's feature set, and each row's recording."""
        sets = (column.features for column in self.table.columns)
        return numbered(sets)[0], self.table.recordings()[0]
