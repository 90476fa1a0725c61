"""Apply stored codebooks and their classifier to a store of new recordings."""

from typing import Any

import numpy as np

from eegrec.analyses.analysis import Record, Scored
from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.waveforms.classifiers import Rule
from eegrec.analyses.waveforms.coder import Coder, signals, status_of
from eegrec.analyses.waveforms.screening import EVERYONE
from eegrec.cluster.workers import Workers
from eegrec.errors import InputError
from eegrec.features.family import OK
from eegrec.features.segmented import Segmented
from eegrec.features.segments import Segments
from eegrec.messages import listing
from eegrec.store.store import Store

_SEGMENTS = 32  # in one task


def waveform_scores(cut: Segmented, stored: Record, workers: Workers) -> Scored:
    """Of each clean segment."""
    store, subjects, channels = cut.store, cut.subjects, cut.channels
    models = [_model_of(subject, stored["subjects"], workers) for subject in subjects]
    for subject, name in enumerate(subjects):
        first = min(condition for own, condition in cut.cells if own == subject)
        _check_channels(name, models[subject], channels, store.read(subject, first, 0, 1))
    jobs, labels, live = [], [], []
    for (subject, condition), found in cut.cells.items():
        places = np.array([(subject, condition, each.start, each.length) for each in found])
        labels += [(subjects[subject], cut.conditions[condition], k) for k in range(len(found))]
        used = set(map(channels.index, models[subject]["channels"]))
        live += [used.isdisjoint(each.flat) for each in found]
        for first in range(0, len(places), _SEGMENTS):
            part = places[first : first + _SEGMENTS]
            jobs.append((store, part, channels, models[subject], cut.rules, stored["sfreq"]))
    odds = np.concatenate(workers.run("waveforms", _odds, jobs))
    kept = np.flatnonzero(~np.isnan(odds) & live)
    return Scored(stored["classes"], [labels[k] for k in kept], np.outer(odds[kept], [0, 1]))


def _check_channels(name: str, model: dict[str, Any], channels: list[str], sample: Any) -> None:
    """A flat run never blanks a span's first sample, so NaN there is a channel that it lacks."""
    if lacking := [c for c in model["channels"] if np.isnan(sample[channels.index(c), 0])]:
        raise InputError(
            f"{name} lacks {listing(lacking)}, which the spatial filters need; fit a model without "
            "(clean.exclude)"
        )


def _model_of(subject: str, models: dict[str, Any], workers: Workers) -> dict[str, Any]:
    named = {name.casefold(): model for name, model in models.items()}
    if model := named.get(subject.casefold(), named.get(EVERYONE)):
        return model
    if len(models) > 1:
        raise InputError(
            f"{subject} has no model, only {listing(models)}; name the patient, as with "
            "--set input.subject=NAME"
        )
    [(name, model)] = models.items()
    workers.console.warn(f"{subject} is classified by the model of {name}, which suits no one else")
    return model


def _odds(
    store: Store,
    places: Integers,
    channels: list[str],
    model: dict[str, Any],
    rules: Segments,
    sfreq: float,
) -> Floats:
    coder = Coder.from_json(model)
    rule = Rule(np.array(model["weights"]), model["intercept"], model["windows"])
    used, odds = [channels.index(name) for name in model["channels"]], np.full(len(places), np.nan)
    for index, signal in enumerate(signals(store, places, len(channels))):
        if (
            status_of(signal, rules, sfreq, coder.window) == OK
            and (np.ptp(signal[used], axis=1) > 0).all()
        ):
            odds[index] = rule.odds(coder.matches([signal[used]])[2])[0]
    return odds
