"""P-values that allow for the number of features, in all feature sets together.

Each correction has two steps. The first sums up one feature set's shuffles, as `Evidence`. The
second joins the evidence of all sets, shuffle by shuffle. So no process holds two sets' values.

Scores differ in their degrees of freedom, so they are compared by their *tails*: the p-values that
they would have as a classical t or F. Only the shuffles say how rare a tail is.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv

from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.statistics.linear_model import Fit, p_values
from eegrec.analyses.statistics.options import LEVEL
from eegrec.analyses.statistics.shuffles import Shuffled, Shuffler, Shuffles
from eegrec.memory import reuse_large_blocks

_CELLS = 2**18  # of a block of shuffles, which should fit the cache
_TIE = 1e-4  # the relative difference within which a shuffle counts as just as extreme
_PERFECT = 1e12  # a score beyond this is a perfect fit
_EDGES = LEVEL * 1.1 ** np.arange(-255.0, 1)  # up to which a shuffle's tails are counted


class Evidence(NamedTuple):
    """What one feature set adds to a correction."""

    p: Floats  # by feature; NaN if it is not tested
    observed: Floats  # likewise: the tail of its score, or the mass of its cluster
    nulls: list[tuple[Shuffles, Any]]  # for each kind of shuffles, a summary of every shuffle


def least_tails(fits: list[Fit], p: Floats, kinds: list[Shuffles]) -> Evidence:
    """Find the least tail of each shuffle."""

    def summary(count: int, shuffled: Iterator[Shuffled]) -> Floats:
        return np.min([_tails(each.fit, each.scores.max(axis=1)) for each in shuffled], axis=0)

    return Evidence(p, _observed_tails(fits, len(p)), _nulls(fits, kinds, summary))


def by_maximum(sets: Sequence[Evidence]) -> list[Floats]:
    """Set each feature against the most extreme feature of each shuffle, in whichever set."""
    nulls = _joined([each.nulls for each in sets], np.minimum)
    return [np.maximum(each.p, _share_below(nulls, each.observed * (1 + _TIE))) for each in sets]


def tail_counts(fits: list[Fit], p: Floats, kinds: list[Shuffles]) -> Evidence:
    """Count the tails of each shuffle between the `_EDGES`."""

    def summary(count: int, shuffled: Iterator[Shuffled]) -> Any:
        counts = np.zeros(count * len(_EDGES), np.int32)
        for fit, scores, _ in shuffled:
            limits = _critical_scores(*fit.classical_df)
            cells = np.flatnonzero(scores > float(limits[-1]))
            edges = (-limits[:-1]).searchsorted(-scores.take(cells))
            np.add.at(counts, cells // scores.shape[1] * len(_EDGES) + edges, np.int32(1))
        return counts.reshape(count, -1)

    return Evidence(p, _observed_tails(fits, len(p)), _nulls(fits, kinds, summary))


def false_discovery_rates(p: Floats) -> Floats:
    """Benjamini and Hochberg's correction of the p-values that are not NaN."""
    from scipy.stats import false_discovery_control

    corrected, tested = np.full(len(p), np.nan), ~np.isnan(p)
    corrected[tested] = false_discovery_control(p[tested])
    return corrected


def by_false_discoveries(sets: Sequence[Evidence]) -> tuple[list[Floats], bool]:
    """Give Benjamini and Hochberg's correction over all sets, and whether shuffles overruled it.

    It trusts the far tails of t and F, which small or skewed groups exceed. If over 5 % of the
    shuffles give a finding as clear as the clearest, that share is the least corrected p.
    """
    corrected, share = false_discovery_rates(np.concatenate([each.p for each in sets])), 0.0
    nulls = _joined([each.nulls for each in sets], np.add)
    if nulls and np.nanmin(corrected) <= LEVEL and nulls[0][0].total + 1 >= 1 / LEVEL:
        tails = np.concatenate([each.observed for each in sets])
        counts = np.bincount(_EDGES.searchsorted(tails * (1 + _TIE)), minlength=len(_EDGES))
        nulls = [(kind, _least_rate(each)) for kind, each in nulls]
        share = float(_share_below(nulls, _least_rate(counts[None, : len(_EDGES)]))[0])
    if share > LEVEL:
        corrected = np.maximum(corrected, share)
    ends = np.cumsum([len(each.observed) for each in sets])
    return np.split(corrected, ends[:-1]), share > LEVEL


def _least_rate(counts: Any) -> Floats:
    """For each row of counts, the least corrected tail over the number of tests."""
    with np.errstate(divide="ignore"):
        return (_EDGES / counts.cumsum(axis=1)).min(axis=1)


def cluster_masses(
    fits: list[Fit], p: Floats, kinds: list[Shuffles], neighbours: Integers
) -> tuple[Evidence, Integers]:
    """Find the heaviest cluster of each shuffle, and the observed clusters.

    Also gives each feature's cluster, counted from the heaviest as 1; 0 for none.
    """

    def summary(count: int, shuffled: Iterator[Shuffled]) -> Floats:
        beyond = map(_beyond_level, shuffled)
        maps, cells, values = map(np.concatenate, zip(*beyond, strict=True))
        cluster, masses = _clusters(maps, cells, values, neighbours)
        largest = np.zeros(count)
        np.maximum.at(largest, maps, masses[cluster])
        return largest

    beyond = (_beyond_level(Shuffled(fit, fit.score[None], fit.statistic)) for fit in fits)
    maps, cells, values = map(np.concatenate, zip(*beyond, strict=True))
    cluster, masses = _clusters(maps, cells, values, neighbours)
    observed, numbers = np.where(np.isnan(p), np.nan, 0.0), np.zeros(len(p), np.int64)
    observed[cells], numbers[cells] = masses[cluster], 1 + np.argsort(np.argsort(-masses))[cluster]
    return Evidence(p, observed, _nulls(fits, kinds, summary, len(p) // 8)), numbers


def by_clusters(sets: Sequence[Evidence]) -> list[Floats]:
    """Set each feature's cluster against the heaviest one of each shuffle, in whichever set.

    A mass counts in units of the mass that is just significant in its own set. Otherwise the large
    chance clusters of a spectrum would hide every effect in a few bands. Outside clusters, p is 1.
    """
    every = (np.append(each.nulls[0][1], np.nanmax(each.observed)) for each in sets)
    units = [max(float(np.quantile(masses, 1 - LEVEL)), 2.0) for masses in every]
    scaled = [
        [(kind, -masses / unit) for kind, masses in each.nulls]
        for each, unit in zip(sets, units, strict=True)
    ]
    nulls = _joined(scaled, np.minimum)
    return [
        _share_below(nulls, -each.observed * (1 - _TIE) / unit)
        for each, unit in zip(sets, units, strict=True)
    ]


def _tails(fit: Fit, scores: Any) -> Floats:
    return p_values(np.minimum(scores.astype(float), _PERFECT), *fit.classical_df)


def _observed_tails(fits: list[Fit], count: int) -> Floats:
    tails = np.full(count, np.nan)
    for fit in fits:
        tails[fit.columns] = _tails(fit, fit.score)
    return tails


@lru_cache(256)
def _critical_scores(first: int, second: int) -> Floats:
    """The scores whose tails are the `_EDGES`. The last is that of the `LEVEL`."""
    return second / first * (1 / betaincinv(second / 2, first / 2, _EDGES) - 1)


def _beyond_level(shuffled: Shuffled) -> tuple[Integers, Integers, Floats]:
    """The shuffles and features whose tail is under the `LEVEL`, with their scores as t or F."""
    fit, scores, effects = shuffled
    cells = np.flatnonzero(scores > float(_critical_scores(*fit.classical_df)[-1]))
    values = np.minimum(scores.take(cells).astype(float), _PERFECT)
    if fit.classical_df[0] == 1:
        values = np.copysign(np.sqrt(values), effects.take(cells))
    maps, columns = np.divmod(cells, scores.shape[1])
    return maps, fit.columns[columns], values


def _clusters(
    maps: Integers, cells: Integers, values: Floats, neighbours: Integers
) -> tuple[Integers, Floats]:
    """Join neighbouring cells of one map and one sign, in all maps at once.

    Gives the cluster of each cell, and the sum of each cluster's |t| or F.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    nodes = np.full((maps.max(initial=0) + 1, len(neighbours) + 1), -1, np.int32)
    nodes[maps, cells] = np.arange(len(cells))
    beside, rising = nodes[maps[:, None], neighbours[cells]], values > 0
    first, place = np.nonzero((beside >= 0) & (rising[beside] == rising[:, None]))
    links = coo_array((np.ones(len(first), bool), (first, beside[first, place])), [len(cells)] * 2)
    cluster = connected_components(links, directed=False)[1]
    return cluster, np.bincount(cluster, np.abs(values)).astype(float)


def _nulls(
    fits: list[Fit],
    kinds: list[Shuffles],
    summary: Callable[[int, Iterator[Shuffled]], Any],
    width: int = 0,
) -> list[tuple[Shuffles, Any]]:
    """Sum up each shuffle. `summary` gets the size of a block, and each fit under that block."""
    reuse_large_blocks()
    nulls = []
    for kind in kinds:
        shufflers = [Shuffler(fit, kind) for fit in fits]
        size = max(16, _CELLS // max(width, len(kind.used), *(each.width for each in shufflers)))
        blocks = [
            summary(len(draws), (shuffler(draws) for shuffler in shufflers))
            for draws in kind.blocks(size)
        ]
        nulls.append((kind, np.concatenate(blocks)))
    return nulls


def _joined(sets: list[list[tuple[Shuffles, Any]]], join: np.ufunc) -> list[tuple[Shuffles, Any]]:
    """Join the sets' summaries of each shuffle. A shorter series is the start of a longer one."""
    joined: dict[bool, tuple[Shuffles, Any]] = {}
    for kind, null in (each for nulls in sets for each in nulls):
        if kind.flips in joined:
            other = joined[kind.flips][1]
            joined[kind.flips] = kind, join(null[: len(other)], other[: len(null)])
        else:
            joined[kind.flips] = kind, null
    return list(joined.values())


def _share_below(nulls: list[tuple[Shuffles, Floats]], observed: Floats) -> Floats:
    """The share of the shuffles, and the true order, that reach as low; by the stricter kind."""
    shares = [
        (1 + np.sort(null).searchsorted(observed, "right") * kind.total / len(null))
        / (1 + kind.total)
        for kind, null in nulls
    ]
    return np.where(np.isnan(observed), np.nan, np.max(shares, axis=0))
