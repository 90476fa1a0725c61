"""Find subjects who may be one person: far more alike than strangers, and as alike as one's halves.

Some strangers are alike by chance, and the more so in the fewer ways people differ. But among
strangers, the ratio of the distances to one's jth and next neighbour follows a known law: j times
its logarithm is exponential, with one mean for every j. Further neighbours give that mean. A few
who are each other's nearest, with a gap around them that this law does not allow, are suspect.
"""

import numpy as np

from eegrec.analyses.arrays import Floats, Integers

_SIZES = (2, 3, 4)  # of the groups that are looked for
_NEIGHBOURS, _COMPONENTS = 12, 60
_FEWEST_SUBJECTS, _FEWEST_COLUMNS = 8, 8
_PERSONAL = 2.0  # times the variance between halves, which a component must have between people
_ALIKE = 3.0  # times the distance that noise alone gives, which one person's recordings may have
_LEVEL = 0.02  # for each size; the best of many counts of groups is held against it


def lookalikes(parts: Floats) -> list[list[int]]:
    """Groups of subjects, from (subject, part, column). The parts are two halves, or one whole."""
    known = np.isfinite(parts.sum(axis=1))
    columns = 2 * known.sum(axis=0) > len(known)
    usable = np.flatnonzero(2 * known[:, columns].sum(axis=1) > columns.sum())
    if len(usable) < _FEWEST_SUBJECTS or columns.sum() < _FEWEST_COLUMNS:
        return []
    parts = np.where(known[:, None], parts, np.nan)[usable][..., columns]
    parts = np.nan_to_num(parts - np.nanmean(parts, axis=0))
    points, limit = _personal(parts) if parts.shape[1] == 2 else (parts[:, 0], np.inf)
    return [usable[group].tolist() for group in _isolated(points, limit)] if points.any() else []


def _personal(halves: Floats) -> tuple[Floats, float]:
    """The components in which people differ, in units of their noise; and one person's reach."""
    from sklearn.utils.extmath import randomized_svd

    whole, noise = halves.mean(axis=1), (halves[:, 0] - halves[:, 1]) / 2
    (_, spread, axes), (_, idle, _) = (
        randomized_svd(each, min(_COMPONENTS, *each.shape), random_state=0)
        for each in (whole, noise)
    )
    least = 1e-6 * spread[0]  # what rounding leaves
    axes = axes[np.logical_and.accumulate(spread > _PERSONAL**0.5 * idle + least)].T
    units = np.sqrt(np.mean((noise @ axes) ** 2, axis=0)) + least
    return whole @ axes / units, _ALIKE * np.sqrt(2 * len(units))


def _isolated(points: Floats, limit: float) -> list[list[int]]:
    from sklearn.neighbors import NearestNeighbors

    count, found = min(_NEIGHBOURS, len(points) - 1), []
    distances, nearest = NearestNeighbors(n_neighbors=count).fit(points).kneighbors()
    logs = np.log(distances + 1e-6 * np.abs(points).max())
    steps = (np.diff(logs) * np.arange(1, count))[:, _SIZES[-1] - 1 :]
    for size in _SIZES:
        groups = [g for g in _closed(nearest, size) if distances[g, size - 2].max() <= limit]
        gaps = np.array([logs[g, size - 1].mean() - logs[g, size - 2].max() for g in groups])
        chances = np.exp(-(size - 1) * gaps / max(steps.mean(), 1e-9))
        found += [groups[k].tolist() for k in _too_many(chances, len(points) // size)]
    return sorted(g for g in found if not any(set(g) < set(other) for other in found))


def _closed(nearest: Integers, size: int) -> list[Integers]:
    """The groups whose members have each other for their nearest."""
    circles = np.sort(np.c_[np.arange(len(nearest)), nearest[:, : size - 1]], axis=1)
    groups, members = np.unique(circles, axis=0, return_counts=True)
    return list(groups[members == size])


def _too_many(chances: Floats, trials: int) -> list[int]:
    """The least likely few, if so many so unlikely ones would hardly occur (Berk and Jones)."""
    from scipy.stats import binom

    order = np.argsort(chances, kind="stable")
    tails = binom.logsf(np.arange(len(order)), trials, np.clip(chances[order], 1e-6, 1))
    if not len(order) or tails.min() > np.log(_LEVEL):
        return []
    return order[: tails.argmin() + 1].tolist()
