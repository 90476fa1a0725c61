"""What classification and regression share: folds, and the preparation of each training set.

What is fitted sees the rows that it is given and no others. Only the paper's protocol breaks that.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.folds import even_weights, subject_folds
from eegrec.analyses.models.learning.linear import Path
from eegrec.analyses.models.learning.nonlinear import Kernel, Plugged
from eegrec.analyses.models.learning.preparation import (
    Preparation,
    fit_centring,
    fit_preparation,
    fit_range,
    fit_slopes,
)
from eegrec.analyses.models.options import STACK, Models
from eegrec.analyses.models.table import Table
from eegrec.analyses.naming import PAPER

Rule = Path | Kernel | Plugged
"""From prepared rows to (size, row, class) scores. Only feature elimination has several sizes."""


class Candidate(NamedTuple):
    kind: str
    penalty: float


class Fitted(NamedTuple):
    preparation: Preparation
    candidate: Candidate
    path: Rule
    size: int  # the index of the chosen one along the path


class Trainer:
    def __init__(self, table: Table, kind: str, options: Models, validation: str) -> None:
        self.table, self.kind, self.options, self.paper = table, kind, options, validation == PAPER
        self._reject, self._nuisance = options.rejects(validation), table.nuisance()
        self._values = np.ascontiguousarray(table.values, np.float64)
        # What a fold may not split. Under the paper's protocol, that is a mere row.
        self.units = np.unique(
            np.arange(len(table.y)) if self.paper else table.units, return_inverse=True
        )[1]
        # Shuffling classes within subjects keeps the folds, and so their preparations.
        self._prepared = lru_cache(options.folds * (options.inner_folds + 1))(self._prepare)

    def folds(self, y: Integers) -> Iterator[Integers]:
        """Each row's fold, for each repeat. Classes are spread evenly over random folds."""
        if (sites := self.table.sites) is not None and not self.paper:
            yield np.unique(sites, return_inverse=True)[1]
            return
        options, units = self.options, int(self.units.max()) + 1
        count, random = min(options.folds, units), np.random.default_rng(options.seed)
        for _ in range(options.repeats if count < units else 1):  # else every split is the same
            yield subject_folds(self.units, y, count, random)

    def inner_folds(self, train: Mask, y: Integers) -> list[tuple[Mask, Mask]]:
        """The rows that each trains on, and those that it tests. None if there is one unit."""
        units, options = self.units[train], self.options
        count = min(options.folds if self.paper else options.inner_folds, len(set(units)))
        fold = np.full(len(y), -1)
        fold[train] = subject_folds(units, y[train], count, np.random.default_rng(options.seed))
        return [(train & (fold != k), fold == k) for k in range(count if count > 1 else 0)]

    def preparation(self, train: Mask) -> Preparation:
        return self._prepared((train | self.paper).tobytes())

    def rows(self, preparation: Preparation, chosen: Mask) -> Floats:
        return preparation.apply(self._values, self._nuisance, chosen)

    def scores(self, fitted: Fitted, chosen: Mask) -> Floats:
        """(size, row, class)."""
        return fitted.path.scores(self.rows(fitted.preparation, chosen))

    def alike(self, train: Mask) -> Floats:
        """Weights of the training rows, by which each subject counts the same."""
        return even_weights(self.units[train], np.zeros(train.sum(), np.int64))

    @cached_property
    def _gappy(self) -> Mask:
        return np.asarray(~np.isfinite(self._values).all(axis=0))

    def _prepare(self, chosen: bytes) -> Preparation:
        train, slopes = np.frombuffer(chosen, bool), None
        plain = not (self._reject or self._nuisance.size or self.kind == STACK)
        if plain and self.options.scale == "minmax" and not train.all():  # it meets no other rows
            return fit_range(self._values, train, self._gappy)
        values = self._values[train]
        if self._nuisance.size:
            slopes = fit_slopes(values, self._nuisance[train], self.alike(train))
            values = values - self._nuisance[train] @ slopes
        if self.kind == STACK and not self._reject:
            return fit_centring(values)._replace(slopes=slopes)
        return fit_preparation(values, self._reject, self.options.scale)._replace(slopes=slopes)
