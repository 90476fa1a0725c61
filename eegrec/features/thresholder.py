"""From points to recurrence matrices: the kernel that each kind of threshold calls for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegrec.cluster.spreading import spread
from eegrec.features.doubts import TIED_RADIUS, ZERO_RADIUS, doubt
from eegrec.features.states import Series
from eegrec.features.thresholds import Neighbours, Rate, Rule, StdFraction

TILED_FROM = 30_000


@dataclass(frozen=True)
class Thresholder:
    """With rules for `lines`, a long series gives only those, and no matrix is held."""

    metric: str
    may_tie: bool  # whether the points keep the steps of a quantised signal
    lines: Any = None
    measures: Sequence[str] | None = None

    def is_tiled(self, count: int) -> bool:
        return bool(self.lines) and count > TILED_FROM

    def plots(
        self, space: Any, rules: Sequence[Rule], signals: list[Series]
    ) -> Iterator[tuple[Any, float]]:
        """The matrix and radius for each of some rules, which are of one kind."""
        from eegrec.kernels.matrix.neighbours import at_neighbours
        from eegrec.kernels.matrix.thresholding import at_rates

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
            found = ((self._at_radius(space, radius), radius) for radius in radii)
        chords = self.metric == "cosine" and isinstance(rule, Rate | Neighbours)
        for plot, radius in found:
            radius = radius**2 / 2 if chords else radius
            radius = float(np.mean(radius) if isinstance(rule, Neighbours) else radius)
            self._judge(space, rule, radius)
            yield plot, radius

    def _at_radius(self, space: Any, radius: float) -> Any:
        from eegrec.kernels.matrix.thresholding import at_radius

        # Counts of swaps are whole, so a radius between two spares the ties.
        exact = {"cosine": math.sqrt(2 * radius), "order": math.ceil(radius) - 0.5}
        make = self._tiled_at_radius if self.is_tiled(len(space.states)) else at_radius
        return make(space, exact.get(self.metric, radius))

    def _judge(self, space: Any, rule: Rule, radius: float) -> None:
        from eegrec.kernels.matrix.ties import sits_on_ties

        if not radius:
            doubt(ZERO_RADIUS)
        elif (
            self.may_tie
            and not isinstance(rule, Neighbours)
            and sits_on_ties(space, radius, isinstance(rule, Rate))
        ):
            doubt(TIED_RADIUS)

    def _tiled_at_radius(self, space: Any, radius: float) -> Any:
        from eegrec.kernels.quantify.measures import Rules, totals_suffice
        from eegrec.kernels.quantify.tiled_lines import count_lines

        rules = Rules(**self.lines)
        whole = not (self.measures and totals_suffice(self.measures, rules))
        return count_lines(space, radius, rules, whole, spread)

    def _tiled_at_rates(self, space: Any, rates: Sequence[float]) -> Iterator[tuple[Any, float]]:
        from eegrec.kernels.matrix.tiles import radius_at_rate

        for rate in rates:
            radius = radius_at_rate(space, rate, spread)
            yield self._tiled_at_radius(space, radius), radius
