"""Extractors that do not take one whole series at a time."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.features.doubts import collected
from eegrec.features.family import FLAT, GAP, HUGE, MISSING, OK, TOO_SHORT, Extractor, Undefined

_BATCH = 2**16  # samples, which should fit the cache


@dataclass(frozen=True)
class BatchExtractor(Extractor):
    """Gives `measure` many series as rows, for measures that cost less than a call does."""

    def extract(self, signals: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[Any]]:
        outer, length = signals.shape[:-1], signals.shape[-1]
        signals, count = np.atleast_2d(signals), math.prod(outer)
        values, status = np.empty((count, *self.shape)), np.empty(count, object)
        alone = Extractor(
            **vars(replace(self, measure=lambda series: self.measure(series[None])[0]))
        )
        for first in range(0, count, step := max(1, _BATCH // max(length, 1))):
            at = np.arange(first, min(first + step, count))
            rows = np.asarray(signals[np.unravel_index(at, signals.shape[:-1])], np.float64, "C")
            low, high = rows.min(axis=1, initial=np.inf), rows.max(axis=1, initial=-np.inf)
            usual = (low > -HUGE) & (low < high) & (high < HUGE) & (length >= self.shortest)
            if usual.any():
                values[at[usual]] = found = self.measure(rows if usual.all() else rows[usual])
                lacking = np.isnan(found.reshape(len(found), -1)).any(axis=1)
                status[at[usual]] = np.array([OK, self.undefined], object)[1 * lacking]
            if not usual.all():
                values[at[~usual]], status[at[~usual]] = alone.extract(rows[~usual])
        return values.reshape(outer + self.shape), status.reshape(outer)


@dataclass(frozen=True)
class MaskingExtractor(Extractor):
    """Gives `measure` series with NaN inside, too."""

    def screen(self, signal: NDArray[Any]) -> NDArray[np.float64]:
        series = np.array(signal, np.float64)
        if not len(recorded := np.flatnonzero(~np.isnan(series))):
            raise Undefined(MISSING)
        if not (np.abs(series[recorded]) < HUGE).all():
            raise Undefined(GAP)
        if len(recorded) < self.shortest:
            raise Undefined(TOO_SHORT)
        if not np.ptp(series[recorded]):
            raise Undefined(FLAT)
        return series[recorded[0] : recorded[-1] + 1]


@dataclass(frozen=True)
class PairExtractor(Extractor):
    """Gives `measure` all the usable channels. The others' rows and columns stay NaN."""

    def extract(self, signals: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[Any]]:
        values = np.full(signals.shape[:-1] + self.shape, np.nan)
        status = np.full(signals.shape[:-1], OK, object)
        for index in np.ndindex(status.shape):
            try:
                self.screen(signals[index])
            except Undefined as why:
                status[index] = str(why)
        for index in np.ndindex(status.shape[:-1]):
            if not len(usable := np.flatnonzero(status[index] == OK)):
                continue
            try:
                with collected() as doubts:
                    found = self.measure(self.screen(signals[index][usable]))
            except Undefined as why:
                status[index][usable] = str(why)
                continue
            found = found.reshape(found.shape[:2] + self.shape[1:])
            values[index][np.ix_(usable, usable)] = found
            own = found[range(len(usable)), range(len(usable))].reshape(len(usable), -1)
            status[index][usable[np.isnan(own).any(axis=1)]] = self.undefined
            if doubts:
                status[index][usable] = doubts[0]
        return values, status
