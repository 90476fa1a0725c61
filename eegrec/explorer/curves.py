"""The curves that guide the choice of a delay, a dimension and a rate."""

from itertools import zip_longest
from typing import Any

import numpy as np
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, Select, Span

from eegrec.explorer.place import Piece
from eegrec.explorer.widgets import plot
from eegrec.features.families.rqa import MEASURES, Rqa
from eegrec.features.recurrence import Plotter
from eegrec.features.states import LARGEST_DIM, Delay, Series
from eegrec.figures.style import colour

WIDTH = 260
_RATES = [0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2]
_LAGS = 60  # points of a curve
_NONE: Any = [], []
_SAMPLES = 10_000  # of a longer stretch, the curves take the start


class _Curve:
    """With a line for each pane, and a mark at the present setting."""

    def __init__(self, title: str, setting: str) -> None:
        self.figure = plot(WIDTH, 140, title, x_axis_label=setting, toolbar_location=None)
        self.figure.yaxis.ticker.desired_num_ticks = 4
        self.figure.xaxis.ticker.desired_num_ticks = 5
        self.lines = [ColumnDataSource({"x": [], "y": []}, name=title) for _ in range(2)]
        for index, source in enumerate(self.lines):
            self.figure.line("x", "y", source=source, color=colour(index), line_width=2)
        self.mark = Span(dimension="height", line_dash="dashed", line_color="#777")
        self.figure.add_layout(self.mark)


class Curves:
    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._keys = sfreq, dict[int, Any]()
        self.measure: Any = Select(title="Against the rate", options=[*MEASURES], value="DET")
        self._information = _Curve("Mutual information", "Delay: take the first dip")
        self._neighbours = _Curve("False neighbours, %", "Dimension: take the first low one")
        self._rates = _Curve("", "Rate")
        self._all = self._information, self._neighbours, self._rates
        self.layout = column(
            *(each.figure for each in self._all[:2]), self.measure, self._rates.figure
        )

    def show(self, pieces: list[Piece | None], table: dict[str, Any]) -> None:
        """A pane that shows no plot has no piece."""
        states = table["states"]
        marks = states.get("delay"), states.get("dim"), table["threshold"].get("rate")
        for curve, place in zip(self._all, marks, strict=True):
            curve.mark.update(location=place or 0, visible=place is not None)
        self._information.figure.visible = self._neighbours.figure.visible = "dim" in states
        table = table | {"threshold": {"rate": _RATES}, "measures": [self.measure.value]}
        for index, piece in enumerate(pieces):
            if self._keys.get(index) != (
                key := (piece and piece[:3], piece and len(piece.series), table)
            ):
                found = self._points(piece.series[:_SAMPLES], Rqa.parse(table)) if piece else []
                for curve, (x, y) in zip_longest(self._all, found, fillvalue=_NONE):
                    curve.lines[index].data = {"x": x, "y": y}
                self._keys[index] = key

    def _points(self, series: Series, family: Rqa) -> list[tuple[Any, Any]]:
        from eegrec.kernels.signal.embedding import false_neighbours, mutual_information

        values = family.resolve(self._sfreq).extract(series)[0]
        rates = _RATES, values.ravel()
        if not isinstance(family.states, Delay) or np.isnan(values).all() or np.isnan(series).any():
            return [_NONE, _NONE, rates]
        _, [prepared] = next(Plotter(family, self._sfreq).embeddings([series]))
        delay = family.states.delay
        longest = min(max(2 * delay, round(self._sfreq / 5)), len(series) // 2)
        lags = np.unique(np.linspace(1, longest, _LAGS).round().astype(int))
        largest = min(max(LARGEST_DIM, family.states.dim), len(series) // (2 * delay))
        scores = (prepared - prepared.mean()) / prepared.std()
        return [
            (lags, [mutual_information(prepared, lag) for lag in lags]),
            (np.arange(largest) + 1, 100 * false_neighbours(scores, delay, largest)),
            rates,
        ]
