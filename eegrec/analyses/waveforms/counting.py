"""One pass over all segments: held-out predictions, and the store of waveform counts."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from eegrec.analyses.analysis import Work
from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.waveforms.coder import Coder
from eegrec.analyses.waveforms.fitting import WHOLE, Fit, Fits
from eegrec.analyses.waveforms.options import WAVEFORMS
from eegrec.analyses.waveforms.screening import Screened
from eegrec.analyses.waveforms.training import Rows
from eegrec.features.family import OK
from eegrec.features.writing import segments_layout
from eegrec.store.layout import Unit
from eegrec.store.preparing import prepare
from eegrec.store.store import Store

_NO_MODEL = "no model"


class Counted(NamedTuple):
    """Of a patient's rows. All but the odds come from the first classifier's whole codebooks."""

    odds: dict[tuple[str, str], Floats]  # by validation and classifier
    counts: Floats  # (row, waveform of both codebooks)
    examples: Floats  # (example, 6): waveform, distance, subject, condition, start, shift


class _Share(NamedTuple):
    """A patient's rows within one unit of the store."""

    rows: Rows
    offsets: Integers  # in the unit
    coder: Coder
    held_out: list[tuple[tuple[str, str], Integers, Fit]]


def count_patients(work: Work, cohort: Screened, fits: list[Fits]) -> list[Counted]:
    first, store = cohort.options.classifiers[0], work.folder.features(WAVEFORMS)
    most = max((each.models[WHOLE][first].coder.codebooks.shape[1] for each in fits), default=1)
    layout, _ = segments_layout(
        work.cut,
        work.cut.conditions,
        {"waveform": list(range(most))},
        {"family": WAVEFORMS, **cohort.options.model_dump(), "models": work.key},
    )
    prepare(store, layout, warn=lambda note: work.workers.console.warn(f"{WAVEFORMS}: {note}"))
    store.set_complete(False)
    owner = {
        s: k for k, each in enumerate(cohort.patients) for s in set(each.rows.places[:, 0].tolist())
    }
    jobs, takers = [], []
    for unit in layout.units:
        subject, condition, block = unit.place
        start, share = block * layout.block, None
        if subject in owner:
            patient, own = cohort.patients[owner[subject]], fits[owner[subject]]
            at = np.flatnonzero(
                (patient.rows.places[:, :2] == [subject, condition]).all(axis=1)
                & (patient.segments // layout.block == block)
            )
            held_out = [
                ((validation, name), np.flatnonzero(fold[at] == k), fit)
                for validation, fold in own.folds.items()
                for k in np.unique(fold[at]).tolist()
                for name, fit in own.models[validation, k].items()
            ]
            if len(at):
                coder = own.models[WHOLE][first].coder
                share = _Share(patient.rows.take(at), patient.segments[at] - start, coder, held_out)
        takers.append(owner[subject] if share else None)
        jobs.append(
            (store, unit, cohort.status[subject, condition, start:][: unit.size], most, share)
        )
    found = work.workers.run(WAVEFORMS, _count, jobs)
    store.set_complete(True)
    return [
        _joined([part for part, taker in zip(found, takers, strict=True) if part and taker == k])
        for k in range(len(fits))
    ]


def _count(
    store: Store, unit: Unit, status: np.ndarray, most: int, share: _Share | None
) -> Counted | None:
    values, found = np.full((unit.size, 2, most), np.nan), None
    if share:
        found, size = _apply(share), share.coder.codebooks.shape[1]
        values[share.offsets, :, :size] = found.counts.reshape(-1, 2, size)
    status = np.where((status == OK) & (share is None), _NO_MODEL, status)[:, None].repeat(2, 1)
    store.write(unit, {"features": values, "status": status}, Counter(status.flat).most_common())
    return found


def _apply(share: _Share) -> Counted:
    segments = list(share.rows.signals())
    odds: dict[tuple[str, str], Floats] = {}
    for name, at, fit in share.held_out:
        counts = fit.coder.matches([segments[k] for k in at])[2]
        odds.setdefault(name, np.empty(len(segments)))[at] = fit.rule.odds(counts)
    matches, owners, counts = share.coder.matches(segments)
    places = share.rows.places[owners, :3]
    places[:, 2] += share.coder.window * (np.arange(len(owners)) - np.searchsorted(owners, owners))
    size = share.coder.codebooks.shape[1]
    examples = [
        np.column_stack([book * size + each.labels, each.distances, places, each.shifts])
        for book, each in enumerate(matches)
    ]
    return Counted(odds, counts, _extremes(np.concatenate(examples)))


def _extremes(examples: Floats) -> Floats:
    """The nearest and the farthest window of each waveform, in each class."""
    examples = examples[np.lexsort([examples[:, 1], examples[:, 3], examples[:, 0]])]
    changes = np.diff(examples[:, [0, 3]], axis=0).any(axis=1)
    return examples[np.r_[True, changes] | np.r_[changes, True]]


def _joined(parts: list[Counted]) -> Counted:
    """Units, like rows, are in the order of subject, condition and time."""
    return Counted(
        {name: np.concatenate([part.odds[name] for part in parts]) for name in parts[0].odds},
        np.concatenate([part.counts for part in parts]),
        _extremes(np.concatenate([part.examples for part in parts])),
    )
