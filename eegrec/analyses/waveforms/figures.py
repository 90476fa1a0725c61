"""Figures of learned waveforms. `subject` is a patient with a model; by default the first."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eegrec.analyses.analysis import Record
from eegrec.analyses.waveforms.coder import Coder
from eegrec.analyses.waveforms.options import WAVEFORMS
from eegrec.errors import InputError
from eegrec.figures.study import Out, Study
from eegrec.figures.style import canvas, colour, open_axes, with_legend
from eegrec.settings import choose, seconds

_TOP = 3
_BINS = 12  # of the preictal time


def waveforms(out: Out, subject: str | None = None, condition: str | None = None) -> Figure:
    """The waveforms most tied to a class, by default the second, in the order of their χ².

    Beside each are the nearest and the farthest of its windows, with the matched piece marked.
    """
    study = Study.of(out)
    patient, classes = _patient(study, subject), study.recordings.condition.values.tolist()
    condition = choose(condition or classes[1], classes, "condition")
    top = top_waveforms(patient, condition)
    if not top:
        raise InputError(f"no waveform is commoner in {condition}; choose the other class")
    first = study.recipe["waveforms"]["classifiers"][0]
    model = study.stored(f"{WAVEFORMS}-{first}")["subjects"][patient["subject"]]
    coder, sfreq = Coder.from_json(model), study.recordings.attrs["sfreq"]
    present = study.recordings.channel.values.tolist()
    used, ink = (
        [present.index(name) for name in model["channels"]],
        colour(classes.index(condition)),
    )
    figure = canvas(
        _title(patient, f"commoner in {condition}"), 1.3 + 1.15 * len(top), study.simulated
    )
    grid = figure.subplots(len(top), 3, sharex="col", squeeze=False, width_ratios=[1, 1.3, 1.3])
    for row, (rank, entry) in zip(grid, top, strict=True):
        book = classes.index(entry["codebook"])
        shape = coder.codebooks[book, entry["waveform"]]
        open_axes(row[0]).plot(np.arange(len(shape)) / sfreq, 1e6 * shape, color=ink)
        row[0].set_title(f"no. {rank}, χ² {entry['chi2']:,.0f}", fontsize=9)
        row[0].set_ylabel("µV", fontsize=9)
        for axes, kind in zip(row[1:], ("nearest", "farthest"), strict=True):
            at = entry[kind]
            signal = study.folder.recordings.read(
                at["subject"], at["condition"], at["start"], at["start"] + coder.window
            )
            window, time = 1e6 * coder.filters[book] @ signal[used], np.arange(coder.window) / sfreq
            piece = slice(at["shift"], at["shift"] + len(shape))
            open_axes(axes).plot(time, window, color="0.6", linewidth=0.7)
            axes.plot(time[piece], window[piece], color=ink, linewidth=1.3)
            axes.set_title(f"{kind}, {at['distance']:.2f}", fontsize=9)
    for axes in grid.flat:
        axes.tick_params(labelsize=8)
        axes.locator_params(nbins=3)
    for axes in grid[-1]:
        axes.set_xlabel("Time (s)", fontsize=9)
    return figure


def occurrences(out: Out, subject: str | None = None) -> Figure:
    """How often the top preictal waveforms occur, against the time to the seizure's onset."""
    study = Study.of(out)
    patient, spans = _patient(study, subject), study.recordings
    if "span_seizure" not in spans:
        raise InputError(f"{study.folder.path}: that run has no onsets; it needs input.timeline")
    store = study.folder.features(WAVEFORMS).open().isel(condition=1)
    onsets = spans.span_seizure.isel(condition=1, span=store.span.clip(0).reset_coords(drop=True))
    minutes = (store.onset + store.duration / 2 - onsets.variable) / 60
    mine = (store.subject == patient["subject"]) | (not patient["subject"])
    start, stop = map(seconds, study.recipe["input"]["timeline"]["preictal"])
    edges = np.linspace(start, stop, _BINS + 1) / 60
    top = top_waveforms(patient, store.condition.item())
    if not top:
        raise InputError("no waveform is commoner before seizures; there is nothing to draw")
    figure = canvas(_title(patient, "before the onset"), 3.4, study.simulated)
    axes, handles = open_axes(figure.add_subplot()), {}
    for index, (rank, entry) in enumerate(top):
        counts = store.features.sel(channel=entry["codebook"]).where(mine)
        found, total = (
            _binned(minutes, each, edges)
            for each in (counts.sel(waveform=entry["waveform"]), counts.sum("waveform"))
        )
        shares = 100 * found / np.where(total > 0, total, np.nan)
        [handles[f"no. {rank}"]] = axes.plot(
            (edges[1:] + edges[:-1]) / 2, shares, ".-", color=colour(index + 1)
        )
        level = 100 * entry["occurrences"][0] / patient["windows"][0]
        axes.axhline(level, color=colour(index + 1), linestyle=":")
    axes.set(
        xlabel="Minutes from the onset (dotted: interictal)",
        ylabel="Windows (%)",
        xlim=(edges[0], 0),
    )
    axes.set_ylim(bottom=0)
    return with_legend(figure, list(handles.values()), list(handles))


def _binned(minutes: xr.DataArray, counts: xr.DataArray, edges: Any) -> Any:
    known = minutes.notnull().values
    return np.histogram(minutes.values[known], edges, weights=counts.fillna(0).values[known])[0]


def top_waveforms(patient: Record, condition: str) -> list[tuple[int, Record]]:
    """Each with its rank among those of both classes."""
    ranked = enumerate(patient["ranking"], 1)
    return [pair for pair in ranked if pair[1]["commoner_in"] == condition and pair[1]["chi2"]][
        :_TOP
    ]


def _patient(study: Study, subject: str | None) -> Record:
    patients = {
        each["subject"]: each for each in (study.results["waveforms"] or {}).get("subjects", ())
    }
    if not patients:
        raise InputError(f"{study.folder.path}: that run learned no waveforms; see [waveforms]")
    return patients[choose(subject or next(iter(patients)), patients, "subject")]


def _title(patient: Record, what: str) -> str:
    return f"{patient['subject']}\n{what}".strip()
