"""Apply a recipe's rules of rejection to every segment, once for all feature sets."""

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from eegrec.cleaning.quality.artefacts import artefacts, levels, sizes
from eegrec.cleaning.quality.windows import (
    SHORTEST,
    Array,
    blocks,
    frequencies,
    reduced,
    sampled,
    starts_in,
    window_size,
)
from eegrec.cluster.workers import Workers
from eegrec.features.segmented import Cell, Segment, Segmented, read_segments
from eegrec.features.segments import Breach, Segments
from eegrec.features.writing import segments_a_unit
from eegrec.store.store import Store

_WINDOWS = 600  # from which a recording's level is taken

Recording = tuple[int, str]  # a subject's index, and a file


class Verdict(NamedTuple):
    breaches: dict[str, Breach]  # of the fixed rules
    artefact: Array  # by channel, under the automatic rule
    live: Array

    @property
    def rejected(self) -> Array:
        """A fixed rule costs every channel."""
        return self.artefact | any(each.channels.any() for each in self.breaches.values())

    @property
    def lost(self) -> bool:
        return bool(self.rejected.any() and self.rejected[self.live].all())


def screen(cut: Segmented, workers: Workers) -> dict[Recording, list[Verdict]]:
    """Marks the channels that `cut`'s segments lose, and gives the grounds."""
    rules, size = cut.rules, window_size(cut.sfreq, cut.longest)
    if not (rules.reject or rules.limits):
        return {}
    parts = defaultdict(list)  # the indices of segments that one task reads
    block = segments_a_unit(len(cut.channels), cut.longest, {})
    for cell, found in cut.cells.items():
        for index, segment in enumerate(() if rules.exempts(cut.subjects[cell[0]]) else found):
            parts[cell, segment.source, index // block].append(index)
    usual = _levels(cut, size, workers) if rules.reject and size >= SHORTEST else {}
    judge = partial(_verdicts, cut.store, rules, cut.sfreq, size)
    jobs = [
        (cell, [cut.cells[cell][k] for k in part], usual.get((cell[0], source)))
        for (cell, source, _), part in parts.items()
    ]
    results, verdicts = (
        workers.run("screen", judge, jobs),
        defaultdict[Recording, list[Verdict]](list),
    )
    for ((cell, source, _), part), given in zip(parts.items(), results, strict=True):
        verdicts[cell[0], source] += given
        for index, verdict in zip(part, given, strict=True):
            rejected = tuple(np.flatnonzero(verdict.rejected).tolist())
            cut.cells[cell][index] = cut.cells[cell][index]._replace(rejected=rejected)
    return dict(verdicts)


def _levels(cut: Segmented, size: int, workers: Workers) -> dict[Recording, Array]:
    """From all of a file's spans in the order of time, whatever their conditions."""
    spans = defaultdict(list)
    for (subject, condition), _, start, length, onset, _, source in cut.spans:
        if length >= size:
            spans[subject, source].append((onset, condition, start, length))
    level = partial(_level, cut.store, len(cut.channels), cut.sfreq, size)
    jobs = [(subject, [each[1:] for each in sorted(own)]) for (subject, _), own in spans.items()]
    return dict(zip(spans, workers.run("levels", level, jobs), strict=True))


def _level(
    store: Store,
    channels: int,
    sfreq: float,
    size: int,
    subject: int,
    spans: list[tuple[int, int, int]],
) -> Array:
    """A span is its condition, its start and its length."""
    every = np.array([(k, at) for k, first, n in spans for at in starts_in([(first, n)], size)])
    conditions, starts = every[sampled(len(every), channels, _WINDOWS)].T
    found = [
        sizes(reduced(block, sfreq), frequencies(size, sfreq))
        for k in np.unique(conditions).tolist()
        for block in blocks(
            partial(store.read, subject, k), starts[conditions == k], size, channels
        )
    ]
    return levels(np.concatenate(found))


def _verdicts(
    store: Store,
    rules: Segments,
    sfreq: float,
    size: int,
    cell: Cell,
    part: list[Segment],
    usual: Array | None,
) -> list[Verdict]:
    verdicts = []
    for segment, piece in zip(part, read_segments(store, cell, part), strict=True):
        artefact: Any = np.zeros(len(piece), bool)
        if usual is not None and len(starts := starts_in([(0, segment.length)], size)):
            windows = reduced(np.stack([piece[:, k : k + size] for k in starts]), sfreq)
            artefact = artefacts(sizes(windows, frequencies(size, sfreq)), usual).any(axis=0)
        live = np.fmax.reduce(piece, axis=1) > np.fmin.reduce(piece, axis=1)
        verdicts.append(Verdict(dict(rules.breaches(piece, sfreq)), artefact, live))
    return verdicts
