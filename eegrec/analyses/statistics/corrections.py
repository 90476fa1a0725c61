"""P-values that allow for the number of features."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.statistics.linear_model import Fit, Shuffles
from eegrec.analyses.statistics.options import LEVEL

_CELLS = 2**19  # of a block of shuffles, which should fit the cache
_CHECKS = 1999  # shuffles, for the false discovery rate
_FAR_MORE = 1.4  # so that at most 7 % of the cohorts with no effect get a finding
_TIE = 1e-10


def by_maximum(fits: list[Fit], roots: Floats, shuffles: Shuffles) -> Floats:
    """Each feature against the most extreme one of each shuffle.

    Features that fewer subjects have vary more, so they are compared by their p-values.
    """
    least = []
    for draws in shuffles.blocks(_block(fits)):
        each = ((fit, fit.shuffled(draws)) for fit in fits)
        least.append(np.min([f.p(np.maximum(r.max(1), -r.min(1))) for f, r in each], axis=0))
    null, corrected = np.sort(np.concatenate(least)), np.full(len(roots), np.nan)
    for fit in fits:
        p = fit.p(np.maximum(np.abs(roots[fit.columns]) - _TIE, 0))
        corrected[fit.columns] = (1 + null.searchsorted(p, "right")) / (1 + len(null))
    return corrected


def by_false_discoveries(fits: list[Fit], p: Floats, shuffles: Shuffles) -> tuple[Floats, bool]:
    """Benjamini and Hochberg's correction, and whether shuffles overruled it.

    It trusts the far tails of t and F, which skewed features in uneven groups exceed. If over 5 %
    of the shuffles give a finding as clear, and far more than it says, that is the least p.
    """
    from scipy.stats import false_discovery_control

    corrected, tested = np.full(len(p), np.nan), ~np.isnan(p)
    corrected[tested] = false_discovery_control(p[tested])
    least, shuffles = np.nanmin(corrected), shuffles._replace(wanted=shuffles.wanted and _CHECKS)
    if least > LEVEL or shuffles.total + 1 < 1 / LEVEL:
        return corrected, False
    limits, as_clear = least * (1 + 1e-8) * np.arange(1, tested.sum() + 1) / tested.sum(), 0
    for draws in shuffles.blocks(_block(fits, len(p))):
        null = np.sort(np.hstack([_small_p(fit, fit.shuffled(draws)) for fit in fits]))
        as_clear += (null <= limits).any(axis=1).sum()
    share = (1 + as_clear) / (1 + shuffles.total)
    overruled = bool(share > max(LEVEL, _FAR_MORE * least))
    return np.maximum(corrected, share * overruled), overruled


def _small_p(fit: Fit, roots: Floats) -> Floats:
    """1 where it is no finding anyway."""
    p, far = np.ones(roots.shape), roots**2 >= betaincinv(fit.df[0] / 2, fit.df[1] / 2, 1 - LEVEL)
    p[far] = fit.p(roots[far])
    return p


def by_clusters(
    fits: list[Fit], roots: Floats, shuffles: Shuffles, neighbours: Integers
) -> tuple[Floats, Integers]:
    """Each feature's cluster against the heaviest one of each shuffle; 1 outside the clusters.

    Also each feature's cluster, counted from the heaviest as 1; 0 for none.
    """
    df, heaviest = np.ones((2, len(roots))), []
    for fit in fits:
        df[:, fit.columns] = np.array(fit.df)[:, None]
    limits = np.sqrt(betaincinv(*df / 2, 1 - LEVEL))
    for draws in shuffles.blocks(_block(fits, len(roots) // 8)):
        maps, largest = np.zeros((len(draws), len(roots))), np.zeros(len(draws))
        for fit in fits:
            maps[:, fit.columns if len(fit.columns) < len(roots) else ...] = fit.shuffled(draws)
        found = _clusters(maps, limits, df, neighbours)
        np.maximum.at(largest, found.maps, found.masses[found.cluster])
        heaviest.append(largest)
    null = np.sort(np.concatenate(heaviest))
    found = _clusters(np.nan_to_num(roots)[None], limits, df, neighbours)
    beyond = len(null) - null.searchsorted(found.masses * (1 - 1e-8))
    corrected, numbers = np.where(np.isnan(roots), np.nan, 1.0), np.zeros(len(roots), np.int64)
    corrected[found.cells] = ((1 + beyond) / (1 + len(null)))[found.cluster]
    numbers[found.cells] = 1 + np.argsort(np.argsort(-found.masses))[found.cluster]
    return corrected, numbers


class _Clusters(NamedTuple):
    """Along the cells beyond their limits, but for `masses`."""

    maps: Integers
    cells: Integers
    cluster: Integers
    masses: Floats  # the sum of each cluster's |t| or F


def _clusters(roots: Floats, limits: Floats, df: Floats, neighbours: Integers) -> _Clusters:
    """Of all the (map, cell) roots at once, as one graph. Neighbours of one sign are joined."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    maps, cells = np.nonzero(np.abs(roots) > limits)
    own, nodes = roots[maps, cells], np.full((len(roots), roots.shape[1] + 1), -1, np.int32)
    nodes[maps, cells] = np.arange(len(cells))
    beside = nodes[maps[:, None], neighbours[cells]]
    first, place = np.nonzero((beside >= 0) & (own[beside] * own[:, None] > 0))
    links = coo_array((np.ones(len(first), bool), (first, beside[first, place])), [len(own)] * 2)
    cluster = connected_components(links, directed=False)[1]
    ratios = own**2 / np.maximum(1 - own**2, 1e-12) * df[1, cells] / df[0, cells]
    masses = np.bincount(cluster, np.where(df[0, cells] == 1, np.sqrt(ratios), ratios))
    return _Clusters(maps, cells, cluster, masses.astype(float))


def _block(fits: list[Fit], least: int = 0) -> int:
    widest = max(f.basis.shape[1] * max(f.residuals[0].size, len(f.basis)) for f in fits)
    return max(16, _CELLS // max(widest, least))
