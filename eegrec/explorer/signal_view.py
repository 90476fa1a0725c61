"""The tab of one signal, or of two side by side: settings, plots, measures and curves."""

import math
from typing import Any

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import Button, CustomJS, Div, Spinner, TextAreaInput, Toggle

from eegrec.commands.proposal import toml
from eegrec.explorer.controls import WIDTH, Controls
from eegrec.explorer.curves import WIDTH as CURVES_WIDTH
from eegrec.explorer.curves import Curves
from eegrec.explorer.pane import Pane
from eegrec.explorer.signals import Signals
from eegrec.explorer.widgets import Soon, chooser
from eegrec.features.families.rqa import MEASURES, Rqa
from eegrec.figures.style import colour

USUAL_SECONDS = 30
_USUAL_SAMPLES = 15_000  # at a high rate, the first stretch is shorter
_STYLE = """
table { border-spacing: 0; font-variant-numeric: tabular-nums; line-height: 1.25; }
td { padding-left: 14px; text-align: right; } th { text-align: left; font-weight: normal; }
textarea.bk-input { font: 11px monospace; padding: 4px; }
"""


class SignalView:
    def __init__(self, document: Document, signals: Signals) -> None:
        self._signals, self._redraw = signals, Soon(document, self._draw)
        self._is_seen = False
        self._guide = Soon(document, self._draw_curves, 250)
        self.controls, self._curves = Controls(signals.sfreq), Curves(signals.sfreq)
        self._panes = [Pane(document, signals, self._redraw) for _ in range(2)]
        self.channel = chooser("Channel", signals.channels, WIDTH // 2 - 10)
        seconds = min(USUAL_SECONDS, math.ceil(_USUAL_SAMPLES / signals.sfreq))
        self.length: Any = Spinner(title="Length, s", value=seconds, low=0, width=WIDTH // 2 - 10)
        self._beside: Any = Toggle(label="Set another beside it", width=WIDTH - 10)
        self._beside.on_change("active", lambda attr, old, new: self._set_beside(new))
        self._panes[1].layout.visible = False
        self._measures = Div(width=CURVES_WIDTH, height=335, stylesheets=[_STYLE], name="measures")
        self._recipe = TextAreaInput(
            rows=14, width=WIDTH - 10, max_length=9999, stylesheets=[_STYLE], name="recipe"
        )
        copy = Button(label="Copy as a recipe table", width=WIDTH - 10)
        copy.js_on_click(
            CustomJS(args={"text": self._recipe}, code="navigator.clipboard.writeText(text.value)")
        )
        self._redraw.after(self.channel, self.length, *self.controls.widgets)
        self._guide.after(self._curves.measure)
        choices = row(self.channel, self.length), self._beside, self.controls.layout
        self.layout = row(
            column(*choices, copy, self._recipe),
            *(pane.layout for pane in self._panes),
            column(self._measures, self._curves.layout),
        )

    def reveal(self) -> None:
        """Nothing is computed before, lest a first plot's compiling keep the page from loading."""
        self._is_seen = True
        self._redraw()

    def open(self, subject: int, condition: int, source: str = "", second: float = 0) -> None:
        self._panes[0].place.go(subject, condition, source, second, self.length.value or 1)
        self._set_beside(self._beside.active)

    def choose(self, channel: str | None) -> None:
        if channel in self._signals.channels:
            self.channel.value = str(self._signals.channels.index(channel))

    def _set_beside(self, shown: bool) -> None:
        """The subject's next condition; or if it has no other, the next subject who has one."""
        (first, second), signals = self._panes, self._signals
        subject, condition = int(first.place.subject.value), int(first.place.condition.value)
        second.layout.visible = shown
        subjects, conditions = len(signals.subjects), len(signals.conditions)
        others = (
            ((subject + s) % subjects, (condition + c) % conditions)
            for s in range(min(subjects, 200))
            for c in range(conditions > 1, conditions)
            if s or c
        )
        if shown:
            found = (at for at in others if signals.stretches(*at))
            second.place.go(*next(found, (subject, condition)))
        self._redraw()

    def _shown(self) -> list[Pane]:
        return self._panes[: 1 + self._beside.active]

    def _draw(self) -> None:
        if not self._is_seen:
            return
        table = self.controls.table()
        for pane in self._shown():
            pane.show(table, int(self.channel.value), self.length.value or 0)
        self.controls.radius = self._panes[0].values.get("radius", self.controls.radius)
        self._measures.text = _table_of([pane.values for pane in self._shown()])
        heading = f"# Chosen on segments of {self.length.value or 0:g} s\n"
        own = toml.document({"explored": table}, "features").strip()
        self._recipe.value = f"{heading}{own}\n"
        self._guide()

    def _draw_curves(self) -> None:
        pieces = [pane.piece if pane.values else None for pane in self._shown()]
        self._curves.show([*pieces, None][:2], self.controls.table())


def _table_of(panes: list[dict[str, float]]) -> str:
    def cell(index: int, value: float) -> str:
        ink = f' style="color: {colour(index)}"' * (len(panes) > 1)
        return f"<td{ink}>{'–' if math.isnan(value) else f'{value:.6g}'}</td>"

    hints = {name: f"When it is high, {meaning}." for name, meaning in Rqa.meanings.items()}
    rows = (
        f'<tr><th title="{hints.get(name, "")}">{name}</th>'
        + "".join(cell(k, each.get(name, math.nan)) for k, each in enumerate(panes))
        for name in MEASURES
    )
    return f"<table>{'</tr>'.join(rows)}</tr></table>"
