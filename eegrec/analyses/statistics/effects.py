"""Effect sizes, with 95 % intervals."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import ncfdtr, nctdtr, ndtr

from eegrec.analyses.arrays import Floats
from eegrec.analyses.statistics.design import Design
from eegrec.analyses.statistics.linear_model import Fit

_TAILS = np.array([0.975, 0.025])
_STEP = 1 / 32  # between the nodes of asinh(t) at which limits are solved for
_LARGEST = 300.0  # beyond this t, limits are in proportion to it


def effect_sizes(design: Design, fit: Fit, roots: Floats, statistic: Floats) -> Floats:
    """(3, feature): the effect, and the ends of its interval."""
    first, second = fit.df
    if not design.signed:  # partial η²
        ends = _limits(np.sqrt(first * statistic), first, second) ** 2
        return np.vstack([roots**2, 1 - (first + second + 1) / (ends + first + second + 1)])
    if design.trait and not design.levels:  # r, by Fisher's z
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.array([[-1.959964], [1.959964]]) / np.sqrt(second - 1)
            return np.vstack([roots, np.tanh(np.arctanh(roots) + reach)])
    ends = _limits(np.abs(statistic), first, second)
    return fit.unit * np.vstack([statistic, np.where(statistic < 0, -ends[::-1], ends)])


def _limits(sizes: Floats, first: int, second: int) -> Floats:
    """(2, feature): the noncentralities that put each size in a tail (Steiger 2004).

    A size is t, or the root of F times its first degrees of freedom.
    """
    within = np.minimum(sizes, _LARGEST)
    below = (np.arcsinh(within) // _STEP).astype(int)
    nodes = np.union1d(below, below + 1)
    solved = np.transpose([_solved(node, first, second) for node in nodes.tolist()])
    ends = np.array([np.interp(within, np.sinh(nodes * _STEP), each) for each in solved])
    return ends * np.maximum(sizes / _LARGEST, 1)


@lru_cache(2**14)
def _solved(node: int, first: int, second: int) -> tuple[float, ...]:
    size = float(np.sinh(node * _STEP))

    def below(centre: float) -> float:
        found = (
            nctdtr(second, centre, size)
            if first == 1
            else ncfdtr(first, second, centre**2, size**2 / first)
        )
        return float(ndtr(size - centre) if np.isnan(found) else found)  # SciPy's far tails

    return tuple(_root(below, tail, -3.0 * (first == 1), 3 * size + 5) for tail in _TAILS)


def _root(falling: Callable[[float], float], level: float, low: float, high: float) -> float:
    from scipy.optimize import brentq

    if falling(low) <= level:
        return low
    return float(brentq(lambda at: falling(at) - level, low, high, xtol=1e-7))
