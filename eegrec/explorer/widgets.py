"""What the views share."""

import html
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from bokeh.document import Document
from bokeh.models import Div, PlainText, Select
from bokeh.plotting import figure

from eegrec.errors import InputError


def chooser(title: str, names: Iterable[object], width: int = 130) -> Any:
    """Its value is an index, as text."""
    return Select(title=title, options=numbered(names), value="0", width=width)


def numbered(names: Iterable[object]) -> list[Any]:
    return [(str(k), str(name)) for k, name in enumerate(names)]


def plot(width: int, height: int, title: str = "", **options: Any) -> Any:
    made = figure(width=width, height=height, title=title or None, **{"tools": "", **options})
    made.toolbar.logo, made.grid.visible = None, False
    return made


class Note:
    """A line of plain text."""

    def __init__(self, width: int, height: int | None = None, colour: str = "#333") -> None:
        self.div = Div(width=width, height=height, disable_math=True, styles={"color": colour})

    def say(self, *sentences: str) -> None:
        self.div.text = " ".join(html.escape(each) for each in sentences if each)

    @contextmanager
    def telling(self) -> Iterator[None]:
        """What cannot work becomes a sentence here."""
        try:
            yield
        except (InputError, OSError, MemoryError) as error:
            self.say(f"This cannot be shown: {str(error) or 'it needs more memory'}.")


class Soon:
    """Calls a function once for any number of changes, after they have ceased for a moment."""

    def __init__(self, document: Document, function: Callable[[], None], wait: int = 0) -> None:
        self._document, self._function, self._wait = document, function, wait  # milliseconds
        self._pending: Any = None

    def __call__(self) -> None:
        if self._pending and self._wait:
            self._document.remove_timeout_callback(self._pending)
        elif self._pending:
            return
        self._pending = self._document.add_timeout_callback(self._run, self._wait)

    def after(self, *widgets: Any, name: str = "value") -> None:
        for widget in widgets:
            widget.on_change(name, lambda attr, old, new: self())

    def _run(self) -> None:
        self._pending = None
        self._document.hold("combine")
        try:
            self._function()
        finally:
            self._document.unhold()


def plain(text: str) -> Any:
    """For a title, in which $$ would start a formula."""
    return PlainText(text)


def on_pick(source: Any, function: Callable[[int], None]) -> None:
    """Call it with the index of the point that is clicked."""

    def picked(attr: str, old: list[int], new: list[int]) -> None:
        if new:
            source.selected.indices = []
            function(new[-1])

    source.selected.on_change("indices", picked)
