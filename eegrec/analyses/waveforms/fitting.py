"""Fit one patient's filters, codebooks and classifiers: in each fold, and to all the groups."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.folds import group_folds, segment_folds, thinned
from eegrec.analyses.naming import PAPER
from eegrec.analyses.waveforms.classifiers import Rule
from eegrec.analyses.waveforms.coder import Coder
from eegrec.analyses.waveforms.learning.csp import band_merits, extreme_filters
from eegrec.analyses.waveforms.screening import Patient, Screened
from eegrec.analyses.waveforms.training import Rows, Training, covariance_sums, filter_energies
from eegrec.cluster.workers import Workers
from eegrec.errors import InputError
from eegrec.store.fingerprints import fingerprint

WHOLE = ("", 0)  # the training set that holds nothing out
_PARTS = 8  # tasks that share one pass over the training segments

Choice = tuple[int, int, float | None]  # k, P and C


class Fit(NamedTuple):
    coder: Coder
    rule: Rule
    choice: dict[str, Any]


class Fits(NamedTuple):
    folds: dict[str, Integers]  # by validation
    models: dict[tuple[str, int], dict[str, Fit]]  # by validation and fold, then by classifier
    areas: dict[str, float]  # of each band, in the whole set
    search: list[dict[str, Any]]  # likewise


def fit_patient(patient: Patient, cohort: Screened, key: str, workers: Workers) -> Fits:
    rows, options, sizes = patient.rows, cohort.options, cohort.sizes
    folds = {
        name: segment_folds(rows.y, options.folds, options.seed)
        if name == PAPER
        else group_folds(rows.groups, rows.y, options.folds)
        for name in options.validations
    }
    sets = [WHOLE, *((name, k) for name, fold in folds.items() for k in np.unique(fold).tolist())]
    kept = thinned(rows.groups, rows.y, options.max_segments)
    sample = rows.take(kept)
    trains = np.array([folds[name][kept] != k if name else kept >= 0 for name, k in sets])
    spatial = _spatial(sample, trains, cohort, workers)
    trainings = [
        Training(
            fingerprint(key, patient.name, each),
            sample.take(train),
            filters,
            sizes.window,
            options,
            each[0] == PAPER,
        )
        for each, train, (filters, _, _) in zip(sets, trains, spatial, strict=True)
    ]
    searched = _search(trainings, cohort, workers)
    penalties: dict[tuple[int, int, int], dict[str, float | None]] = defaultdict(dict)
    for index, merits in enumerate(searched):
        for name in options.classifiers:
            clusters, length, penalty = _best(merits, name, cohort)
            penalties[index, clusters, length][name] = penalty
    jobs = [(trainings[index], *size, chosen) for (index, *size), chosen in penalties.items()]
    try:
        fitted = workers.run("codebooks", Training.fit, jobs)
    except InputError as error:
        raise InputError(f"{patient.name or 'waveforms'}: waveforms.clusters: {error}") from None
    models: dict[tuple[str, int], dict[str, Fit]] = defaultdict(dict)
    for ((index, clusters, length), chosen), (books, rules) in zip(
        penalties.items(), fitted, strict=True
    ):
        filters, band, _ = spatial[index]
        coder = Coder(filters, books, sizes.window)
        for name, rule in rules.items():
            choice = {"band": band, "clusters": clusters, "length": length, "C": chosen[name]}
            models[sets[index]][name] = Fit(coder, rule, choice)
    search = [
        {
            "clusters": clusters,
            "length": length,
            "mcc": {name: max(each) for name, each in mccs.items()},
        }
        for (clusters, length), mccs in searched[0].items()
    ]
    return Fits(folds, dict(models), spatial[0][2], search)


def _spatial(
    rows: Rows, trains: Mask, cohort: Screened, workers: Workers
) -> list[tuple[Floats, str | None, dict[str, float]]]:
    """For each training set: the filters, their band, and the merit of every band."""
    if rows.channels.sum() == 1:
        return [(np.ones((2, 1)), None, {})] * len(trains)
    names, shared = (
        list(cohort.sizes.bands),
        (cohort.source.attrs["sfreq"], [*cohort.sizes.bands.values()]),
    )
    parts = np.array_split(np.arange(len(rows.y)), min(_PARTS, len(rows.y)))
    jobs = [(rows.take(part), trains[:, part], *shared) for part in parts]
    lengths = trains @ (rows.places[:, 3:] * (rows.y[:, None] == [0, 1]))
    means = sum(workers.run("covariances", covariance_sums, jobs)) / lengths[..., None, None, None]
    filters = np.array(
        [
            [extreme_filters(band, cohort.options.shrinkage) for band in each.swapaxes(0, 1)]
            for each in means
        ]
    )
    passes = [(rows.take(part), filters, *shared) for part in parts]
    energies = np.concatenate(workers.run("bands", filter_energies, passes))
    merits = (band_merits(energies[train, k], rows.y[train]) for k, train in enumerate(trains))
    return [
        (own[best], names[best], dict(zip(names, areas.tolist(), strict=True)))
        for own, (best, areas) in zip(filters, merits, strict=True)
    ]


def _search(
    trainings: list[Training], cohort: Screened, workers: Workers
) -> list[dict[tuple[int, int], dict[str, list[float]]]]:
    options, grid = cohort.options, cohort.sizes.grid
    choices = len(grid) * max(len(options.penalties(name)) for name in options.classifiers)
    able = [each for each in trainings if each.inner_folds() is not None]
    if choices > 1 and len(able) < len(trainings):
        workers.console.warn(
            "waveforms: a training set with one group of a class cannot search, and takes the "
            "fewest clusters, the shortest length and the first C"
        )
    jobs = [(each, *size) for each in able for size in grid if choices > 1]
    names = [(each.key, *size) for each, *size in jobs]
    merits: dict[Training, dict[tuple[int, int], Any]] = {each: {} for each in trainings}
    for (training, clusters, length), found in zip(
        jobs, workers.run("search", Training.search, jobs, kept=names), strict=True
    ):
        if found:
            merits[training][clusters, length] = found
    return list(merits.values())


def _best(
    merits: dict[tuple[int, int], dict[str, list[float]]], name: str, cohort: Screened
) -> Choice:
    penalties = cohort.options.penalties(name)
    scored = {
        (*size, penalty): round(mcc, 9)
        for size, mccs in merits.items()
        for penalty, mcc in zip(penalties, mccs[name], strict=True)
    }
    return max(scored, key=scored.__getitem__, default=(*cohort.sizes.grid[0], penalties[0]))
