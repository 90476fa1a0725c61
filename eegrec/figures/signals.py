"""Figures of one channel: its spectra, and its recurrence plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eegrec.errors import InputError
from eegrec.features.combined import warn_unused
from eegrec.features.families.rqa import COUNTING, Rqa
from eegrec.features.family import Undefined
from eegrec.features.inputs import as_labelled
from eegrec.features.recurrence import Plotter, Recurrence
from eegrec.features.states import Delay, Series, Stft
from eegrec.features.thresholds import Radius, Rate
from eegrec.figures.style import canvas, colour, open_axes, panel, with_legend

_PIXELS = 540  # a recurrence plot with more states is averaged down to about this many
_RANGE = 40  # dB that a spectrogram shows


def spectra(
    x: Any,
    *,
    states: Stft,
    times: Sequence[float] | None = None,
    title: str = "",
    sfreq: float | None = None,
) -> Figure:
    """The STFT states of one channel at these `times`, in seconds from its start.

    By default they are its middle, and 0.1 and 0.2 s later.
    """
    if not isinstance(states, Stft):
        raise InputError(f"spectra are STFT states; give eegrec.Stft, not {states!r}")
    series, plotter, rate = _prepared(x, sfreq, Rqa(states=states, threshold=Rate(0.5)))
    assert isinstance(plotter.states, Stft)
    values = plotter.states._embed(series, rate)
    moments, hertz = moments_of(plotter.states, len(values), rate), _hertz(plotter.states, rate)
    wanted = moments[len(moments) // 2] + np.array([0, 0.1, 0.2]) if times is None else times
    nearest = dict.fromkeys(int(np.abs(moments - time).argmin()) for time in wanted)
    figure, axes = panel(title or "Spectra at neighbouring times")
    lines = [
        axes.plot(hertz, values[k], color=colour(n), linewidth=1)[0] for n, k in enumerate(nearest)
    ]
    name = {"log": "Log power"}.get(states.spectrum, states.spectrum.capitalize())
    axes.set(
        xlabel="Frequency (Hz)", ylabel=name, xlim=(hertz[0], hertz[_last_of_note(values, states)])
    )
    return with_legend(figure, lines, [f"{moments[k]:.2f} s" for k in nearest])


def recurrence(x: Any, *, title: str = "", sfreq: float | None = None, **options: Any) -> Figure:
    """One channel, its spectrogram if the states are spectra, and its recurrence plot.

    The options are `states`, `threshold`, `metric`, `scale` and `bands`, as in `eegrec.rqa`. Of
    several bands or values, the first is drawn. Without a threshold, the distances are drawn.
    """
    warn_unused(options, ["combine", "groups", *COUNTING])
    shaded = options.get("threshold") is None and options.get("metric") != "order"
    options |= {"threshold": Radius(1)} if shaded else {}
    return recurrence_figure(x, sfreq, Rqa.of_arguments(**options), title, shaded)


def recurrence_figure(
    x: Any, sfreq: float | None, options: Recurrence, title: str, shaded: bool = False
) -> Figure:
    series, plotter, rate = _prepared(x, sfreq, options)
    exact, slack = plotter.without_rounding([series])
    try:
        states, [prepared] = next(plotter.embeddings(exact))
    except Undefined as why:
        raise InputError(f"the signal gives no states: its status is {str(why)!r}") from None
    plot, radius, *_ = next(plotter.at_each_threshold(states, [prepared], slack))
    spectral = isinstance(states, Stft)
    band = f"{next(iter(options.bands))}, " if options.bands else ""
    figure = canvas(
        f"{title}\n{band}{'distances' if shaded else f'radius {radius:.4g}'}".strip(),
        5.0 + 1.1 * spectral,
    )
    trace, *middle, image = figure.subplots(
        2 + spectral, 1, sharex=True, height_ratios=[0.9, *[1.4] * spectral, 4.5]
    )
    open_axes(trace).plot(np.arange(len(prepared)) / rate, prepared, color="0.15", linewidth=0.4)
    trace.set(ylabel="Signal", yticks=[])
    span = tuple(moments_of(states, plot.rows, rate)[[0, -1]])
    if isinstance(states, Stft):
        shades, _, hertz = spectrogram(prepared, states, rate)
        frame = {"origin": "lower", "extent": (*span, hertz[0], hertz[-1] + 1e-9)}
        middle[0].imshow(shades, "magma", vmin=0, vmax=1, aspect="auto", **frame)
        middle[0].set(ylabel="Hz")
    step, frame = plot.rows // _PIXELS + 1, {"origin": "lower", "extent": (*span, *span)}
    if shaded:
        drawn = image.imshow(plotter.distances(states, [prepared], step), aspect="auto", **frame)
        figure.colorbar(drawn, ax=image, location="bottom", aspect=40, label="Distance")
    else:
        image.imshow(
            np.sqrt(plot.density(step, step)).T, "binary", vmin=0, vmax=1, aspect="auto", **frame
        )
    image.set(xlabel="Time (s)", ylabel="Time (s)")
    return figure


def _prepared(x: Any, sfreq: float | None, options: Recurrence) -> tuple[Series, Plotter, float]:
    signal, sfreq = as_labelled(x, sfreq)
    if signal.size != signal.sizes["time"]:
        raise InputError('a figure shows one channel; select it, as in x.sel(channel="O1")')
    if sfreq is None:
        raise InputError("a figure needs the sampling rate; pass sfreq=")
    extractor = Rqa(states=options.states, threshold=options.threshold).resolve(sfreq)
    extractor.check_length(signal.size)
    try:
        return extractor.screen(signal.values.ravel()), Plotter(options, sfreq), sfreq
    except Undefined as why:
        raise InputError(f"the signal gives no states: its status is {str(why)!r}") from None


def spectrogram(series: Series, states: Stft, sfreq: float) -> tuple[Series, Series, Series]:
    """Shades from 0 to 1 along frequency and time, with the states' times and the frequencies."""
    values = states._embed(series, sfreq)
    stop = _last_of_note(values, states) + 1
    levels = _decibels(values[:: len(values) // 1500 + 1, :stop], states).T
    shades = np.maximum(1 + (levels - levels.max()) / _RANGE, 0)
    return shades, moments_of(states, len(values), sfreq), _hertz(states, sfreq)[:stop]


def moments_of(states: Delay | Stft, count: int, sfreq: float) -> Series:
    """The time of each state: its first sample's, or the middle of its window."""
    if isinstance(states, Delay):
        return np.arange(count) / sfreq
    starts = np.arange(count) * int(states.hop)
    return (starts + int(states.window) // 2 - states._padding()) / sfreq


def _hertz(states: Stft, sfreq: float) -> Series:
    size = int(states.n_fft or states.window)
    return np.linspace(0.0, size // 2 * sfreq / size, size // 2 + 1)[states._bins(sfreq)]


def _decibels(values: Series, states: Stft) -> Series:
    if states.spectrum == "log":
        return 10 * values
    return (20 if states.spectrum == "magnitude" else 10) * np.log10(np.maximum(values, 1e-300))


def _last_of_note(values: Series, states: Stft) -> int:
    """The highest frequency that a filter has not emptied."""
    level = _decibels(values.mean(axis=0), states)
    return int(np.flatnonzero(level > level.max() - _RANGE)[-1]) or len(level) - 1
