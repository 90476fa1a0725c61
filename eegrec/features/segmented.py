"""A store of recordings, cut into segments once for all that is computed from it."""

from typing import NamedTuple

from eegrec.features.segments import Segments
from eegrec.store.spans import stored_spans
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
        self.spans = stored_spans(self.source)
        self.cells = self._cut()  # by the indices of subject and condition
        self.longest = max(segment.length for cell in self.cells.values() for segment in cell)

    def _cut(self) -> dict[tuple[int, int], list[Segment]]:
        cells: dict[tuple[int, int], list[Segment]] = {}
        for cell, span, start, length, onset, group, source in self.spans:
            cells.setdefault(cell, []).extend(
                Segment(span, start + offset, size, onset + offset / self.sfreq, group, source)
                for offset, size in self.rules.cut(length, self.sfreq)
            )
        return cells
