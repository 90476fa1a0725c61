"""The segments that one waveform model learns from, and the tasks that fit it.

Every task takes the training rows alone, so nothing that it fits has seen a held-out segment.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegrec.analyses.arrays import Floats, Integers, Labels, Mask
from eegrec.analyses.folds import fewest_groups, group_folds, segment_folds
from eegrec.analyses.scores import matthews
from eegrec.analyses.waveforms.classifiers import Rule, fit_rule
from eegrec.analyses.waveforms.coder import filtered_windows, signals
from eegrec.analyses.waveforms.learning.counts import count_waves
from eegrec.analyses.waveforms.learning.csp import band_covariances
from eegrec.analyses.waveforms.options import Waveforms
from eegrec.errors import InputError
from eegrec.store.store import Store


class Rows(NamedTuple):
    """Segments of a store of recordings."""

    store: Store
    channels: Mask  # those that the model uses
    places: Integers  # (row, 4): subject, condition, start, length
    groups: Labels

    @property
    def y(self) -> Integers:
        return self.places[:, 1]

    def take(self, chosen: Any) -> "Rows":
        return self._replace(places=self.places[chosen], groups=self.groups[chosen])

    def signals(self) -> Iterator[NDArray[np.float32]]:
        return (
            each[self.channels] for each in signals(self.store, self.places, len(self.channels))
        )


def covariance_sums(rows: Rows, trains: Mask, sfreq: float, bands: list[Any]) -> Floats:
    """(training set, class, band, channel, channel), each segment weighted by its length."""
    count = int(rows.channels.sum())
    sums = np.zeros((len(trains), 2, len(bands), count, count))
    for signal, k, among in zip(rows.signals(), rows.y, trains.T, strict=True):
        sums[among, k] += signal.shape[1] * band_covariances(signal, sfreq, bands)
    return sums


def filter_energies(rows: Rows, filters: Floats, sfreq: float, bands: list[Any]) -> Floats:
    """(row, training set, band, class), from filters of (training set, band, class, channel)."""
    return np.array(
        [
            (filters @ band_covariances(each, sfreq, bands) * filters).sum(-1)
            for each in rows.signals()
        ]
    )


class Training:
    """One training set, once its spatial filters are known. Equal keys mean equal windows."""

    def __init__(
        self, key: str, rows: Rows, filters: Floats, window: int, options: Waveforms, paper: bool
    ) -> None:
        self.key, self.rows, self.filters, self.window = key, rows, filters, window
        self.options, self.paper = options, paper

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Training) and self.key == other.key

    def inner_folds(self) -> Integers | None:
        rows, count = self.rows, self.options.inner_folds
        if fewest_groups(np.arange(len(rows.y)) if self.paper else rows.groups, rows.y) < 2:
            return None
        if self.paper:
            return segment_folds(rows.y, count, self.options.seed)
        return group_folds(rows.groups, rows.y, count)

    def search(self, clusters: int, length: int) -> dict[str, list[float]] | None:
        """Each classifier's inner MCC, for each C. None if there are too few windows."""
        y, fold, options = self.rows.y, self.inner_folds(), self.options
        assert fold is not None
        odds = {
            name: np.zeros((len(options.penalties(name)), len(y))) for name in options.classifiers
        }
        for index in np.unique(fold):
            train = fold != index
            try:
                counts = self._learn(train, clusters, length)[1]
            except InputError:
                return None
            for name, found in odds.items():
                for place, penalty in enumerate(options.penalties(name)):
                    rule = fit_rule(name, penalty, counts[train], y[train])
                    found[place, ~train] = rule.odds(counts[~train])
        return {
            name: [
                matthews(np.bincount(2 * y + (each > 0), minlength=4).reshape(2, 2).astype(float))
                for each in found
            ]
            for name, found in odds.items()
        }

    def fit(
        self, clusters: int, length: int, penalties: dict[str, float | None]
    ) -> tuple[Floats, dict[str, Rule]]:
        y = self.rows.y
        codebooks, counts = self._learn(np.ones(len(y), bool), clusters, length)
        return codebooks, {name: fit_rule(name, C, counts, y) for name, C in penalties.items()}

    def _learn(self, train: Mask, clusters: int, length: int) -> tuple[Floats, Floats]:
        """Codebooks of the `train` rows, and the counts of all rows."""
        from eegrec.analyses.waveforms.learning.kmeans import ShiftInvariantKMeans

        (windows, owners), options = _windows(self), self.options
        learner = ShiftInvariantKMeans(
            clusters,
            length,
            init=options.init,
            n_init=options.n_init,
            tol=options.tol,
            random_state=options.seed,
        )
        books = [
            learner.fit(own[(train & (self.rows.y == k))[owners]]).cluster_centers_
            for k, own in enumerate(windows)
        ]
        counts = [count_waves(own, owners, book) for own, book in zip(windows, books, strict=True)]
        return np.array(books), np.hstack(counts)


@lru_cache(1)
def _windows(training: Training) -> tuple[NDArray[Any], Integers]:
    return filtered_windows(training.rows.signals(), training.filters, training.window)


def candidates(clusters: list[int], lengths: list[int]) -> list[tuple[int, int]]:
    """From the simplest on, which wins among equals."""
    return sorted(set(product(clusters, lengths)))
