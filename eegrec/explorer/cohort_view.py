"""The tab of the cohort: a measure's points, its scalp maps, the UMAP and the quality map."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from bokeh.document import Document
from bokeh.events import DocumentReady
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, FactorRange, HoverTool, Select, Toggle

from eegrec.analyses.naming import CONDITION
from eegrec.analyses.statistics.design import mean_of_known
from eegrec.analyses.traits import class_names
from eegrec.explorer.cohort import Means, Mistakes, Reading, Run
from eegrec.explorer.maps import QualityMap, ScalpMaps
from eegrec.explorer.widgets import Note, Soon, chooser, numbered, on_pick, plain, plot
from eegrec.figures.style import colour
from eegrec.recordings.finding.sources import NO_CONDITION

Opener = Callable[..., None]
"""Takes a feature set, a subject, a condition and a channel; and perhaps a file and a time."""

_COLUMNS = "subject", "condition", "x", "value", "u", "v", "colour", "edge"
_GOLDEN = 0.618034
_MEAN = "mean of all"


class CohortView:
    def __init__(self, document: Document, run: Run, opener: Opener) -> None:
        self._run, self._opener, self._drawn = run, opener, dict[Reading, int]()
        self.is_seen = True
        self._redraw = Soon(document, self._draw)

        def select(title: str, options: list[str]) -> Any:
            return Select(
                title=title, options=[*options], value=[*options, ""][0], visible=bool(options)
            )

        self.features = select("Feature set", [*run.stores])
        self._measure, self._channel = chooser("Measure", [], 170), chooser("Channel", [])
        self._by, self._model = select("By", run.groupings()), select("Model", [*run.models])
        self._only: Any = Toggle(
            label="Only the misclassified (ringed)", visible=bool(run.models), margin=(23, 5, 5, 5)
        )
        self._note = Note(1200, 20)
        self._points = ColumnDataSource({name: [] for name in _COLUMNS}, name="points")
        self._groups = FactorRange()
        self._strip = self._scatter("", "x", "value", self._groups)
        self._strip.name = "strip"
        umap = self._scatter("UMAP of all the set's features", "u", "v")
        umap.axis.visible = False
        self._scalp = ScalpMaps(self._open_channel)
        self._quality = QualityMap(lambda *where: opener(self.features.value, *where))
        on_pick(self._points, self._open_point)
        self.features.on_change("value", lambda attr, old, new: self._list_choices())
        self._redraw.after(self._measure, self._channel, self._by, self._model)
        self._redraw.after(self._only, name="active")
        choices = self.features, self._measure, self._channel, self._by, self._model, self._only
        figures = row(self._strip, self._scalp.figure, umap)
        parts = [row(*choices), self._note.div, figures] if run.stores else [self._note.div]
        self.layout = column(*parts, self._quality.figure)
        document.on_event(DocumentReady, lambda event: self._begin(document))

    def _begin(self, document: Document) -> None:
        """Only now, since reading would slow the page's loading."""
        self._quality.show(self._run.quality)
        self._list_choices()
        document.add_periodic_callback(self._follow, 400)

    def _scatter(self, title: str, x: Any, y: str, groups: Any = None) -> Any:
        tools = {"tools": "tap,box_zoom,reset"} | ({} if groups is None else {"x_range": groups})
        figure = plot(410, 340, title or " ", **tools)
        style = {"fill_color": "colour", "line_color": "edge", "line_width": 2, "fill_alpha": 0.65}
        points = figure.scatter(x, y, source=self._points, size=9, **style)
        points.nonselection_glyph = None
        told = self._run.signals.conditions != [NO_CONDITION]
        figure.add_tools(
            HoverTool(
                tooltips="@subject" + ", @condition" * told + ": @value{%.6g}",
                formatters={"@value": "printf"},
                visible=False,
            )
        )
        return figure

    @property
    def _means(self) -> Means | None:
        return self._run.means(self.features.value) if self._run.stores else None

    @property
    def _mistakes(self) -> Mistakes | None:
        return self._run.mistakes(self._model.value) if self._run.models else None

    def _list_choices(self) -> None:
        if means := self._means:
            usual = means.measures.index("DET") if "DET" in means.measures else 0
            self._measure.update(options=numbered(means.measures), value=str(usual))
            self._channel.update(options=numbered([_MEAN, *means.channels]), value="0")
            own = (
                k for k, each in self._run.models.items() if each["features"] == self.features.value
            )
            self._model.value = next(own, self._model.value)
        self._redraw()

    def _follow(self) -> None:
        """Draw what has been read since, once that is worth it."""
        means, quality = self._means, self._run.quality
        for reading, draw in (
            (means and means.reading, self._redraw),
            (self._mistakes and self._mistakes.reading, self._redraw),
            (quality and quality.reading, lambda: self._quality.show(quality)),
        ):
            if reading and self.is_seen and reading.has_news(self._drawn.get(reading, 0)):
                self._drawn[reading] = reading.steps
                draw()

    def _draw(self) -> None:
        means = self._means
        self._note.say(
            "Each point is a subject in one condition. Click any point or cell to see its signal."
            if means
            else "This run has no features yet.",
            "The run is unfinished; this is what it has." * (not self._run.is_finished),
            *(each.reading.state for each in (means, self._mistakes) if each),
        )
        if means:
            with self._note.telling():
                self._draw_means(means)

    def _draw_means(self, means: Means) -> None:
        store, channel, by = means.store, int(self._channel.value), self._by.value
        measure = int(self._measure.value)
        s, c = np.nonzero(np.isfinite(means.values[..., measure]).any(axis=2))
        values = means.values[s, c, :, measure]
        labels = store[by].values.tolist() if by in store.coords else [""] * store.sizes["subject"]
        names = np.array([name or "unknown" for name in class_names(labels)], object)
        groups = names.tolist() if by == CONDITION else sorted(set(names))
        table = pd.DataFrame(
            {
                "subject": store.subject.values[s].tolist(),
                "condition": store.condition.values[c].tolist(),
                "group": names[c if by == CONDITION else s],
                "value": values[:, channel - 1] if channel else mean_of_known(values, 1),
                "u": means.map[s, c, 0],
                "v": means.map[s, c, 1],
            }
        )
        wrong = self._mistakes.cells if self._mistakes else set()
        is_wrong = np.array(
            [at in wrong for at in zip(table.subject, table.condition, strict=True)], bool
        )
        table["colour"] = [colour(groups.index(name)) for name in table.group]
        table["edge"] = np.where(is_wrong, "black", "transparent")
        spread = 0.6 * (s * _GOLDEN % 1 - 0.5)  # the same for a subject, whatever is drawn
        table["x"] = list(zip(table.group, spread.tolist(), strict=True))
        shown = table[is_wrong] if self._only.active else table
        self._groups.factors = groups
        self._points.data = {name: _column(shown[name]) for name in _COLUMNS}
        self._strip.title.text = plain(
            f"{means.measures[measure]}, {[_MEAN, *means.channels][channel]}"
        )
        by_group = pd.DataFrame(values).groupby(table.group).mean().reindex(groups)
        self._scalp.show(means.channels, by_group)

    def _open_point(self, index: int) -> None:
        data, means = self._points.data, self._means
        channel = means and [None, *means.channels][int(self._channel.value)]
        self._opener(self.features.value, data["subject"][index], data["condition"][index], channel)

    def _open_channel(self, channel: str) -> None:
        if means := self._means:
            self._channel.value = str(1 + means.channels.index(channel))
        self._opener(self.features.value, None, None, channel)


def _column(values: pd.Series) -> Any:
    """Numbers are sent as bytes, which is quicker."""
    return values.to_numpy() if len(values) and values.dtype.kind == "f" else values.tolist()
