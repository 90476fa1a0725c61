"""The evenly spaced values that a quantised signal takes, found again under their rounding.

Single precision, or a large offset, moves samples so far that distances of the same number of
steps differ in their fifth digit. Putting each sample back on its step makes them equal again.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from eegrec.kernels.simd.bit_words import highest
from eegrec.kernels.simd.compiler import Array, kernel

_DOUBLE, _SINGLE = 2.0**-44, 2.0**-23  # how far rounding moves a sample, relative to the largest
_SHIFTED = 2.0**-13  # the same in float32, if an offset has been taken away since
_ALIKE = 16 * _SINGLE  # a gap within one value, such as a reference in float32 leaves
# Each with the gap that counts as none. The first that explains the values decides; the last is
# for fine steps on a huge offset.
_PRECISIONS = (_DOUBLE, _ALIKE), (_SINGLE, _ALIKE), (_SHIFTED, _ALIKE), (_DOUBLE, 4 * _DOUBLE)
_MOST_PARTS = 1000  # steps in the smallest gap between two values
_PROBED = 2048  # samples
_SIMPLE = 16  # the largest denominator in the ratio of two signals' steps
_REPEATED = 0.05  # of the middle samples
_CHANCE = 1e-6  # with which values that have no steps may seem to have some


class Grid(NamedTuple):
    """The values origin + k·step, for whole k."""

    origin: float
    step: float
    slack: float  # how far the step may be off, relative to itself

    def steps(self, signal: Array) -> Array:
        """The whole number k of each sample."""
        return np.rint((signal - self.origin) / self.step)


def grid_of(signal: Array) -> Grid | None:
    """Find the coarsest grid that holds every sample but for rounding. NaN is left out.

    Steps so fine that hardly a value repeats make hardly a tie, and are not looked for.
    """
    if not _repeats(signal):
        return None
    values = np.sort(signal)
    if values[-1] != values[-1]:
        values = values[~np.isnan(values)]
    gaps = values[1:] - values[:-1]
    gaps.sort()
    step, slack = _fit(values, gaps)
    return Grid(float(values[len(values) // 2]), step, slack) if step else None


def typical_step(signal: Array) -> float:
    """The median gap between the middle values; 0 if they hardly repeat, so that none is felt.

    It exceeds the step of the grid if a converter's steps were saved with too few decimals.
    """
    levels, counts = np.unique(signal, return_counts=True)
    first, last = np.searchsorted(counts.cumsum(), [0.1 * len(signal), 0.9 * len(signal)])
    middle = slice(max(first - 1, 0), last + 2)
    if len(levels[middle]) > (1 - _REPEATED) * counts[middle].sum():
        return 0.0
    return float(np.median(np.diff(levels[middle])))


def without_rounding(
    signals: Sequence[Array], zero: float | None = None
) -> tuple[list[Array], float]:
    """Put the quantised signals back on their grids; give also the largest slack of those.

    Each is then measured from its own median, or all are from `zero`. If no signal is quantised,
    all stay as they are.
    """
    grids = [grid_of(signal) for signal in signals]
    if not any(grids):
        return list(signals), 0.0
    if len(grids) > 1:
        surest = min(filter(None, grids), key=lambda grid: grid.slack)
        grids = [grid and _matched(grid, surest) for grid in grids]
    exact = [_restored(signal, grid, zero) for signal, grid in zip(signals, grids, strict=True)]
    return exact, max(grid.slack for grid in grids if grid)


def _matched(grid: Grid, other: Grid) -> Grid:
    """Make two steps exactly equal, or in a simple ratio, if they are so but for their slack."""
    ratio = Fraction(grid.step / other.step).limit_denominator(_SIMPLE)
    step, slack = other.step * float(ratio), grid.slack + other.slack
    return Grid(grid.origin, step, slack) if abs(step / grid.step - 1) <= slack else grid


def _restored(signal: Array, grid: Grid | None, zero: float | None) -> Array:
    if not grid:
        return signal - (zero or 0.0)
    steps = grid.steps(signal)
    if zero is not None:  # distances tie across a shift of whole or half steps
        shift = (grid.origin - zero) / grid.step
        nearest, span = np.rint(2 * shift) / 2, np.nanmax(steps) - np.nanmin(steps)
        steps += nearest if abs(shift - nearest) <= grid.slack * (span + abs(shift)) else shift
    return steps * grid.step


@kernel
def _repeats(signal: Array) -> bool:
    """Whether values repeat more often than by chance. It spares a filtered signal the sorting."""
    probed, size, repeats = signal[:: (len(signal) - 1) // _PROBED + 1], 1e-300, 0
    for value in probed:
        size = abs(value) if abs(value) > size else size
    scale, slots = 1 / (2 * _SINGLE * size), 2 << highest(np.uint64(len(probed)))
    seen = np.zeros(slots, np.int32)  # a hash table that forgets on a collision
    for value in probed:
        if value == value:
            key = np.int32((value + 2 * size) * scale + 0.5)
            slot = np.uint64((key * 2654435761 >> 16) & (slots - 1))
            repeats += seen[slot] == key
            seen[slot] = key
    return repeats > 4 * _SINGLE * len(probed) ** 2


@kernel
def _fit(values: Array, gaps: Array) -> tuple[float, float]:
    """The step and its slack, from the sorted values and their sorted gaps; or zeros."""
    size, span = max(-values[0], values[-1]), values[-1] - values[0]
    # Rounding is small beside the middle values' spread, however large a spike or an offset is.
    slight = 0.01 * (values[3 * len(values) // 4] - values[len(values) // 4])
    for precision, alike in _PRECISIONS:
        error, first = precision * size, 0
        while first < len(gaps) and gaps[first] <= min(alike * size, slight):
            first += 1
        if first == len(gaps) or (precision == _SHIFTED and not first):  # too loose without repeats
            continue
        finest = max(4 * error, 2 * _SINGLE * size)  # float32's own steps are not the signal's
        for parts in range(1, int(max(1.0, min(gaps[first] / finest, _MOST_PARTS))) + 1):
            count = _count_steps(gaps, first, parts, error)
            if not count:
                continue
            step, worst = span / count, 0.0
            for value in values:
                above = value - values[0]
                worst = max(worst, abs(above - np.rint(above / step) * step))
            free = len(gaps) - first - 1.0  # the values that could have misfit
            chance = (2 * worst / step) ** free if free else 0.0
            if (
                parts > 1
            ):  # an exact sine's values come in mirrored pairs, and may be near fractions
                chance = parts * (2 * error / step) ** (free / 2)
            if chance < _CHANCE and worst <= min(error, step / 8, slight or np.inf):
                return step, 2 * _SINGLE + 4 * worst / span
    return 0.0, 0.0


@kernel
def _count_steps(gaps: Array, first: int, parts: int, error: float) -> float:
    """The steps in all gaps from the `first` on, if that has so many `parts`; 0 if they misfit.

    The small gaps give the step precisely enough to count those of the larger.
    """
    total, count = gaps[first], float(parts)
    for k in range(first + 1, len(gaps)):
        step = total / count
        steps = np.rint(gaps[k] / step)
        allowed = 2 * error * (1 + steps * (k - first) / count)
        if abs(gaps[k] - steps * step) > min(allowed, step / 4):
            return 0.0
        total, count = total + gaps[k], count + steps
    return count
