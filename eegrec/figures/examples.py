"""The report's examples: for each set of recurrence features, a segment of each condition."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr

from eegrec.features.family import NO_LINES, OK, Family
from eegrec.features.recorded import blocks
from eegrec.features.recurrence import Recurrence, scaled
from eegrec.features.states import Series, Stft
from eegrec.figures.section import Picture, Section
from eegrec.figures.signals import recurrence_figure, spectra
from eegrec.figures.study import Study

_CONDITIONS = 6


def examples(study: Study, families: Mapping[str, Family]) -> Section:
    pictures = (
        picture
        for name, family in families.items()
        if isinstance(family, Recurrence) and not family.across_channels
        for picture in _pictures(study, name, family)
    )
    return Section(pictures, details="figures/examples.html")


def _pictures(study: Study, name: str, family: Recurrence) -> Iterator[Picture]:
    store, sfreq = study.stores[name], study.recordings.attrs["sfreq"]
    for place in _chosen(store):
        segment, file = store.isel(place), f"{name}-{place['condition'] + 1}"
        signal = _signal(study, place, segment)
        labels = ", ".join(str(segment[dim].values) for dim in ("subject", "condition", "channel"))
        title = f"{name}: {labels}" + "\n(simulated data)" * study.simulated
        draw = partial(recurrence_figure, signal, sfreq, family, title)
        yield Picture("recurrence", file, f"Recurrence plot of {labels}, {name} states", draw)
        if isinstance(family.states, Stft) and not family.bands:
            series = scaled(signal, family.scale)
            draw = partial(spectra, series, states=family.states, title=title, sfreq=sfreq)
            yield Picture("spectra", file, f"Spectra of {labels} at neighbouring times", draw)


def _signal(study: Study, place: dict[str, int], segment: xr.Dataset) -> Series:
    subject, condition, sfreq = (
        place["subject"],
        place["condition"],
        study.recordings.attrs["sfreq"],
    )
    span = study.recordings.isel(subject=subject, condition=condition, span=int(segment.span))
    start = int(span.span_start) + round(float(segment.onset - span.span_onset) * sfreq)
    stop = start + round(float(segment.duration) * sfreq)
    signal = study.folder.recordings.read(subject, condition, start, stop)
    return signal[place["channel"]].astype(float)


def _chosen(store: xr.Dataset) -> Iterator[dict[str, int]]:
    """A segment for each condition: of one channel (O1 if it will do), from few subjects."""
    usable = [OK, NO_LINES]
    parts = (np.isin(block.astype(object), usable) for _, block in blocks(store.status))
    first = np.concatenate([np.where(each.any(axis=2), each.argmax(axis=2), -1) for each in parts])
    merit = 2 * (first >= 0).sum(axis=1) + (store.channel.values == "O1")
    channel = int(merit.max(axis=0).argmax())
    for condition in np.flatnonzero((first[..., channel] >= 0).any(axis=0))[:_CONDITIONS].tolist():
        found = first[:, condition, channel]
        subject = int((merit[:, channel] * (found >= 0)).argmax())
        segment = int(found[subject])
        yield {"subject": subject, "condition": condition, "segment": segment, "channel": channel}
