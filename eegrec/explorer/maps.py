"""The maps of a cohort whose cells are channels: on the scalp, and beside the recordings."""

import heapq
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColorBar, ColumnDataSource, FactorRange, HoverTool, LinearColorMapper
from bokeh.palettes import Greys256, Viridis256

from eegrec.cleaning.quality.measuring import MISSING
from eegrec.explorer.cohort import Quality
from eegrec.explorer.widgets import on_pick, plot
from eegrec.figures.scalp import FEWEST_POSITIONS, flattened
from eegrec.recordings.finding.sources import NO_CONDITION

_HEADS, _WORST = 4, 40
_FULL = 0.3  # of the time with artefacts, at which a cell is darkest
_MIDDLE = 4  # seconds into an excerpt
_TITLE = "Quality before cleaning, worst first. White: clean. Grey: artefacts. Orange: faulty."


class ScalpMaps:
    """A head for each group, with an electrode's mean as its colour."""

    def __init__(self, picked: Callable[[str], None]) -> None:
        self.figure = plot(440, 340, " ", tools="tap", toolbar_location=None, match_aspect=True)
        self.figure.axis.visible, self.figure.outline_line_color = False, None
        self._dots = ColumnDataSource({k: [] for k in ("x", "y", "r", "channel", "value")})
        self._heads = ColumnDataSource({k: [] for k in ("xs", "ys", "x", "y", "name")})
        self._dots.name, self._shades = "electrodes", LinearColorMapper(palette=Viridis256)
        self.figure.multi_line("xs", "ys", source=self._heads, color="#999")
        label = {"text_align": "center", "text_baseline": "top", "text_font_size": "12px"}
        self.figure.text("x", "y", "name", source=self._heads, **label)
        shade = {"field": "value", "transform": self._shades}
        dots = self.figure.circle("x", "y", radius="r", source=self._dots, color=shade)
        dots.nonselection_glyph = None
        tips = {"tooltips": "@channel: @value{%.6g}", "formatters": {"@value": "printf"}}
        self.figure.add_tools(HoverTool(renderers=[dots], **tips))
        self._scale = ColorBar(color_mapper=self._shades, height=8, visible=False)
        self.figure.add_layout(self._scale, "below")
        on_pick(self._dots, lambda index: picked(self._dots.data["channel"][index]))

    def show(self, channels: list[str], means: pd.DataFrame) -> None:
        """`means` has a row for each group, and a column for each channel."""
        points, means = flattened(channels), means.dropna(how="all")[:_HEADS]
        known = len(points) >= FEWEST_POSITIONS
        self.figure.title.text = "Mean on the scalp" if known else "No map: too few 10-05 names"
        centres = [2.8 * complex(k % 2, -(k // 2) * 1.1) for k in range(len(means) * known)]
        turn = np.exp(1j * np.linspace(0, 2 * np.pi, 73))
        outline = 1.15j * turn * np.r_[1.1, np.ones(71), 1.1]  # with a nose
        self._heads.data = {
            "xs": [(outline + centre).real for centre in centres],
            "ys": [(outline + centre).imag for centre in centres],
            "x": np.real(centres),
            "y": np.imag(centres) - 1.33,
            "name": means.index.tolist()[: len(centres)],
        }
        cells = [
            (centre + point, channels[k], means.iat[group, k])
            for group, centre in enumerate(centres)
            for k, point in points.items()
            if np.isfinite(means.iat[group, k])
        ]
        places, names, values = zip(*cells, strict=True) if cells else ((), (), ())
        self._scale.visible = bool(cells)
        self._dots.data = {
            "x": np.real(places),
            "y": np.imag(places),
            "r": np.full(len(cells), 0.62 / math.sqrt(max(len(points), 16))),
            "channel": list(names),
            "value": np.array(values),
        }


class QualityMap:
    def __init__(self, picked: Callable[..., None]) -> None:
        """`picked` takes a subject, a condition, a channel, a file and a time."""
        self._channels, self._names, self._shown = FactorRange(), FactorRange(), list[Any]()
        ranges = {"x_range": self._channels, "y_range": self._names, "x_axis_location": "above"}
        self.figure = plot(1260, 120, _TITLE, tools="tap", toolbar_location=None, **ranges)
        self.figure.xaxis.major_label_orientation, self.figure.name = math.pi / 2, "quality"
        self._cells = ColumnDataSource({k: [] for k in ("channel", "name", "colour", "says")})
        style = {"fill_color": "colour", "line_color": "#ddd"}
        self.figure.rect(
            "channel", "name", 1, 1, source=self._cells, **style
        ).nonselection_glyph = None
        self.figure.add_tools(HoverTool(tooltips="@name, @channel: @says"))

        def pick(index: int) -> None:
            row, channel = divmod(index, len(self._channels.factors))
            own = self._shown[row]
            picked(
                own.subject,
                own.condition,
                self._channels.factors[channel],
                own.source,
                own.second + _MIDDLE,
            )

        on_pick(self._cells, pick)

    def show(self, quality: Quality | None) -> None:
        self.figure.visible = quality is not None
        if not quality:
            return
        count = len(quality.recordings)
        self._shown = heapq.nlargest(_WORST, quality.recordings[:count], lambda e: e.trouble)
        told = any(e.condition != NO_CONDITION for e in self._shown)
        names = [
            f"{k}. {e.subject}" + f", {e.condition}" * told for k, e in enumerate(self._shown, 1)
        ]
        cells = [
            _cell(*each) for e in self._shown for each in zip(e.faults, e.artefacts, strict=True)
        ]
        self._channels.factors, self._names.factors = quality.channels, names[::-1]
        self._cells.data = {
            "channel": quality.channels * len(names),
            "name": [name for name in names for _ in quality.channels],
            "colour": [colour for colour, _ in cells],
            "says": [says for _, says in cells],
        }
        self.figure.height = 90 + 15 * len(names)
        some = f" {len(names)} of {count:,} recordings." * (count > len(names))
        self.figure.title.text = f"{_TITLE}{some} {quality.reading.state}"


def _cell(fault: str, share: float) -> tuple[str, str]:
    if fault:
        return "#E4EEF8" if fault == MISSING else "#D55E00", fault
    shade = round(200 * min(np.nan_to_num(share) / _FULL, 1))
    return Greys256[255 - shade], f"artefacts in {share:.0%} of the time"
