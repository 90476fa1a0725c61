"""One signal: its trace, its spectrogram and its recurrence plot."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from bokeh.document import Document
from bokeh.events import RangesUpdate
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d
from bokeh.palettes import Greys256, Magma256

from eegrec.errors import InputError
from eegrec.explorer.place import Piece, Place
from eegrec.explorer.signals import Signals
from eegrec.explorer.widgets import Note, Soon, plot
from eegrec.features.bands import band_filters
from eegrec.features.doubts import advice_on, collected
from eegrec.features.families.rqa import Rqa
from eegrec.features.family import MISSING, TOO_SHORT, Undefined
from eegrec.features.recurrence import Made, Plotter
from eegrec.features.signal_quality import quality
from eegrec.features.states import Series, Stft
from eegrec.figures.signals import moments_of, spectrogram

SIDE = 420  # pixels of a recurrence plot
WIDTH = SIDE + 100
_MOST_STATES = 50_000  # a matrix of 300 MB
_CONTEXT = 30  # seconds on either side, against which artefacts stand out
_WHY = {
    MISSING: (
        "this channel has no signal here: it was not recorded, was dropped as faulty, or is not "
        "converted yet. To see it as it was recorded, explore its file"
    ),
    TOO_SHORT: "the stretch is too short for these states; lengthen it, or shorten the states",
}
_NOTHING: dict[str, Any] = {"image": [], "x": [], "y": [], "dw": [], "dh": []}


class Pane:
    def __init__(self, document: Document, signals: Signals, changed: Callable[[], None]) -> None:
        self._signals, self.place = signals, Place(signals, changed)
        self.note = Note(WIDTH, 36, "#a33")
        self.note.say("Preparing the first plot. On a new machine, that takes a while.")
        self.piece: Piece | None = None
        self.values: dict[str, float] = {}
        self._key: Any = None  # of the piece
        self._drawn: Any = None  # what the trace and the spectrogram are of
        self._made: tuple[Made, Series] | None = None  # with the time of each state
        self._fault = ""
        self._marking = Soon(document, self._mark_artefacts, 100)
        self.layout = column(
            self.place.layout, self.note.div, *self._figures(Soon(document, self._raster))
        )

    def _figures(self, sharpen: Soon) -> list[Any]:
        self._x, self._y, self._hertz = (Range1d(0, 1) for _ in range(3))
        common: Any = {"x_range": self._x, "frame_width": SIDE, "min_border_left": 60}
        along: Any = {**common, "tools": "xpan,xwheel_zoom", "toolbar_location": None}
        along |= {"active_scroll": "xwheel_zoom"}
        trace = plot(WIDTH, 105, y_axis_label="µV", **along)
        spectra = plot(WIDTH, 105, y_axis_label="Hz", y_range=self._hertz, **along)
        tools: Any = {"tools": "box_zoom,pan,wheel_zoom,reset", "active_scroll": "wheel_zoom"}
        matrix = plot(WIDTH, SIDE + 55, y_range=self._y, frame_height=SIDE, **tools, **common)
        matrix.toolbar.active_drag = matrix.toolbar.tools[0]
        matrix.axis.axis_label, matrix.name = "Seconds in the file", "matrix"
        trace.xaxis.visible = spectra.xaxis.visible = False
        self._line = ColumnDataSource({"x": [], "y": []})
        self._artefacts = ColumnDataSource({"left": [], "right": []}, name="artefacts")
        self._spectra, self._cells = (ColumnDataSource(dict(_NOTHING)) for _ in range(2))
        self._cells.name = "cells"
        trace.vstrip("left", "right", source=self._artefacts, color="#E69F00", alpha=0.35)
        trace.line("x", "y", source=self._line, color="#222", line_width=0.7)
        images = (spectra, self._spectra, Magma256), (matrix, self._cells, Greys256[::-1])
        for figure, source, palette in images:
            shades = LinearColorMapper(palette=palette, low=0, high=255)
            figure.image(**{key: key for key in _NOTHING}, source=source, color_mapper=shades)
        for figure in (trace, spectra):
            figure.yaxis.ticker.desired_num_ticks = 3
            figure.on_event(RangesUpdate, lambda e: self._y.update(start=e.x0, end=e.x1))
        for name in ("start", "end"):
            sharpen.after(self._x, self._y, name=name)
        return [trace, spectra, matrix]

    def show(self, table: dict[str, Any], channel: int, seconds: float) -> None:
        self._made, self.values = None, {}
        with self.note.telling():
            piece = self._read(channel, seconds)
            self._draw_signal(piece, table)
            try:
                self._measure(piece, Rqa.parse(table).complete())
            except Undefined as why:
                other = f"it gives no states, as its status is {str(why)!r}; choose another stretch"
                raise InputError(_WHY.get(str(why), other)) from None
        self._raster()

    def _read(self, channel: int, seconds: float) -> Piece:
        if self.piece and self._key == (self.place.key, channel, seconds):
            return self.piece
        self.piece, self._drawn, self._key = None, None, (self.place.key, channel, seconds)
        self._line.data, self._spectra.data = {"x": [], "y": []}, dict(_NOTHING)
        self._artefacts.data, self._fault = {"left": [], "right": []}, ""
        self.piece, rate = self.place.read(channel, seconds), self._signals.sfreq
        start = self.piece.stretch.onset + self.piece.first / rate
        limits = start, start + len(self.piece.series) / rate
        for axis in (self._x, self._y):
            axis.bounds = None  # or the browser holds the new ends within the old bounds
            axis.update(start=limits[0], end=limits[1], reset_start=limits[0], reset_end=limits[1])
            axis.bounds = limits
        self._marking()
        return self.piece

    def _times(self, piece: Piece) -> Series:
        return (
            piece.stretch.onset + (piece.first + np.arange(len(piece.series))) / self._signals.sfreq
        )

    def _draw_signal(self, piece: Piece, table: dict[str, Any]) -> None:
        """As the band leaves it. The spectrogram has the window of the states, if they have one."""
        key = table.get("bands"), table["states"].get("window")
        if key == self._drawn:
            return
        series, rate, times = piece.series, self._signals.sfreq, self._times(piece)
        for keep in band_filters(table.get("bands"), rate) if np.isfinite(series).all() else ():
            series = keep(series)
        self._line.data, self._drawn = {"x": times, "y": np.float32(1e6) * series}, key
        states = Stft(max(2, key[1] or round(rate)), hop=len(series) // 1000 + 1)
        if len(series) < states._shortest() or not np.ptp(series) > 0:
            self._spectra.data = dict(_NOTHING)
            return
        shades, moments, hertz = spectrogram(series, states, rate)
        self._spectra.data = _image(shades, times[0] + moments[[0, -1]], hertz[[0, -1]])
        self._hertz.update(start=hertz[0], end=hertz[-1])

    def _measure(self, piece: Piece, family: Rqa) -> None:
        rate = self._signals.sfreq
        plotter = Plotter(family, rate)
        if (count := plotter.most_states(len(piece.series))) > _MOST_STATES:
            raise InputError(
                f"{count:,} states are more than the {_MOST_STATES:,} that are drawn; shorten the "
                "length, or lengthen the hop"
            )
        plotter.check_length(len(piece.series))
        series = replace(family.resolve(rate), whole=True).screen(piece.series)
        with collected() as doubts:
            made = next(plotter.plots([series]))
        found = {"radius": made.radius, **family.of_matrix(made.plot, made.known)}
        self.values = {n: found[n] if made.radius else np.nan for n in family.measures or ()}
        moments = moments_of(made.states, made.plot.rows, rate)
        whole = made.plot._replace(bits=made.plot.whole(), upper=False)
        self._made = made._replace(plot=whole), self._times(piece)[0] + moments
        self.note.say(self._fault, *(f"Take care: {each}." for each in advice_on(doubts)))

    def _raster(self) -> None:
        """The part of the matrix that is in sight, with as many cells as it has pixels."""
        if not self._made:
            self._cells.data = dict(_NOTHING)
            return
        made, times = self._made
        pace = times[1] - times[0]
        rows, columns = (
            range(
                *np.clip(
                    [(axis.start - times[0]) // pace, (axis.end - times[0]) // pace + 2],
                    0,
                    len(times),
                ).astype(int)
            )
            for axis in (self._x, self._y)
        )
        if rows and columns:
            steps = [(len(each) - 1) // SIDE + 1 for each in (rows, columns)]
            shades = np.sqrt(made.plot.density(steps[0], steps[1], rows, columns)).T
            edges = (
                times[0] + pace * (each.start - 0.5 + np.array([0, count * step]))
                for each, count, step in zip((rows, columns), shades.T.shape, steps, strict=True)
            )
            self._cells.data = _image(shades, *edges)

    def _mark_artefacts(self) -> None:
        if not (piece := self.piece):
            return
        rate = self._signals.sfreq
        first = max(0, piece.first - round(_CONTEXT * rate))
        stop = piece.first + len(piece.series) + round(_CONTEXT * rate)
        with self.note.telling():
            around = piece.stretch.read(first, stop)
            signal = xr.DataArray(around, {"channel": self._signals.channels}, ("channel", "time"))
            found = quality(signal, sfreq=rate).isel(channel=piece.channel)
            middles = piece.stretch.onset + first / rate + found.time.values[found.artefact.values]
            self._artefacts.data = {"left": middles - 0.5, "right": middles + 0.5}
            if self._made and (fault := found.fault.item()):
                self._fault = f"Around here, this channel looks faulty: {fault}."
                self.note.div.text = f"{self._fault} {self.note.div.text}"


def _image(shades: Any, x: Any, y: Any) -> dict[str, Any]:
    """Of values from 0 to 1, between these edges."""
    image = np.ascontiguousarray(255 * shades, np.uint8)
    return {"image": [image], "x": [x[0]], "y": [y[0]], "dw": [x[1] - x[0]], "dh": [y[1] - y[0]]}
