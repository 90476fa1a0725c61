"""Which feature sets and channels carry a linear model's success in held-out rows.

A row's margin is the score of its true class, less the mean of its scores. That is a sum over the
columns. A column that only fitted noise adds nothing to it on average, however large its weight.
"""

import numpy as np

from eegrec.analyses.analysis import Record
from eegrec.analyses.arrays import Floats, Mask
from eegrec.analyses.folds import even_weights
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.learning.linear import Path
from eegrec.analyses.models.learning.trainer import Fitted
from eegrec.analyses.models.table import Table


def margins(learner: Learner, fitted: Fitted, test: Mask) -> Floats:
    """By column: the test rows' part of the mean margin, with classes and subjects alike."""
    if not isinstance(fitted.path, Path):
        return np.zeros(len(learner.table.columns))
    y, weights = learner.table.y, fitted.path.weights[fitted.size]
    worth = even_weights(learner.units, y) / len(y)
    rows, trained = (learner.rows(fitted.preparation, each) for each in (test, ~test))
    centre = even_weights(learner.units[~test], y[~test]) @ trained / len(trained)
    return worth[test] @ ((rows - centre) * (weights - weights.mean(axis=0))[y[test]])


def carriers(table: Table, by_column: Floats) -> Record | None:
    """Shares that sum to 1, the largest first. None if there is no margin to share."""
    if (total := by_column.sum()) <= 1e-12:
        return None

    def shares(labels: list[str]) -> dict[str, float]:
        names, own = np.unique(labels, return_inverse=True)
        sums = np.bincount(own, by_column) / total
        return {str(names[k]): float(sums[k]) for k in np.argsort(-sums, kind="stable")}

    return {
        "features": shares([column.features for column in table.columns]),
        "channels": shares([column.channel for column in table.columns]),
    }
