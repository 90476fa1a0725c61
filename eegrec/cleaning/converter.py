"""Write a planned cohort to a store of recordings, one subject and condition at a time."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eegrec.cleaning.clean import ALGORITHM, Clean
from eegrec.cleaning.cleaner import Cleaner, varying
from eegrec.cleaning.quality.windows import Load
from eegrec.cleaning.repair import Repair, mending
from eegrec.cleaning.takes import Key, key_of
from eegrec.errors import InputError
from eegrec.messages import grouped_notes
from eegrec.privacy import without_quotes
from eegrec.recordings.cohort import Cohort, Span
from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.names import is_reference_lead
from eegrec.recordings.recording import Recording
from eegrec.recordings.survey import open_file
from eegrec.recordings.traits import trait_coordinates
from eegrec.store.fingerprints import fingerprint, stated
from eegrec.store.layout import Layout, Unit, Variable, block_size
from eegrec.store.ragged import Ragged, ragged_tables
from eegrec.store.store import Store

Repairs = Mapping[Key, Repair]
NO_REPAIRS: Repairs = {}


def recordings_layout(
    cohort: Cohort, reading: Input, options: Clean, repairs: Repairs = NO_REPAIRS, block: int = 0
) -> Layout:
    block = block or block_size(4 * len(cohort.channels), most=2**18)
    ends = {cell: spans[-1].start + spans[-1].length for cell, spans in cohort.spans.items()}
    units = [
        Unit(
            (*cell, start // block),
            min(block, end - start),
            fingerprint(
                start,
                [
                    _identity(span, repairs)
                    for span in overlapping(cohort.spans[cell], start, block)
                ],
            ),
        )
        for cell, end in sorted(ends.items())
        for start in range(0, end, block)
    ]
    labels = {
        "subject": cohort.subjects,
        "condition": cohort.conditions,
        "channel": cohort.channels,
        **trait_coordinates(cohort.traits, cohort.subjects),
    }
    leads = [n for n in cohort.channels if options.reference == "average" and is_reference_lead(n)]
    return Layout(
        kind="recordings",
        variables={
            "signal": Variable(("subject", "condition", "channel", "time"), "float32", np.nan)
        },
        tables=xr.Dataset(coords=labels),
        ragged=_span_tables(cohort, repairs if options.repairs else None),
        block=block,
        units=units,
        samples=max(ends.values()),
        settings={
            "input": stated(reading.reading()),
            "clean": {key: each for key, each in stated(options).items() if key != "subjects"},
            "algorithm": ALGORITHM,
            **({"outside_the_average": leads} if leads else {}),
        },
        attrs={
            "sfreq": cohort.sfreq,
            "origin": cohort.origin,
            "simulated": cohort.simulated,
            "left_out": {name: without_quotes(why) for name, why in cohort.left_out.items()},
            "notes": [*map(without_quotes, cohort.notes)],
        },
        variable_attrs={"sfreq": cohort.sfreq, "units": "V"},
    )


def _identity(span: Span, repairs: Repairs) -> tuple[Any, ...]:
    own = span.source.name, span.digest, span.piece.cleaned, span.piece.kept, span.start
    return (*own, repairs[key_of(span)].identity()) if key_of(span) in repairs else own


def overlapping(spans: list[Span], start: int, size: int) -> Iterator[Span]:
    return (span for span in spans if start - span.length < span.start < start + size)


def _span_tables(cohort: Cohort, repairs: Repairs | None) -> dict[str, Ragged]:
    def row(span: Span) -> tuple[Any, ...]:
        dropped, interpolated, _, removal = (repairs or {}).get(key_of(span), Repair())
        removed = [f"{k} ({kind})" for k, kind in (removal.kinds if removal else {}).items()]
        own = span.start, span.length, span.piece.kept.onset, span.source.name, span.piece.group
        coming = np.nan if span.source.seizure is None else span.source.seizure
        return *own, coming, *map(", ".join, (dropped, interpolated, removed))

    mended = dict.fromkeys(("dropped", "interpolated", "removed"), "")
    fills = {"start": 0, "length": 0, "onset": np.nan, "source": "", "group": "", "seizure": np.nan}
    rows = {cell: [*map(row, spans)] for cell, spans in cohort.spans.items()}
    cells = len(cohort.subjects), len(cohort.conditions)
    tables = ragged_tables("span", cells, rows, fills | mended)
    unused = [*mended] * (repairs is None) + ["seizure"] * all(np.isnan(tables["seizure"].values))
    return {f"span_{name}": table for name, table in tables.items() if name not in unused}


class Converter:
    """Writes units. Each comes out the same, whichever others are written with it."""

    def __init__(self, channels: list[str], reading: Input, options: Clean, block: int) -> None:
        self._channels, self._reading, self._options, self._block = (
            channels,
            reading,
            options,
            block,
        )
        self._opened: tuple[File, Recording] | None = None

    def live(self, span: Span) -> NDArray[np.bool_] | None:
        """Which of a span's channels vary; None if it cannot be read."""
        with suppress(InputError):
            return varying(self._loader(span)[0], span.piece.cleaned.length, len(span.channels))
        return None

    def write(
        self,
        store: Store,
        units: list[Unit],
        spans: list[Span],
        live: dict[int, Any],
        repairs: Repairs,
    ) -> dict[File, str]:
        """`live` has what is known, by a span's start. Gives the file that proves unusable."""
        cleaner = lru_cache(1)(
            lambda span: self.cleaner(span, live.get(span.start), repairs.get(key_of(span)))
        )
        for unit in units:
            start = unit.place[2] * self._block
            values = np.full((len(self._channels), unit.size), np.nan, np.float32)
            notes: list[tuple[str, str]] = []
            for span in overlapping(spans, start, unit.size):
                part = values[:, max(0, span.start - start) : span.start + span.length - start]
                try:
                    cleaner(span).fill(max(0, start - span.start), part)
                except InputError as error:
                    return {span.source.file: str(error)}
                notes += [(span.source.name, note) for note in cleaner(span).notes]
            store.write(unit, {"signal": values}, list(dict.fromkeys(notes)))
        return {}

    def cleaner(self, span: Span, live: Any = None, repair: Repair | None = None) -> Cleaner:
        (load, sfreq), length = self._loader(span), span.piece.cleaned.length
        live = varying(load, length, len(span.channels)) if live is None else live
        kept = range(span.piece.kept.first, span.piece.kept.first + span.length)
        mended = mending(repair, span.channels) if repair else None
        return Cleaner(
            load, length, kept, sfreq, span.channels, live, self._options, self._channels, mended
        )

    def _loader(self, span: Span) -> tuple[Load, float]:
        file, first = span.source.file, span.piece.cleaned.first
        if not self._opened or self._opened[0] != file:
            self._opened = file, open_file(file, self._reading, thorough=False)
        contents, load = self._opened[1]
        usable = np.isin(contents.channels, span.channels)
        return lambda start, stop: load(first + start, first + stop)[usable], contents.sfreq


def signal_notes(store: Store) -> list[str]:
    """What cleaning remarked on, such as flat channels, from the marks of a filled store."""
    return grouped_notes(
        note for _, mark in sorted(store.marks().items()) for note in mark["notes"]
    )
