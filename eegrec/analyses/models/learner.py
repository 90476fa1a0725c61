"""All that is fitted, as one step: preparation, the choices of inner folds, and the classifier.

`Learner.fit` sees the rows that it is given and no others. Only the paper's protocol breaks that.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.folds import even_weights, subject_folds
from eegrec.analyses.models.linear import Path, falling_sizes, fit_path
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.preparation import Preparation, fit_preparation
from eegrec.analyses.models.table import Table
from eegrec.analyses.naming import PAPER


class Candidate(NamedTuple):
    kind: str
    penalty: float


class Fitted(NamedTuple):
    preparation: Preparation
    candidate: Candidate
    path: Path
    size: int  # the index of the chosen one along the path


class Learner:
    def __init__(
        self,
        table: Table,
        classifier: str,
        options: Models,
        validation: str,
        groups: Integers | None = None,
    ) -> None:
        """With `groups` of columns, it eliminates those one by one, and chooses nothing."""
        self.table, self.options, self.paper = table, options, validation == PAPER
        self._reject = options.rejects(validation)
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
            for penalty in options.C[: 1 if kind == "prototype" else None]
        ]
        self._chooses = groups is None
        if groups is not None:
            self.groups, self.sizes = groups, falling_sizes(groups.max() + 1, 0)
        # What a fold may not split: a subject, or under the paper's protocol a mere row.
        self.units = (
            np.arange(len(table.y))
            if self.paper
            else np.unique(table.subjects, return_inverse=True)[1]
        )
        # The paper's protocol weighs nothing, and a balanced design has no need to.
        self._weighs = not self.paper and bool(np.ptp(even_weights(self.units, table.y)))
        # Shuffling classes within subjects keeps the folds, and so their preparations.
        self._prepared = lru_cache(options.folds * (options.inner_folds + 1))(self._prepare)

    def fit(self, train: Mask, y: Integers) -> Fitted:
        candidate, size = self._choose(train, y)
        preparation = self.preparation(train)
        rows = preparation.apply(self.table.values[train])
        return Fitted(preparation, candidate, self._path(candidate, rows, train, y), size)

    def preparation(self, train: Mask) -> Preparation:
        return self._prepared((train | self.paper).tobytes())

    def _prepare(self, train: bytes) -> Preparation:
        rows = self.table.values[np.frombuffer(train, bool)]
        return fit_preparation(rows, self._reject, self.options.scale)

    def _path(self, candidate: Candidate, rows: Floats, train: Mask, y: Integers) -> Path:
        classes, worth = len(self.table.classes), self._worth(train, y)
        return fit_path(*candidate, rows, y[train], classes, self.groups, self.sizes, worth)

    def _worth(self, train: Mask, y: Integers) -> Floats:
        """Of the training rows."""
        return even_weights(self.units[train], y[train]) if self._weighs else np.ones(train.sum())

    def _choose(self, train: Mask, y: Integers) -> tuple[Candidate, int]:
        """What gets most weight right in inner folds: of equals, the first and the smallest."""
        right = np.zeros((len(self.candidates), len(self.sizes)))
        units = self.units[train]
        count = min(self.options.folds if self.paper else self.options.inner_folds, len(set(units)))
        if right.size == 1 or count < 2 or not self._chooses:
            return self.candidates[0], 0
        fold, worth = np.full(len(y), -1), np.zeros(len(y))
        worth[train] = self._worth(train, y)
        fold[train] = subject_folds(
            units, y[train], count, np.random.default_rng(self.options.seed)
        )
        for index in range(count):
            test, inner = fold == index, train & (fold != index)
            preparation = self.preparation(inner)
            rows, unseen = (preparation.apply(self.table.values[part]) for part in (inner, test))
            for place, candidate in enumerate(self.candidates):
                scores = self._path(candidate, rows, inner, y).scores(unseen)
                right[place] += (scores.argmax(axis=2) == y[test]) @ worth[test]
        place, from_end = divmod(int(right[:, ::-1].round(6).argmax()), len(self.sizes))
        return self.candidates[place], len(self.sizes) - 1 - from_end
