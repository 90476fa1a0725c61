"""The map of recordings and channels, the worst traces, the spectra, and removed components."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from eegrec.cleaning.quality.faults import CAUSES
from eegrec.cleaning.quality.measuring import FREQUENCIES, MISSING, on_grid
from eegrec.cleaning.quality.windows import (
    SHORTEST,
    Array,
    frequencies,
    sampled,
    starts_in,
    window_size,
    windows_of,
)
from eegrec.errors import InputError
from eegrec.figures.quality.overview import Overview, places_in
from eegrec.figures.scalp import MOST_MAPS, scalp
from eegrec.figures.style import COLOURS, canvas, panel, text, with_legend

NAMED = 40  # recordings in a map that names them
_WIDE = 9  # inches
_HUES = ("#0072B2", "#56B4E9", "#D55E00", "#E69F00", "#CC79A7", "#882255", "#999933", "#009E73")
_COLOURS = dict(zip(CAUSES, _HUES, strict=True)) | {MISSING: "#E4EEF8"}
_FULL = 30  # per cent of the time with artefacts, at which a cell is darkest
_TRACES, _LABELS = 20, 76  # the most channels that are drawn, and that a map names
_SPECTRA, _WINDOWS = 40, 60  # recordings, and windows of each


def channel_map(overview: Overview, rows: list[int], title: str) -> Figure:
    named, count = len(rows) <= NAMED, len(overview.channels)
    figure = canvas(title, 1.9 + (0.16 * len(rows) if named else 5), overview.study.simulated)
    figure.set_figwidth(_WIDE)
    axes, faults = figure.add_subplot(), overview.fault[rows]
    shades = ScalarMappable(
        Normalize(0, _FULL), ListedColormap(colormaps["Greys"](np.linspace(0, 0.8)))
    )
    image = shades.to_rgba(100 * np.nan_to_num(overview.artefact[rows]))
    present = [cause for cause in _COLOURS if (faults == cause).any()]
    for cause in present:
        image[faults == cause] = to_rgba(_COLOURS[cause])
    axes.imshow(image, aspect="auto", interpolation="nearest" if len(rows) < 700 else "auto")
    ticks = range(0, count, -(-count // _LABELS))
    axes.set_xticks(ticks, [text(overview.channels[k], 12) for k in ticks], rotation=90, fontsize=7)
    if named:
        labels = [f"{_tail(overview.rows.file[k])} · {overview.rows.rating[k]}" for k in rows]
        axes.set_yticks(range(len(rows)), [text(label, 44) for label in labels], fontsize=7)
    else:
        axes.set_ylabel("recordings, the worst first")
    figure.colorbar(
        shades, ax=axes, label="time with artefacts, %", extend="max", fraction=0.03, pad=0.01
    )
    if present:
        handles = [Patch(color=_COLOURS[cause]) for cause in present]
        figure.legend(
            handles, present, loc="outside lower center", ncols=len(present), frameon=False
        )
    return figure


def _tail(name: str, longest: int = 32) -> str:
    return name if len(name) <= longest else "…" + name[1 - longest :]


def traces(overview: Overview, row: int) -> Figure:
    """The faulty channels, the largest, and others from all over the head."""
    store, faults = overview.study.folder.quality, overview.fault[row]
    excerpt = overview.values(store, "excerpt", row).astype(float)
    if not len(present := np.flatnonzero(np.isfinite(excerpt[:, 0]))):
        raise InputError("the recording is too short to be shown")
    largest = present[np.argsort(-np.nanmax(np.abs(excerpt[present]), axis=1))[:4]]
    spread = present[np.linspace(0, len(present) - 1, _TRACES).astype(int)]
    wanted = [*np.flatnonzero(overview.faulty[row])[:10], *largest, *spread[::2], *spread]
    shown = sorted(list(dict.fromkeys(wanted))[:_TRACES])
    title = f"{_tail(overview.rows.file[row])}: {overview.rows.rating[row]}"
    figure, axes = panel(title, overview.study.simulated, 1.4 + 0.17 * max(len(shown), 6))
    times = overview.values(store, "excerpt_onset", row) + overview.store.excerpt_time.values
    step = 10  # typical amplitudes between two traces
    for place, k in enumerate(shown):
        colour = _COLOURS.get(faults[k], "#333333")
        axes.plot(times, excerpt[k] / step - place, color=colour, linewidth=0.45, alpha=0.9)
    labels = [text(f"{overview.channels[k]} {faults[k]}".strip(), 20) for k in shown]
    axes.set_yticks(-np.arange(len(shown)), labels, fontsize=7)
    axes.set(ylim=(-len(shown) - 1, 2), xmargin=0)
    microvolts = float(f"{step * 1e6 * overview.rows.amplitude[row]:.2g}")
    axes.set_xlabel(f"seconds; the traces lie {microvolts:,g} µV apart", fontsize=9)
    return figure


def spectra(overview: Overview) -> Figure:
    """Of recordings from all over the cohort; each is the mean of its channels."""
    count, store = len(overview.rows), overview.study.folder.quality
    rows = np.unique(np.linspace(0, count - 1, _SPECTRA).astype(int)).tolist()
    pairs = [(overview.values(store, "spectrum", row), _cleaned(overview, row)) for row in rows]
    means = np.array([[pd.DataFrame(each).mean().values for each in pair] for pair in pairs])
    figure, axes = panel("Spectra before and after cleaning", overview.study.simulated, 3.6)
    lines = []
    for power, colour in zip(means.swapaxes(0, 1) * 1e12, ("#666666", COLOURS[0]), strict=True):
        low, middle, high = pd.DataFrame(power).where(power > 0).quantile([0.1, 0.5, 0.9]).values
        axes.fill_between(FREQUENCIES, low, high, color=colour, alpha=0.2, linewidth=0)
        lines += axes.plot(FREQUENCIES, middle, color=colour)
    if not (before := means[:, 0][means[:, 0] > 0] * 1e12).size:
        raise InputError("no recording has a spectrum")
    axes.set(yscale="log", ylim=(before.min() / 3, before.max() * 2), xlabel="Hz", ylabel="µV²/Hz")
    return with_legend(figure, lines, ["as recorded", "cleaned"])


def _cleaned(overview: Overview, row: int) -> Array:
    """The mean spectrum of each channel in recordings.zarr."""
    stored, own = overview.study.recordings, overview.rows.loc[row]
    sfreq, count = stored.attrs["sfreq"], stored.sizes["channel"]
    if own.subject not in stored.subject.values or own.condition not in stored.condition.values:
        return np.full((1, len(FREQUENCIES)), np.nan)
    cell = [stored.get_index(dim).get_loc(own[dim]) for dim in ("subject", "condition")]
    spans = stored.isel(subject=cell[0], condition=cell[1])
    stretches = np.transpose([spans.span_start, spans.span_length])[
        spans.span_source.values == own.source
    ]
    if (size := window_size(sfreq, int(stretches[:, 1].max(initial=0)))) < SHORTEST:
        return np.full((1, len(FREQUENCIES)), np.nan)
    starts = starts_in(stretches.tolist(), size)
    load = partial(overview.study.folder.recordings.read, *cell)
    windows = windows_of(load, starts[sampled(len(starts), count, _WINDOWS)], size, count, sfreq)
    return on_grid(
        windows.power.mean(axis=0)[(windows.flat < 1).any(axis=0)], frequencies(size, sfreq)
    )


def components(overview: Overview, row: int) -> Figure:
    """The largest of those that were removed from one recording."""
    store, own = overview.study.folder.ica, overview.rows.loc[row]
    fitted = places_in(store.open())
    place = tuple(
        fitted[(fitted.subject == own.subject) & (fitted.source == own.source)].iloc[0][
            ["s", "c", "k"]
        ]
    )
    mixing, kinds, shares = (store.values(name, place) for name in ("mixing", "kind", "share"))
    removed = [int(each.split()[0]) for each in overview.repairs.removed[row].split(", ")]
    shown = sorted(removed, key=lambda k: -shares[k])[:MOST_MAPS]
    maps = mixing[:, shown] - np.nanmean(mixing[:, shown], axis=0)
    maps /= maps[np.nanargmax(np.abs(maps), axis=0), range(len(shown))]
    labels = [f"{k}: {kinds[k]}, {100 * shares[k]:.0f} %" for k in shown]
    values = xr.DataArray(maps, {"channel": overview.channels, "component": labels})
    title = f"Removed from {_tail(own.file, 28)}" + "\n(simulated data)" * overview.study.simulated
    return scalp(values, title=title, label="weight, against the average")
