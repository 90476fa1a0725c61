"""From points to recurrence matrices: the kernel that each kind of threshold calls for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegrec.cluster.spreading import spread
from eegrec.features.doubts import ZERO_RADIUS, doubt
from eegrec.features.states import Series
from eegrec.features.thresholds import Neighbours, Rate, Rule, StdFraction

TILED_FROM = 30_000


@dataclass(frozen=True)
class Thresholder:
    """With rules for `lines`, a long series gives only those, and no matrix is held."""

    metric: str
    lines: Any = None
    measures: Sequence[str] | None = None

    def is_tiled(self, count: int) -> bool:
        return bool(self.lines) and count > TILED_FROM

    def plots(
        self, space: Any, rules: Sequence[Rule], signals: list[Series], slack: float
    ) -> Iterator[tuple[Any, float]]:
        """The matrix and radius for each of some rules, which are of one kind.

        A distance within `slack` of a given radius, relative to it, ties with it.
        """
        from eegrec.kernels.matrix.neighbours import at_neighbours
        from eegrec.kernels.matrix.thresholding import at_rates
        from eegrec.kernels.matrix.ties import ties_with_zero

        rule, values = rules[0], [value for each in rules for value in vars(each).values()]
        found: Iterator[tuple[Any, Any]]
        if isinstance(rule, Neighbours):
            found = (at_neighbours(space, count) for count in values)
        elif isinstance(rule, Rate):
            tiled = self.is_tiled(len(space.states))
            found = (self._tiled_at_rates if tiled else at_rates)(space, values)
        else:
            variances = [s.var() for s in signals] if isinstance(rule, StdFraction) else [1]
            radii = [value * float(np.sqrt(np.mean(variances))) for value in values]
            for radius in radii:
                yield self._at_radius(space, self._limit(radius * (1 - slack))), radius
            return
        for plot, radius in found:
            if ties_with_zero(space.states, _mean(radius)):
                doubt(ZERO_RADIUS)
                yield self._emptied(space, plot), 0.0
            else:
                yield plot, _mean(radius**2 / 2 if self.metric == "cosine" else radius)

    def _limit(self, radius: float) -> float:
        """The plain distance under which points lie if their states are nearer than `radius`."""
        from eegrec.kernels.matrix.ties import below_ties

        if self.metric == "order":  # counts of swaps are whole, so this spares measuring the ties
            return math.ceil(radius) - 0.5
        return below_ties(math.sqrt(2 * radius) if self.metric == "cosine" else radius)

    def _emptied(self, space: Any, plot: Any) -> Any:
        if self.is_tiled(len(space.states)):
            return self._tiled_at_radius(space, 0.0)
        return plot._replace(bits=np.zeros_like(plot.bits))

    def _at_radius(self, space: Any, radius: float) -> Any:
        from eegrec.kernels.matrix.thresholding import at_radius

        make = self._tiled_at_radius if self.is_tiled(len(space.states)) else at_radius
        return make(space, radius)

    def _tiled_at_radius(self, space: Any, radius: float) -> Any:
        from eegrec.kernels.quantify.measures import Rules, totals_suffice
        from eegrec.kernels.quantify.tiled_lines import count_lines

        rules = Rules(**self.lines)
        whole = not (self.measures and totals_suffice(self.measures, rules))
        return count_lines(space, radius, rules, whole, spread)

    def _tiled_at_rates(self, space: Any, rates: Sequence[float]) -> Iterator[tuple[Any, float]]:
        from eegrec.kernels.matrix.ties import below_ties
        from eegrec.kernels.matrix.tiles import radius_at_rate

        for rate in rates:
            radius = radius_at_rate(space, rate, spread)
            yield self._tiled_at_radius(space, below_ties(radius)), radius


def _mean(radius: Any) -> float:
    """Of the rows' radii, if each has its own."""
    return float(radius.mean() if isinstance(radius, np.ndarray) else radius)
