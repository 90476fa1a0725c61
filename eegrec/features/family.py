"""What a feature family provides, and the screening of series that all families share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.settings import Settings

OK, MISSING, GAP, FLAT, TOO_SHORT = "ok", "missing", "gap", "flat", "too short"
REJECTED = "rejected"
_HUGE = 1e140  # beyond this, sums of squares overflow: as unusable as infinity


@dataclass(frozen=True)
class Extractor:
    """A family's settings, resolved for one sampling rate."""

    measure: Callable[[NDArray[np.float64]], NDArray[np.float64]]
    """The values of one finite series that varies and is long enough."""
    labels: dict[str, list[Any]]
    """The dimensions of those values, each with its labels."""
    settings: dict[str, Any]
    """All that decides the values, as JSON, with lengths in samples."""
    shortest: int
    """The fewest samples that give values."""
    undefined: str
    """The status of a series for which `measure` gives some NaN."""
    check_length: Callable[[int], None] = lambda length: None
    """Raises `InputError` for a series too long to analyse."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.labels.values())

    def extract(self, signals: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """Values and a status for each series along the last axis, each taken on its own."""
        values = np.full(signals.shape[:-1] + self.shape, np.nan)
        status = np.empty(signals.shape[:-1], object)
        for index in np.ndindex(status.shape):
            series, status[index] = self.screen(signals[index])
            if status[index] == OK:
                values[index] = self.measure(series)
                if np.isnan(values[index]).any():
                    status[index] = self.undefined
        return values, status

    def screen(self, signal: NDArray[Any]) -> tuple[NDArray[np.float64], str]:
        """The series without the NaN at its ends, where nothing was recorded, and its status."""
        recorded = np.flatnonzero(~np.isnan(signal))
        if not len(recorded):
            return np.empty(0), MISSING
        series = np.array(signal[recorded[0] : recorded[-1] + 1], np.float64)
        if not (np.abs(series) < _HUGE).all():
            return series, GAP
        if len(series) < self.shortest:
            return series, TOO_SHORT
        return series, FLAT if series.min() == series.max() else OK


class Family(Settings):
    """The settings of one feature set."""

    family: str

    @abstractmethod
    def resolve(self, sfreq: float | None) -> Extractor:
        """Raises `InputError` if the settings are impossible at this sampling rate."""
