"""The signals that can be looked at: those of a store, or of one file. They are read lazily."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError, about
from eegrec.recordings.finding.sources import NO_CONDITION, File, Input
from eegrec.recordings.finding.walk import stem
from eegrec.recordings.survey import open_file
from eegrec.store.store import Store


class Stretch(NamedTuple):
    """A span, with a way to its samples."""

    source: str
    onset: float  # seconds in its file
    first: int
    length: int
    load: Callable[[int, int], NDArray[Any]]

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        """(channel, time), counted from its own start."""
        start, stop = (self.first + min(max(each, 0), self.length) for each in (start, stop))
        return np.asarray(self.load(start, stop), np.float64)


class Signals(Protocol):
    subjects: list[str]
    conditions: list[str]
    channels: list[str]
    sfreq: float
    simulated: bool

    def stretches(self, subject: int, condition: int) -> list[Stretch]: ...


class FileSignals:
    def __init__(self, path: Path, options: Input) -> None:
        with about(path):
            self._name, (self._contents, self._load) = path.name, open_file(File(path), options)
        self.subjects, self.conditions = [stem(path.name)], [NO_CONDITION]
        self.channels, self.sfreq = self._contents.channels, self._contents.sfreq
        self.simulated = self._contents.simulated

    def stretches(self, subject: int, condition: int) -> list[Stretch]:
        return [
            Stretch(self._name, onset, first, length, self._load)
            for first, length, onset in self._contents.stretches
        ]


class StoredSignals:
    def __init__(self, store: Store) -> None:
        self.data = store.open(unfinished=True)
        self.subjects, self.conditions, self.channels = (
            self.data[dim].values.tolist() for dim in ("subject", "condition", "channel")
        )
        self.sfreq, self.simulated = self.data.attrs["sfreq"], self.data.attrs["simulated"]

    def stretches(self, subject: int, condition: int) -> list[Stretch]:
        names = ("source", "onset", "start", "length")
        columns = (self.data.variables[f"span_{k}"][subject, condition].values for k in names)
        load = partial(self._load, subject, condition)
        rows = zip(*(each.tolist() for each in columns), strict=True)
        return [
            Stretch(name, onset, start, size, load) for name, onset, start, size in rows if size
        ]

    def _load(self, subject: int, condition: int, start: int, stop: int) -> NDArray[Any]:
        try:
            return self.data.variables["signal"][subject, condition, :, start:stop].values
        except (ValueError, RuntimeError):  # from whichever codec meets the damage first
            raise InputError("this part of the store is damaged; repeat the run") from None
