"""Where a pane's signal lies: the widgets that choose a subject, a condition, a span and a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bokeh.layouts import row
from bokeh.models import Spinner

from eegrec.errors import InputError
from eegrec.explorer.signals import Signals, Stretch
from eegrec.explorer.widgets import chooser, numbered
from eegrec.features.states import Series

_MOST_SAMPLES = 10**6


class Piece(NamedTuple):
    """What a pane shows."""

    stretch: Stretch
    channel: int
    first: int
    series: Series


class Place:
    def __init__(self, signals: Signals, changed: Callable[[], None]) -> None:
        self._signals, self._changed, self._stretches = signals, changed, list[Stretch]()
        self.subject = chooser("Subject", signals.subjects, 120)
        self.condition = chooser("Condition", signals.conditions, 120)
        self.span = chooser("Span", [], 150)
        self.start = Spinner(title="From second", value=0, step=1, width=90)
        for choice in (self.subject, self.condition):
            choice.visible = len(signals.subjects) * len(signals.conditions) > 1
            choice.on_change("value", lambda attr, old, new: self._list_spans())
        self.span.on_change("value", lambda attr, old, new: self._enter_span())
        self.start.on_change("value", lambda attr, old, new: changed())
        self.layout = row(self.subject, self.condition, self.span, self.start)
        self._list_spans()

    @property
    def key(self) -> tuple[Any, ...]:
        return self.subject.value, self.condition.value, self.span.value, self.start.value

    def go(
        self, subject: int, condition: int, source: str = "", second: float = 0, length: float = 1
    ) -> None:
        """To the segment of this `length` that holds a time in a file; by default, to the first."""
        self.subject.value, self.condition.value = str(subject), str(condition)
        own = [k for k, each in enumerate(self._stretches) if each.source == source]
        begun = [k for k in own if self._stretches[k].onset <= second]
        self.span.value = str((begun[-1:] or own or [0])[0])
        self._enter_span()
        if begun:
            stretch = self._stretches[begun[-1]]
            last = max(0, stretch.length / self._signals.sfreq - length)
            self.start.value = stretch.onset + min(second - stretch.onset, last) // length * length

    def _list_spans(self) -> None:
        self._stretches = self._signals.stretches(
            int(self.subject.value), int(self.condition.value)
        )
        rate = self._signals.sfreq
        names = (
            f"{each.onset:.0f}–{each.onset + each.length / rate:.0f} s of "
            f"{each.source.rpartition('/')[2]}"
            for each in self._stretches
        )
        self.span.update(options=numbered(names), value="0")
        self._enter_span()

    def _enter_span(self) -> None:
        if self._stretches:
            self.start.value = self._stretches[int(self.span.value)].onset
        self._changed()

    def read(self, channel: int, seconds: float) -> Piece:
        """As much of that length as the span has left."""
        if not self._stretches:
            raise InputError("this subject has no recording in this condition; choose another")
        stretch, rate = self._stretches[int(self.span.value)], self._signals.sfreq
        first, count = (
            round(((self.start.value or 0) - stretch.onset) * rate),
            round(seconds * rate),
        )
        if not 0 <= first < stretch.length - 1 or count < 2:
            times = f"{stretch.onset:g} to {stretch.onset + stretch.length / rate:g} s"
            raise InputError(f"this span runs from {times}; choose a stretch within it")
        if min(count, stretch.length - first) > _MOST_SAMPLES:
            raise InputError(f"{seconds:g} s are too many to draw; shorten the length")
        return Piece(stretch, channel, first, stretch.read(first, first + count)[channel].copy())
