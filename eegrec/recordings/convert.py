"""Write a planned cohort to a store of recordings, one subject and condition at a time."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.recordings.clean import ALGORITHM, Clean, clean
from eegrec.recordings.cohort import Cohort, Span
from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.survey import open_file
from eegrec.recordings.traits import trait_coordinates
from eegrec.settings import grouped_notes, seconds
from eegrec.store.fingerprints import fingerprint
from eegrec.store.layout import Layout, Unit, Variable, block_size
from eegrec.store.store import Store


def recordings_layout(cohort: Cohort, reading: Input, options: Clean) -> Layout:
    block = block_size(4 * len(cohort.channels), most=2**18)
    ends = {cell: spans[-1].start + spans[-1].length for cell, spans in cohort.spans.items()}
    units = [
        Unit(
            (*cell, start // block),
            min(block, end - start),
            fingerprint(
                start, [_identity(span) for span in _overlapping(cohort.spans[cell], start, block)]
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
        "time": ("time", np.arange(max(ends.values())) / cohort.sfreq, {"units": "s"}),
    }
    return Layout(
        kind="recordings",
        variables={
            "signal": Variable(("subject", "condition", "channel", "time"), "float32", np.nan)
        },
        tables=xr.Dataset(_span_table(cohort), labels),
        block=block,
        units=units,
        settings={
            "input": reading.reading().model_dump(exclude_defaults=True),
            "clean": options.model_dump(exclude_defaults=True),
            "algorithm": ALGORITHM,
        },
        attrs={
            "sfreq": cohort.sfreq,
            "origin": origin(reading, options),
            "simulated": cohort.simulated,
            "left_out": cohort.left_out,
            "notes": cohort.notes,
        },
        variable_attrs={"sfreq": cohort.sfreq, "units": "V"},
    )


def origin(reading: Input, options: Clean) -> float:
    """The time of a span's first sample from its event; 0 without epochs."""
    return (
        sum(seconds(times[0]) for times in (reading.epoch, options.crop) if times)
        if reading.epoch
        else 0.0
    )


def _identity(span: Span) -> tuple[Any, ...]:
    return span.source.name, span.digest, span.piece.cleaned, span.piece.kept, span.start


def _overlapping(spans: list[Span], start: int, size: int) -> Iterator[Span]:
    return (span for span in spans if start - span.length < span.start < start + size)


def _span_table(cohort: Cohort) -> dict[str, Any]:
    shape = len(cohort.subjects), len(cohort.conditions), max(map(len, cohort.spans.values()))
    columns = {
        "span_start": np.zeros(shape, np.int64),
        "span_length": np.zeros(shape, np.int64),
        "span_onset": np.full(shape, np.nan),
        "span_source": np.full(shape, "", object),
        "span_group": np.full(shape, "", object),
    }
    for cell, spans in cohort.spans.items():
        for index, span in enumerate(spans):
            row = span.start, span.length, span.piece.kept.onset, span.source.name, span.piece.group
            for column, value in zip(columns.values(), row, strict=True):
                column[(*cell, index)] = value
    return {name: (("subject", "condition", "span"), column) for name, column in columns.items()}


def convert(
    store: Store,
    units: list[Unit],
    block: int,
    spans: list[Span],
    channels: list[str],
    reading: Input,
    options: Clean,
) -> dict[File, str]:
    """Write units of one subject and condition. Gives the file at fault if one proves unusable."""
    opened = lru_cache(1)(lambda file: open_file(file, reading))

    @lru_cache(1)
    def cleaned(span: Span) -> tuple[NDArray[np.float64], list[str]]:
        contents, load = opened(span.source.file)
        (first, length, _), kept = span.piece.cleaned, span.piece.kept
        usable = np.isin(contents.channels, span.channels)
        signal = load(first, first + length)[usable]
        signal, notes = clean(signal, list(span.channels), contents.sfreq, options, channels)
        return signal[:, kept.first : kept.first + kept.length], notes

    for unit in units:
        start = unit.place[2] * block
        values = np.full((len(channels), unit.size), np.nan, np.float32)
        notes: list[tuple[str, str]] = []
        for span in _overlapping(spans, start, unit.size):
            try:
                signal, found = cleaned(span)
            except InputError as error:
                return {span.source.file: str(error)}
            piece = signal[:, max(0, start - span.start) : start + unit.size - span.start]
            offset = max(0, span.start - start)
            values[:, offset : offset + piece.shape[1]] = piece
            notes += [(span.source.name, note) for note in found]
        store.write(unit, {"signal": values}, list(dict.fromkeys(notes)))
    return {}


def signal_notes(store: Store) -> list[str]:
    """What cleaning remarked on, such as flat channels, from the marks of a filled store."""
    return grouped_notes(
        note for _, mark in sorted(store.marks().items()) for note in mark["notes"]
    )
