"""Write a feature set from a store of recordings."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from eegrec.features.family import MISSING, REJECTED, Family
from eegrec.features.segments import Segments
from eegrec.store.fingerprints import fingerprint
from eegrec.store.layout import Layout, Place, Unit, Variable, block_size
from eegrec.store.store import Store

_SIGNAL_BYTES = 16 * 2**20  # read by one task, unless a single segment is larger


class Segment(NamedTuple):
    span: int
    start: int  # its first index along `time`
    length: int
    onset: float
    group: str


def features_layout(
    recordings: Store, family: Family, segments: Segments
) -> tuple[Layout, dict[Place, list[Segment]]]:
    """The layout of one feature set, and the segments of each of its units."""
    source = recordings.open()
    cells = cut_segments(source, segments)
    longest = max(segment.length for cell in cells.values() for segment in cell)
    channels = source.channel.values.tolist()
    extractor = family.resolve(source.attrs["sfreq"], channels, longest)
    settings = extractor.settings | ({"channels": channels} if family.across_channels else {})
    if "flat" in source.attrs["settings"]["clean"]:  # nothing else leaves NaN at a segment's end
        settings |= {"whole": True}
    return segments_layout(recordings, segments, extractor.rows, extractor.labels, settings)


def segments_layout(
    recordings: Store,
    segments: Segments,
    rows: list[str] | None,
    trailing: dict[str, list[Any]],
    settings: dict[str, Any],
) -> tuple[Layout, dict[Place, list[Segment]]]:
    """For values along the `trailing` dimensions, of each channel or of `rows` in their place."""
    source = recordings.open()
    cells = cut_segments(source, segments)
    longest = max(segment.length for cell in cells.values() for segment in cell)
    block = segments_a_unit(source.sizes["channel"], longest, trailing)
    parts = {
        (*cell, first // block): found[first : first + block]
        for cell, found in cells.items()
        for first in range(0, len(found), block)
    }
    # A unit depends on the values that it reads, however they came about.
    marks, chunk = recordings.marks(), source.signal.encoding["chunks"][-1]
    units = [
        Unit(
            place,
            len(part),
            fingerprint(
                [(segment.start, segment.length) for segment in part],
                [marks[(*place[:2], index)]["digest"] for index in _chunks_under(part, chunk)],
            ),
        )
        for place, part in parts.items()
    ]
    dims = ("subject", "condition", "segment", "channel")
    labels = {dim: source[dim].values.tolist() for dim in ("subject", "condition", "channel")}
    labels["channel"] = rows or labels["channel"]
    own: dict[str, Any] = dict(trailing)
    if "time" in own:  # from the event, where a segment is a whole epoch
        origin = 0.0 if segments.length else source.attrs.get("origin", 0.0)
        own["time"] = ("time", np.round(np.array(own["time"]) + origin, 9), {"units": "s"})
    traits = {
        name: trait.variable for name, trait in source.subject.coords.items() if name != "subject"
    }
    layout = Layout(
        kind="features",
        variables={
            "features": Variable((*dims, *trailing), "float64", np.nan),
            "status": Variable(dims, "str", MISSING),
        },
        tables=xr.Dataset(coords=labels | traits | own | _segment_table(source, cells)),
        block=block,
        units=units,
        settings=settings | segments.model_dump(exclude={"length", "step"}, exclude_none=True),
        attrs={
            "sfreq": source.attrs["sfreq"],
            "simulated": source.attrs["simulated"],
            "segments": segments.model_dump(exclude_defaults=True),
            "recordings": source.attrs["settings"],
            "source": source.attrs["fingerprint"],
        },
    )
    return layout, parts


def segments_a_unit(channels: int, longest: int, trailing: dict[str, list[Any]]) -> int:
    return min(
        block_size(4 * channels * longest, most=256, budget=_SIGNAL_BYTES),
        block_size(8 * channels * math.prod(map(len, trailing.values())), most=256),
    )


def _chunks_under(part: list[Segment], chunk: int) -> Iterable[int]:
    return range(part[0].start // chunk, (part[-1].start + part[-1].length - 1) // chunk + 1)


def cut_segments(source: xr.Dataset, segments: Segments) -> dict[tuple[int, int], list[Segment]]:
    sfreq = source.attrs["sfreq"]
    starts, lengths, onsets, groups = (
        source[f"span_{column}"].values for column in ("start", "length", "onset", "group")
    )
    cells: dict[tuple[int, int], list[Segment]] = {}
    for subject, condition, span in np.argwhere(lengths).tolist():
        at = subject, condition, span
        cells.setdefault((subject, condition), []).extend(
            Segment(span, int(starts[at]) + offset, size, onsets[at] + offset / sfreq, groups[at])
            for offset, size in segments.cut(int(lengths[at]), sfreq)
        )
    return cells


def _segment_table(
    source: xr.Dataset, cells: dict[tuple[int, int], list[Segment]]
) -> dict[str, Any]:
    shape = source.sizes["subject"], source.sizes["condition"], max(map(len, cells.values()))
    columns = {
        "span": np.full(shape, -1),
        "onset": np.full(shape, np.nan),
        "duration": np.full(shape, np.nan),
        "span_group": np.full(shape, "", object),
    }
    for cell, found in cells.items():
        for index, segment in enumerate(found):
            row = segment.span, segment.onset, segment.length / source.attrs["sfreq"], segment.group
            for column, value in zip(columns.values(), row, strict=True):
                column[(*cell, index)] = value
    table = {
        name: (("subject", "condition", "segment"), column) for name, column in columns.items()
    }
    return {"segment": np.arange(shape[2]), **table}


def write_features(
    store: Store,
    unit: Unit,
    part: list[Segment],
    recordings: Store,
    family: Family,
    segments: Segments,
    sfreq: float,
    channels: list[str],
    longest: int,
) -> None:
    """Compute and write one unit."""
    extractor = replace(family.resolve(sfreq, channels, longest), whole=True)
    first = part[0].start
    signal = recordings.read(*unit.place[:2], first, part[-1].start + part[-1].length)
    values = np.full((len(part), len(extractor.rows or channels), *extractor.shape), np.nan)
    status = np.full(values.shape[:2], REJECTED, object)
    for index, segment in enumerate(part):
        piece = signal[:, segment.start - first :][:, : segment.length]
        if not segments.fault(piece, sfreq):
            values[index], status[index] = extractor.extract(piece)
    store.write(unit, {"features": values, "status": status}, Counter(status.flat).most_common())


def status_counts(store: Store) -> Counter[str]:
    """How many channel segments have each status, from the marks of a filled store."""
    return sum((Counter(dict(mark["notes"])) for mark in store.marks().values()), Counter())
