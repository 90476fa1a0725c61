"""Write a planned cohort to a store of recordings, one subject and condition at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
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
from eegrec.recordings.recording import Recording, Stretch
from eegrec.recordings.survey import open_file
from eegrec.recordings.traits import trait_coordinates
from eegrec.store.fingerprints import fingerprint, stated
from eegrec.store.layout import Layout, Unit, Variable, block_size
from eegrec.store.ragged import Ragged, ragged_tables
from eegrec.store.store import Store

Repairs = Mapping[Key, Repair]
NO_REPAIRS: Repairs = {}
StretchKey = tuple[File, Stretch]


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
                    _identity(span, repairs, cohort.unshared)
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
            "lowest_sfreq": cohort.lowest_sfreq,
            "unshared": cohort.unshared,
            "origin": cohort.origin,
            "simulated": cohort.simulated,
            "left_out": {name: without_quotes(why) for name, why in cohort.left_out.items()},
            "notes": [*map(without_quotes, cohort.notes)],
        },
        variable_attrs={"sfreq": cohort.sfreq, "units": "V"},
    )


def _identity(span: Span, repairs: Repairs, unshared: Sequence[str]) -> list[Any]:
    """All that decides a span's values, beyond the settings of the store."""
    identity = [span.source.name, span.digest, span.piece.cleaned, span.piece.kept, span.start]
    channels = span.channels
    if repair := repairs.get(key_of(span)):
        identity.append(repair.identity())
        channels += repair.interpolated
    own = {name.casefold() for name in channels}
    if outside := [name for name in unshared if name.casefold() in own]:
        identity.append(outside)
    return identity


def stretch_of(span: Span) -> StretchKey:
    """The file and the unbroken stretch that a span is cut from."""
    return span.source.file, span.piece.cleaned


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

    def __init__(
        self,
        channels: list[str],
        unshared: Sequence[str],
        reading: Input,
        options: Clean,
        block: int,
    ) -> None:
        self._channels, self._unshared = channels, unshared
        self._reading, self._options, self._block = reading, options, block
        self._opened: tuple[File, Recording] | None = None

    def live(self, span: Span) -> NDArray[np.bool_] | None:
        """Which channels vary in the stretch that a span is cut from; None if it cannot be read."""
        with suppress(InputError):
            return varying(self._loader(span)[0], span.piece.cleaned.length, len(span.channels))
        return None

    def write(
        self,
        store: Store,
        units: list[Unit],
        spans: list[Span],
        live: dict[StretchKey, Any],
        repairs: Repairs,
    ) -> dict[File, str]:
        """Give the file that proves unusable, if any. `live` has what is known of stretches."""
        last, cleaner = None, None
        for unit in units:
            start = unit.place[2] * self._block
            values = np.full((len(self._channels), unit.size), np.nan, np.float32)
            notes, dropouts = list[tuple[str, str]](), list[tuple[str, int, int]]()
            for span in overlapping(spans, start, unit.size):
                begin, stretch = max(span.start, start), stretch_of(span)
                part = values[:, begin - start : span.start + span.length - start]
                try:
                    if cleaner is None or stretch != last:
                        last = stretch
                        cleaner = self.cleaner(span, live.get(stretch), repairs.get(key_of(span)))
                    found = cleaner.fill(span.samples, begin - span.start, part)
                except InputError as error:
                    return {span.source.file: str(error)}
                notes += [(span.source.name, note) for note in cleaner.notes]
                dropouts += [(name, begin + since, begin + until) for name, since, until in found]
            store.write(unit, {"signal": values}, list(dict.fromkeys(notes)), dropouts=dropouts)
        return {}

    def cleaner(self, span: Span, live: Any = None, repair: Repair | None = None) -> Cleaner:
        (load, sfreq), length = self._loader(span), span.piece.cleaned.length
        live = varying(load, length, len(span.channels)) if live is None else live
        mended = mending(repair, span.channels) if repair else None
        settings = self._options, self._channels, mended, self._unshared
        return Cleaner(load, length, sfreq, span.channels, live, *settings)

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
