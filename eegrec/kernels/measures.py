"""RQA measures of a bit matrix. A ratio, mean or entropy over no lines is NaN."""

from collections.abc import Collection

import numpy as np

from eegrec.kernels.jit import Array
from eegrec.kernels.lines import diagonal_lines, vertical_lines

_DIAGONAL = ("DET", "L", "Lmax", "Lentr")
_VERTICAL = ("LAM", "TT", "Vmax", "Ventr")
_WHITE = ("W", "Wmax", "Wentr")


def quantify(matrix: Array, n: int, wanted: Collection[str]) -> dict[str, float]:
    """At least the `wanted` measures; lines that none of them needs are not counted."""
    values: dict[str, float] = {}
    if "RR" in wanted:
        values["RR"] = int(np.bitwise_count(matrix).sum()) / n**2
    if any(name in wanted for name in _DIAGONAL):
        values.update(zip(_DIAGONAL, _summarise(diagonal_lines(matrix, n), 2), strict=True))
    if any(name in wanted for name in _VERTICAL + _WHITE):
        ones, zeros = vertical_lines(matrix, n)
        values.update(zip(_VERTICAL, _summarise(ones, 2), strict=True))
        values.update(zip(_WHITE, _summarise(zeros, 1)[1:], strict=True))
    return values


def _summarise(histogram: Array, shortest: int) -> tuple[float, float, float, float]:
    """Share of cells on lines of `shortest` or more, mean length, longest line, entropy."""
    lengths = np.flatnonzero(histogram)
    if not len(lengths):
        return np.nan, np.nan, 0.0, np.nan
    counts = histogram[lengths]
    cells, longest = lengths * counts, float(lengths[-1])
    long = lengths >= shortest
    if not long.any():
        return 0.0, np.nan, longest, np.nan
    on_lines, lines = cells[long].sum(), counts[long].sum()
    shares = counts[long] / lines
    return on_lines / cells.sum(), on_lines / lines, longest, abs((shares * np.log(shares)).sum())
