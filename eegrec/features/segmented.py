"""A store of recordings, cut into segments once for all that is computed from it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegrec.features.segments import Extent, Segments
from eegrec.store.spans import stored_spans
from eegrec.store.store import Store

Cell = tuple[int, int]  # the indices of a subject and a condition
_DEAD = 0.25  # of a segment. Dropouts for longer leave the channel no value there


class Segment(NamedTuple):
    span: int
    start: int  # its first index along `time`
    length: int
    onset: float
    group: str
    source: str
    rejected: tuple[int, ...] = ()  # channels, once the segments have been screened
    flat: tuple[int, ...] = ()  # channels that recorded nothing for too much of it


class Segmented:
    def __init__(self, store: Store, rules: Segments) -> None:
        self.store, self.rules, self.source = store, rules, store.open()
        self.sfreq: float = self.source.attrs["sfreq"]
        self.subjects, self.conditions, self.channels = (
            self.source[dim].values.tolist() for dim in ("subject", "condition", "channel")
        )
        self.spans, self.marks = stored_spans(self.source), store.marks()
        self.cells = self._cut()
        self.longest = max(segment.length for cell in self.cells.values() for segment in cell)
        self._find_flat_channels()

    def _cut(self) -> dict[Cell, list[Segment]]:
        cells: dict[Cell, list[Segment]] = {}
        extents = [Extent(s.cell, s.source, s.group, s.length) for s in self.spans]
        cuts = zip(self.spans, self.rules.of_spans(extents, self.sfreq), strict=True)
        for (cell, span, start, _, onset, group, source), own in cuts:
            cells.setdefault(cell, []).extend(
                Segment(span, start + offset, size, onset + offset / self.sfreq, group, source)
                for offset, size in own
            )
        return cells

    def _find_flat_channels(self) -> None:
        """Note the channels whose dropouts spoil a segment. Automatic rejection bears none."""
        dropouts = defaultdict[tuple[Cell, int], list[list[int]]](list)
        rows = {name.casefold(): row for row, name in enumerate(self.channels)}
        for place, mark in self.marks.items():
            for name, *edges in mark.get("dropouts", ()):
                dropouts[place[:2], rows[name.casefold()]].append(edges)
        for (cell, row), found in sorted(dropouts.items()):
            segments, edges = self.cells[cell], np.array(sorted(found))
            starts, lengths = (np.array([s[k] for s in segments], int) for k in (1, 2))
            lost = np.c_[np.zeros(len(edges)), np.diff(edges)].cumsum()  # by each of the edges
            before, after = np.interp([starts, starts + lengths], edges.ravel(), lost)
            strict = self.rules.reject and not self.rules.exempts(self.subjects[cell[0]])
            for k in np.flatnonzero(after - before > (0 if strict else _DEAD * lengths)):
                segments[k] = segments[k]._replace(flat=(*segments[k].flat, row))


def read_segments(store: Store, cell: Cell, segments: Sequence[Segment]) -> Iterator[NDArray[Any]]:
    """Give each segment's signal. Neighbours are read at once, and long skips are not read."""
    starts = np.array([each.start for each in segments])
    skips = np.flatnonzero(np.diff(starts) > 4 * max(each.length for each in segments)) + 1
    for run in np.split(np.arange(len(segments)), skips):
        first, last = segments[run[0]], segments[run[-1]]
        signal = store.read(*cell, first.start, last.start + last.length)
        for k in run:
            yield signal[:, segments[k].start - first.start :][:, : segments[k].length]
