"""Linear classifiers. Each gives every class a score, and the highest wins."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegrec.analyses.arrays import Floats, Integers

MOST_ROWS = 4000  # for which an SVM's Gram matrix is held
NEVER = -1e30  # the score of a class that the training rows lack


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


def single_path(weights: Floats, intercepts: Floats) -> Path:
    """Of one size, with all the columns."""
    return Path(weights[None], intercepts[None], np.ones((1, weights.shape[1]), bool))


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
    worth: Floats | None = None,
) -> Path:
    """Only the SVM takes several sizes. `worth` is how much each row counts; by default 1."""
    worth = np.ones(len(y)) if worth is None else worth
    totals = np.bincount(y, worth, classes)
    present = np.flatnonzero(totals)
    path = Path(
        np.zeros((len(sizes), classes, rows.shape[1])),
        np.full((len(sizes), classes), NEVER),
        np.arange(sizes[0]) < sizes[:, None],
    )
    if len(present) < 2 or _are_alike(rows):  # nothing to learn from
        path.intercepts[:, present] = (totals[present] / totals.sum()).round(9)
        return path
    members = y == present[:, None]
    if kind == "svm":
        pairs = pairs_of(len(present))
        weights, intercepts, path.kept[:] = _svm(
            rows, pairs @ members, penalty * worth, groups, sizes
        )
        if len(pairs) > 1:
            means = (members * worth) @ rows / totals[present, None]
            weights, intercepts = _coupled(weights, intercepts, pairs, means)
    elif kind == "logistic":
        from sklearn.linear_model import LogisticRegression

        centre = rows.mean(axis=0)  # which leaves the solution as it is, and speeds the solver
        model = LogisticRegression(C=penalty, max_iter=2000).fit(rows - centre, y, worth)
        weights, intercepts = model.coef_[None], (model.intercept_ - model.coef_ @ centre)[None]
    else:
        weights = ((members * worth) @ rows / totals[present, None])[None]
        intercepts = -(weights**2).sum(axis=2) / 2
    if weights.shape[1] == 1:  # the two classes share one boundary
        weights, intercepts = weights * [[-0.5], [0.5]], intercepts * [-0.5, 0.5]
    path.weights[:, present], path.intercepts[:, present] = weights, intercepts
    return path


def _are_alike(rows: Floats) -> bool:
    return not ((rows[-1] != rows[0]).any() or (rows != rows[0]).any())  # the first is quick


@cache
def pairs_of(classes: int) -> Floats:
    """(pair, class): −1 for a pair's first class, and 1 for its second."""
    first, second = np.triu_indices(classes, 1)
    return np.eye(classes)[second] - np.eye(classes)[first]


def _coupled(
    weights: Floats, intercepts: Floats, pairs: Floats, means: Floats
) -> tuple[Floats, Floats]:
    """One linear score for each class, from one SVM for each pair, at each size.

    No plane parts a middle class from all the rest, but one parts it from each. Two classes' scores
    should differ by the distance from their SVM's boundary times the gap between their means, as
    log odds do. Least squares come nearest to that, and heed close pairs most: the boundary of two
    distant classes can move far at no cost.
    """
    norms = np.linalg.norm(weights, axis=2)
    inverse = np.divide(1, norms, out=np.zeros(norms.shape), where=norms > 0)
    gaps = (weights * (pairs @ means)).sum(axis=2) * inverse
    gaps = np.maximum(gaps, 1e-3 * gaps.max(axis=1, keepdims=True) + 1e-12)
    mixing = np.linalg.pinv(pairs / gaps[..., None], 1e-9) * inverse[:, None]
    return mixing @ weights, (mixing @ intercepts[..., None])[..., 0]


def _svm(
    rows: Floats, signs: Floats, penalties: Floats, groups: Integers, sizes: Integers
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    from eegrec.kernels.fitting import svm_tall
    from eegrec.kernels.fitting.svm_elimination import eliminate

    if len(rows) <= MOST_ROWS:
        return eliminate(rows, signs, penalties, groups, sizes)
    weights, merits = np.zeros((len(sizes), len(signs), rows.shape[1])), np.zeros(sizes[0])
    intercepts, kept = np.zeros(weights.shape[:2]), np.zeros((len(sizes), sizes[0]), bool)
    duals = [np.zeros(np.count_nonzero(sign)) for sign in signs]  # each size starts from the last
    for size, count in enumerate(sizes):
        kept[size, np.argsort(merits, kind="stable")[-count:]] = True
        used = kept[size, groups]
        for svm, sign in enumerate(signs):
            own = sign != 0
            part = rows if own.all() and used.all() else rows[np.ix_(own, used)]
            found = svm_tall.fit(part, sign[own], penalties[own], duals[svm])
            weights[size, svm, used], intercepts[size, svm] = found
        merits = np.where(kept[size], np.bincount(groups, (weights[size] ** 2).sum(axis=0)), -1)
    return weights, intercepts, kept
