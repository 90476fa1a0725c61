"""RQA measures of a bit matrix. A ratio, mean or entropy over no lines is NaN."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from eegrec.kernels.matrix.bit_matrix import Plot
from eegrec.kernels.quantify.borders import corrected
from eegrec.kernels.quantify.diagonal_runs import diagonal_lines
from eegrec.kernels.quantify.totals import lag_counts, symmetric_totals, totals
from eegrec.kernels.quantify.vertical_runs import vertical_lines
from eegrec.kernels.simd.compiler import Array, kernel

_DIAGONAL = ("DET", "L", "Lmax", "Lentr")
_VERTICAL = ("LAM", "TT", "Vmax", "Ventr")
_WHITE = ("W", "Wmax", "Wentr")
_TIMES = ("T1", "T2", "RTE")
_RATIOS = {"DET/RR": ("DET", "RR"), "LAM/DET": ("LAM", "DET"), "DIV": ("one", "Lmax")}
_CORNER = 10  # the outermost diagonals, which are too short for TREND


class Rules(NamedTuple):
    """The shortest lines that count, and the Theiler windows."""

    min_diagonal: int = 2
    min_vertical: int = 2
    min_white: int = 1
    theiler: int = 1
    theiler_vertical: int = 0


class Lines(NamedTuple):
    """All that the measures need of a symmetric matrix, counted under the same rules."""

    rows: int
    diagonal: Array
    vertical: tuple[Array, Array, Array, int]
    lags: Array  # the cells (i, i + lag)
    totals: Array | None = None  # the cells, vertical pairs and triples, in place of the last two


def totals_suffice(measures: Collection[str], rules: Rules) -> bool:
    """Whether these measures need neither the lengths of the vertical lines, nor the lags."""
    usual = (rules.min_vertical, rules.theiler_vertical) == (2, 0)
    return usual and set(measures).isdisjoint((*_VERTICAL[2:], *_WHITE, *_TIMES, "TREND"))


def quantify(
    plot: Plot | Lines, measures: Collection[str], rules: Rules, border: str | None = None
) -> dict[str, float]:
    """At least these measures, with no more work than they need. A `border` needs a `Plot`."""
    wanted = {part for name in measures for part in _RATIOS.get(name, (name,))}
    values = {"one": 1.0}
    symmetric = isinstance(plot, Plot) and plot.upper
    plain = symmetric and (rules.min_diagonal, rules.theiler) == (2, 1) and not border
    if wanted.intersection(_DIAGONAL[2:] if plain else _DIAGONAL):
        summary = _summarise(diagonal_histogram(plot, rules.theiler, border), rules.min_diagonal)
        values.update(zip(_DIAGONAL, summary, strict=True))
    elif wanted.intersection(_DIAGONAL):
        values |= _diagonal_by_totals(plot)
    if wanted.intersection(("RR", *_VERTICAL, *_WHITE, *_TIMES)):
        known = isinstance(plot, Plot) or plot.totals is not None
        by_totals = known and totals_suffice(wanted - {"TREND"}, rules)
        values |= _vertical_by_totals(plot) if by_totals else _vertical(plot, rules)
    if "TREND" in wanted:
        values["TREND"] = _trend(plot, max(rules.theiler, 1))
    for name in _RATIOS.keys() & set(measures):
        values[name] = _ratio(*(values[part] for part in _RATIOS[name]))
    return values


def diagonal_histogram(plot: Plot | Lines, theiler: int, border: str | None = None) -> Array:
    if isinstance(plot, Lines):
        return plot.diagonal
    n = max(plot.rows, plot.columns)
    sides = [diagonal_lines(side, n, max(theiler, 1)) for side in plot.sides()]
    histogram = sides[0] + sides[-1]
    if not theiler:
        index = np.arange(n, dtype=np.uint64)
        cells = (plot.bits[index, index // 64] >> (index % 64)) & 1
        edges = np.flatnonzero(np.diff(cells.astype(int), prepend=0, append=0))
        np.add.at(histogram, edges[1::2] - edges[::2], 1)
    histogram = histogram[: min(plot.rows, plot.columns) + 1]
    return corrected(histogram, plot, theiler, border) if border else histogram


def vertical_histograms(plot: Plot | Lines, theiler: int) -> tuple[Array, Array, Array, int]:
    if isinstance(plot, Lines):
        return plot.vertical
    return vertical_lines(plot.bits, plot.rows, plot.columns, theiler, 0, plot.upper)


def _vertical(plot: Plot | Lines, rules: Rules) -> dict[str, float]:
    ones, zeros, returns, reach = vertical_histograms(plot, rules.theiler_vertical)
    cells, columns = _cells(ones), int(returns[0])  # the columns that hold any
    returns[0] = 0
    _, mean_return, longest_return, entropy = _summarise(returns, 1)
    return {
        "RR": _ratio(cells, cells + _cells(zeros)),
        **dict(zip(_VERTICAL, _summarise(ones, rules.min_vertical), strict=True)),
        **dict(zip(_WHITE, _summarise(zeros, rules.min_white)[1:], strict=True)),
        "T1": _ratio(reach, cells - columns),
        "T2": mean_return,
        "RTE": entropy / np.log(longest_return) if longest_return else np.nan,
    }


def _diagonal_by_totals(plot: Any) -> dict[str, float]:
    cells, pairs, triples = totals(plot.bits, plot.rows, True)
    lines = pairs - triples
    return {"DET": _ratio(pairs + lines, cells), "L": _ratio(pairs + lines, lines)}


def _vertical_by_totals(plot: Any) -> dict[str, float]:
    if isinstance(plot, Plot) and plot.upper:
        cells, pairs, triples = symmetric_totals(plot.bits, plot.rows, 0)
    elif isinstance(plot, Plot):
        cells, pairs, triples = totals(plot.bits, plot.rows, False)
    else:
        cells, pairs, triples = plot.totals.tolist()
    lines = pairs - triples
    return {
        "RR": cells / (plot.rows * getattr(plot, "columns", plot.rows)),
        "LAM": _ratio(pairs + lines, cells),
        "TT": _ratio(pairs + lines, lines),
    }


def lag_rates(plot: Plot | Lines, lags: Array) -> Array:
    """The recurrence rate at each lag, both sides of the main diagonal together."""
    if isinstance(plot, Lines):
        return plot.lags[lags] / (plot.rows - lags)
    rows, columns = plot.rows, plot.columns
    if plot.upper:
        return lag_counts(plot.bits, rows, 0)[lags] / (rows - lags)
    sides = [lag_counts(side, max(rows, columns), 0)[lags] for side in plot.sides()]
    cells = np.minimum(rows, columns - lags) + np.minimum(columns, rows - lags)
    return (sides[0] + sides[-1]) / cells


def signed_lag_rates(plot: Plot, most: int) -> Array:
    """At the lags j − i from −`most` to `most`; NaN where the matrix has no such cell."""
    lags, size = np.arange(-most, most + 1), max(plot.rows, plot.columns)
    sides = [np.pad(lag_counts(side, size, 0), (0, most + 1))[: most + 1] for side in plot.sides()]
    cells = np.minimum(plot.rows + np.minimum(lags, 0), plot.columns - np.maximum(lags, 0))
    return np.r_[sides[-1][:0:-1], sides[0]] / np.where(cells > 0, cells, np.nan)


def _trend(plot: Plot | Lines, first: int) -> float:
    lags = np.arange(first, min(plot.rows, getattr(plot, "columns", plot.rows)) - _CORNER + 1)
    rates = lag_rates(plot, lags) if len(lags) else np.empty(0)
    if not (known := np.isfinite(rates)).all():
        lags, rates = lags[known], rates[known]
    if len(lags) < 2:
        return np.nan
    centred = lags - (first - 1 + lags[-1]) / 2
    return float(centred @ (rates - rates.mean()) / (centred @ centred))


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


@kernel
def _cells(histogram: Array) -> int:
    cells = 0
    for length in range(len(histogram)):
        cells += length * histogram[length]
    return cells


@kernel
def _summarise(histogram: Array, shortest: int) -> tuple[float, float, float, float]:
    """Share of cells on lines of `shortest` or more, mean length, longest line, entropy."""
    cells, on_lines, lines, longest = _cells(histogram), 0, 0, 0
    for length in range(len(histogram)):
        count = histogram[length]
        longest = max(longest, length * (count > 0))
        on_lines += length * count * (length >= shortest)
        lines += count * (length >= shortest)
    if not lines:
        return 0.0 if cells else np.nan, np.nan, float(longest), np.nan
    entropy = 0.0
    for count in histogram[shortest : longest + 1]:
        if count:
            entropy -= count / lines * np.log(count / lines)
    return on_lines / cells, on_lines / lines, float(longest), entropy
