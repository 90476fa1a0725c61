"""Linear classifiers. Each gives every class a score, and the highest wins."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegrec.analyses.arrays import Floats, Integers

MOST_ROWS = 4000  # for which an SVM's Gram matrix is held; beyond, LIBLINEAR is faster
_NEVER = -1e30  # the score of a class that the training rows lack


class Path(NamedTuple):
    """One classifier for each number of groups of columns that are kept."""

    weights: Floats  # (size, class, column)
    intercepts: Floats  # (size, class)
    kept: NDArray[np.bool_]  # (size, group)

    def scores(self, rows: Floats) -> Floats:
        """(size, row, class)."""
        flat = rows @ self.weights.reshape(-1, rows.shape[1]).T
        return (
            flat.reshape(len(rows), *self.intercepts.shape).swapaxes(0, 1)
            + self.intercepts[:, None]
        )


def falling_sizes(count: int, step: float) -> Integers:
    """From `count` to 1, each time less a share of what is left, but at least one."""
    sizes = [count]
    while sizes[-1] > 1:
        sizes.append(sizes[-1] - max(1, int(step * sizes[-1])))
    return np.array(sizes)


def fit_path(
    kind: str,
    penalty: float,
    rows: Floats,
    y: Integers,
    classes: int,
    groups: Integers,
    sizes: Integers,
) -> Path:
    """Only the SVM takes several sizes. It sets each of more than two classes against the rest."""
    counts = np.bincount(y, minlength=classes)
    present = np.flatnonzero(counts)
    path = Path(
        np.zeros((len(sizes), classes, rows.shape[1])),
        np.full((len(sizes), classes), _NEVER),
        np.arange(sizes[0]) < sizes[:, None],
    )
    if len(present) < 2 or not (rows != rows[0]).any():  # nothing to learn from
        path.intercepts[:, present] = counts[present] / len(y)
        return path
    if kind == "svm":
        signs = np.where(y == present[int(len(present) == 2) :, None], 1.0, -1.0)
        weights, intercepts, path.kept[:] = _svm(rows, signs, penalty, groups, sizes)
    elif kind == "logistic":
        from sklearn.linear_model import LogisticRegression

        centre = rows.mean(axis=0)  # which leaves the solution as it is, and speeds the solver
        model = LogisticRegression(C=penalty, max_iter=2000).fit(rows - centre, y)
        weights, intercepts = model.coef_[None], (model.intercept_ - model.coef_ @ centre)[None]
    else:
        weights = np.array([[rows[y == each].mean(axis=0) for each in present]])
        intercepts = -(weights**2).sum(axis=2) / 2
    if weights.shape[1] == 1:  # the two classes share one boundary
        weights, intercepts = weights * [[-0.5], [0.5]], intercepts * [-0.5, 0.5]
    path.weights[:, present], path.intercepts[:, present] = weights, intercepts
    return path


def _svm(
    rows: Floats, signs: Floats, penalty: float, groups: Integers, sizes: Integers
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    from eegrec.kernels.fitting.svm_elimination import eliminate

    if len(rows) <= MOST_ROWS:
        return eliminate(rows, signs, penalty, groups, sizes)
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import LinearSVC

    weights, merits = np.zeros((len(sizes), len(signs), rows.shape[1])), np.zeros(sizes[0])
    intercepts, kept = np.zeros(weights.shape[:2]), np.zeros((len(sizes), sizes[0]), bool)
    centre = rows.mean(axis=0)  # LIBLINEAR penalises the intercept, so keep that small
    for size, count in enumerate(sizes):
        kept[size, np.argsort(merits, kind="stable")[-count:]] = True
        used = kept[size, groups]
        for svm, sign in enumerate(signs):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)  # it is near enough by then
                model = LinearSVC(C=penalty, loss="hinge", max_iter=5000, random_state=0)
                model.fit(rows[:, used] - centre[used], sign)
            weights[size, svm, used] = model.coef_[0]
            intercepts[size, svm] = model.intercept_[0] - weights[size, svm] @ centre
        merits = np.where(kept[size], np.bincount(groups, (weights[size] ** 2).sum(axis=0)), -1)
    return weights, intercepts, kept
