"""Effect sizes, with 95 % intervals that do not assume equal spread.

An interval is found for the noncentrality of the test's own t or F, and then put on the scale of
the effect. So it leaves out 0 just where the test has p < 0.05.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import ncfdtr, nctdtr, ndtr

from eegrec.analyses.arrays import Floats
from eegrec.analyses.statistics.design import Design
from eegrec.analyses.statistics.linear_model import Fit

_TAILS = np.array([0.975, 0.025])
_STEP = 1 / 32  # between the nodes of asinh(t) at which limits are solved for
_DF_STEP = 2 ** (1 / 4)  # the ratio of neighbouring nodes of the degrees of freedom
_LARGEST = 300.0  # beyond this t, limits are in proportion to it


def effect_sizes(design: Design, fit: Fit) -> Floats:
    """(3, feature): the effect, and the ends of its interval."""
    first, second = fit.classical_df
    if not design.signed:  # partial η²
        ends = _limits(np.sqrt(fit.df[0] * fit.statistic), fit.df, False) ** 2
        ends *= first / fit.df[0] / fit.classical
        return np.vstack([fit.explained**2, 1 - (first + second + 1) / (ends + first + second + 1)])
    ends = _limits(np.abs(fit.statistic), fit.df, True)
    robust = np.vstack([fit.statistic, np.where(fit.statistic < 0, -ends[::-1], ends)])
    classical = robust / np.sqrt(fit.classical)
    if design.trait and not design.levels:  # r
        return np.sin(np.arctan(classical / second**0.5))
    return fit.model.unit * classical


def _limits(sizes: Floats, df: Floats, signed: bool) -> Floats:
    """(2, feature): the noncentralities that put each size in a tail (Steiger 2004).

    A size is t, or the root of F times its first degrees of freedom. The limits are interpolated
    between solutions on a grid.
    """
    within = np.minimum(sizes, _LARGEST)
    below = np.arcsinh(within) // _STEP
    low, high = np.sinh(below * _STEP), np.sinh((below + 1) * _STEP)
    share = (within - low) / (high - low)
    ends = np.zeros((2, len(sizes)))
    for corner in product([(low, 1 - share), (high, share)], *map(_df_nodes, df)):
        nodes, weights = zip(*corner, strict=True)
        solved = [_solved(*node, signed) for node in np.transpose(nodes).tolist()]
        ends += np.prod(weights, axis=0) * np.transpose(solved)
    return ends * np.maximum(sizes / _LARGEST, 1)


def _df_nodes(df: Floats) -> list[tuple[Floats, Floats]]:
    """The nodes on either side of each value, with their weights; or the one value of all."""
    if np.ptp(df) < 1e-9:
        return [(np.full(len(df), df[0].round(9)), np.ones(len(df)))]
    low = _DF_STEP ** (np.log(df) // np.log(_DF_STEP))
    share = (1 - low / df) / (1 - 1 / _DF_STEP)  # the limits are nearly linear in 1 / df
    return [(low, 1 - share), (low * _DF_STEP, share)]


@lru_cache(2**16)
def _solved(size: float, first: float, second: float, signed: bool) -> tuple[float, ...]:
    def below(centre: float) -> float:
        found = (
            nctdtr(second, centre, size)
            if signed
            else ncfdtr(first, second, centre**2, size**2 / first)
        )
        return float(ndtr(size - centre) if np.isnan(found) else found)  # SciPy's far tails

    return tuple(_root(below, tail, -3.0 if signed else 0.0, 3 * size + 5) for tail in _TAILS)


def _root(falling: Callable[[float], float], level: float, low: float, high: float) -> float:
    from scipy.optimize import brentq

    if falling(low) <= level:
        return low
    return float(brentq(lambda at: falling(at) - level, low, high, xtol=1e-7))
