"""RQA measures of a bit matrix. A ratio, mean or entropy over no lines is NaN."""

from collections.abc import Collection

import numpy as np

from eegrec.kernels.bits import mirror
from eegrec.kernels.jit import Array
from eegrec.kernels.lines import diagonal_lines, vertical_lines, vertical_totals

_DIAGONAL = ("DET", "L", "Lmax", "Lentr")
_VERTICAL = ("LAM", "TT", "Vmax", "Ventr")
_WHITE = ("W", "Wmax", "Wentr")


def quantify(upper: Array, n: int, wanted: Collection[str]) -> dict[str, float]:
    """At least the `wanted` measures, with no more work than they need. `upper` is used up."""
    values: dict[str, float] = {}
    if any(name in wanted for name in _DIAGONAL):
        values.update(zip(_DIAGONAL, _summarise(diagonal_lines(upper, n), 2), strict=True))
    if any(name in wanted for name in _VERTICAL[2:] + _WHITE):
        mirror(upper)
        ones, zeros = vertical_lines(upper, n)
        values["RR"] = int(ones @ np.arange(n + 1)) / n**2
        values.update(zip(_VERTICAL, _summarise(ones, 2), strict=True))
        values.update(zip(_WHITE, _summarise(zeros, 1)[1:], strict=True))
    elif any(name in wanted for name in ("RR", "LAM", "TT")):
        cells, on_lines, lines = vertical_totals(upper, n)
        values["RR"] = cells / n**2
        values["LAM"] = on_lines / cells if cells else np.nan
        values["TT"] = on_lines / lines if lines else np.nan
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
