"""A store of recordings, cut into segments once for all that is computed from it."""

from typing import NamedTuple

import numpy as np

from eegrec.features.segments import Segments
from eegrec.store.store import Store


class Segment(NamedTuple):
    span: int
    start: int  # its first index along `time`
    length: int
    onset: float
    group: str
    source: str
    rejected: tuple[int, ...] = ()  # channels, once the segments have been screened


class Segmented:
    def __init__(self, store: Store, rules: Segments) -> None:
        self.store, self.rules, self.source = store, rules, store.open()
        self.sfreq: float = self.source.attrs["sfreq"]
        self.subjects, self.conditions, self.channels = (
            self.source[dim].values.tolist() for dim in ("subject", "condition", "channel")
        )
        self.cells = self._cut()  # by the indices of subject and condition
        self.longest = max(segment.length for cell in self.cells.values() for segment in cell)

    def _cut(self) -> dict[tuple[int, int], list[Segment]]:
        starts, lengths, onsets, groups, sources = (
            self.source[f"span_{column}"].values
            for column in ("start", "length", "onset", "group", "source")
        )
        cells: dict[tuple[int, int], list[Segment]] = {}
        for subject, condition, span in np.argwhere(lengths).tolist():
            at = subject, condition, span
            start, onset = int(starts[at]), onsets[at]
            cells.setdefault((subject, condition), []).extend(
                Segment(
                    span, start + offset, size, onset + offset / self.sfreq, groups[at], sources[at]
                )
                for offset, size in self.rules.cut(int(lengths[at]), self.sfreq)
            )
        return cells
