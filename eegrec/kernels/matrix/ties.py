"""Whether rounding decides many cells: in a quantised signal, many distances equal each other."""

from functools import lru_cache

import numpy as np

from eegrec.kernels.matrix.distances import Space
from eegrec.kernels.simd.compiler import Array, kernel

_NEAR = 2e-5  # of the radius: what single precision does to a distance
_MANY = 0.02  # of the recurrences
_FEWEST_STATES, _PROBE = 50, 128


def sits_on_ties(space: Space, radius: float, inexact: bool) -> bool:
    """Judged on a sample of the pairs. If only `inexact` ties count, equal distances do no harm."""
    if len(space.states) < _FEWEST_STATES or not _repeats(space.states):
        return False
    gaps = space.exact(*_pairs(len(space.states), space.split)) / radius - 1
    ties = gaps[np.abs(gaps) < _NEAR]
    return len(ties) >= max(3, _MANY * np.sum(gaps < _NEAR)) and (not inexact or bool(ties.any()))


@kernel
def _repeats(states: Array) -> bool:
    """Whether the first few samples repeat a value, as those of no filtered signal do."""
    values, equal = states[:_PROBE, 0].copy(), 0
    for i in range(len(values)):
        for j in range(i):
            equal += values[i] == values[j]
    return equal > 0


@lru_cache(8)
def _pairs(count: int, split: int) -> tuple[Array, Array]:
    random, size = np.random.default_rng(0), min(12 * count, 20_000)
    rows = random.integers(split or count, size=size, dtype=np.uint32)
    return rows, random.integers(split, count, size=size, dtype=np.uint32)
