"""Which figures a run's report shows."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eegrec.analyses.contrast import figures as spectra
from eegrec.analyses.models import feature_figures as features
from eegrec.analyses.models import model_figures as models
from eegrec.analyses.models.umap_projection import FEWEST_ROWS, projecting
from eegrec.analyses.waveforms import figures as waveforms
from eegrec.errors import InputError
from eegrec.features.family import NO_LINES, OK
from eegrec.features.recurrence import Recurrence, scaled
from eegrec.features.states import Stft
from eegrec.figures import signals
from eegrec.figures.study import Study

_EXAMPLES = 6  # conditions with a recurrence plot
_HISTOGRAMS = 3  # for each feature set


class Picture(NamedTuple):
    section: str
    name: str  # with the section, of its file; made of nothing but names that suit files
    description: str
    figure: Figure


_Plan = tuple[str, str, str, Callable[[], Figure]]


def pictures(study: Study) -> Iterator[Picture]:
    """A figure that these data do not allow, such as a scalp map without positions, is left out."""
    sets = dict.fromkeys(record["features"] for record in study.honest) or _of_measures(study)
    mapped = [name for name in sets if len(study.table(name).y) >= FEWEST_ROWS]
    tables = [study.table(name).values for name in mapped]
    with projecting(tables, study.recipe["models"]["seed"]) as maps:
        for section, name, description, draw in (
            *_of_models(study),
            *_of_waveforms(study),
            *_of_spectra(study),
            *_of_signals(study),
            *_of_features(study),
        ):
            with suppress(InputError):
                yield Picture(section, name, description, draw())
        for name, points in zip(mapped, maps(), strict=True):
            figure = features.umap_figure(study, name, points)
            yield Picture("umap", name, f"UMAP of the {name} features", figure)


def _of_models(study: Study) -> Iterator[_Plan]:
    yield "accuracy", "", "Accuracy of each model", partial(models.accuracy, study)
    for record in study.honest:
        name = record["name"]
        if record["model"] == study.honest[0]["model"]:
            yield (
                "confusion",
                name,
                f"Confusion matrix of {name}",
                partial(models.confusion, study, name),
            )
            yield (
                "projection",
                name,
                f"Held-out distances from the boundary of {name}",
                partial(models.projection, study, name),
            )
            yield (
                "weights",
                name,
                f"Scalp maps of the weights of {name}",
                partial(models.weights, study, name),
            )
        if "rfe" in record:
            yield (
                "rfe",
                name,
                f"Accuracy of {name} against the number of features",
                partial(models.rfe, study, name),
            )
    for curve in study.results["electrodes"]:
        name = curve["features"]
        yield (
            "electrodes",
            name,
            f"Accuracy of {name} against the number of electrodes",
            partial(models.electrodes, study, name),
        )


def _of_waveforms(study: Study) -> Iterator[_Plan]:
    classes = study.recordings.condition.values.tolist()
    for index, patient in enumerate((study.results["waveforms"] or {}).get("subjects", ()), 1):
        section, name = f"waveforms-{index}", patient["subject"]
        for k in (1, 0):
            draw = partial(waveforms.waveforms, study, name, classes[k])
            yield section, str(k + 1), f"Waveforms that are commoner in {classes[k]}", draw
        draw = partial(waveforms.occurrences, study, name)
        yield section, "occurrences", "Their occurrence against the time to the onset", draw


def _of_spectra(study: Study) -> Iterator[_Plan]:
    if not study.spectral:
        return
    channels = spectra.shown_channels(study)[:_EXAMPLES]
    conditions = study.recordings.condition.values.tolist()[:_EXAMPLES]
    for index, (condition, channel) in enumerate(product(conditions, channels), 1):
        draw = partial(spectra.time_frequency, study, condition, channel)
        yield (
            "time_frequency",
            str(index),
            f"Time-frequency pictures of {condition}, {channel}",
            draw,
        )
    for name in study.spectral:
        draw = partial(spectra.mean_spectrum, study, name)
        yield "mean_spectrum", name, f"Mean spectrum of {name} at {channels[0]}", draw


def _of_measures(study: Study) -> list[str]:
    return [name for name in study.families if name not in study.spectral]


def _of_features(study: Study) -> Iterator[_Plan]:
    for name in _of_measures(study):
        table = study.table(name)
        if not len(table.y):
            continue
        labels = list(dict.fromkeys(features.column_labels(table.columns)))
        if len(labels) > 2 * _HISTOGRAMS and len(table.classes) > 1:
            sizes = features.effect_sizes(table)
            labels = (
                features.strongest(sizes, table.columns, _HISTOGRAMS).label.values.tolist()
                or labels
            )
        for index, label in enumerate(labels[:_HISTOGRAMS], 1):
            yield (
                "histograms",
                f"{name}-{index}",
                f"Histograms of {name} {label}",
                partial(features.histograms, study, name, label),
            )
        yield (
            "effects",
            name,
            f"Scalp maps of the effects in {name}",
            partial(features.effects, study, name),
        )


def _of_signals(study: Study) -> Iterator[_Plan]:
    spans = study.recordings
    sfreq = spans.attrs["sfreq"]
    for name, family in study.families.items():
        if not isinstance(family, Recurrence) or family.across_channels:
            continue
        store = study.stores[name]
        for subject, condition, index, channel in _examples(store):
            segment = store.isel(
                subject=subject, condition=condition, segment=index, channel=channel
            )
            span = spans.isel(subject=subject, condition=condition, span=int(segment.span))
            start = int(span.span_start) + round(float(segment.onset - span.span_onset) * sfreq)
            stop = start + round(float(segment.duration) * sfreq)
            signal = study.folder.recordings.read(subject, condition, start, stop)[channel].astype(
                float
            )
            labels = ", ".join(
                str(segment[dim].values) for dim in ("subject", "condition", "channel")
            )
            title, file = (
                f"{name}: {labels}" + "\n(simulated data)" * study.simulated,
                f"{name}-{condition + 1}",
            )
            yield (
                "recurrence",
                file,
                f"Recurrence plot of {labels}, {name} states",
                partial(signals.recurrence_figure, signal, sfreq, family, title),
            )
            if isinstance(family.states, Stft) and not family.bands:
                draw = partial(
                    signals.spectra,
                    scaled(signal, family.scale),
                    states=family.states,
                    title=title,
                    sfreq=sfreq,
                )
                yield "spectra", file, f"Spectra of {labels} at neighbouring times", draw


def _examples(store: xr.Dataset) -> Iterator[tuple[int, int, int, int]]:
    """A segment for each condition: of one channel (O1 if it will do), from few subjects."""
    good = np.isin(store.status.values.astype(object), [OK, NO_LINES])
    merit = 2 * good.any(axis=2).sum(axis=1) + (store.channel.values == "O1")
    channel = int(merit.max(axis=0).argmax())
    for condition in np.flatnonzero(good[..., channel].any(axis=(0, 2)))[:_EXAMPLES].tolist():
        found = good[:, condition, :, channel]
        subject = int((merit[:, channel] * found.any(axis=1)).argmax())
        yield subject, condition, int(found[subject].argmax()), channel
