"""Write a feature set from a store of recordings."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eegrec.features.family import FLAT, MISSING, REJECTED, Extractor, Failed, Family
from eegrec.features.segmented import Segment, Segmented, read_segments
from eegrec.features.segments import Segments
from eegrec.store.fingerprints import fingerprint, stated
from eegrec.store.layout import Layout, Place, Unit, Variable, block_size
from eegrec.store.ragged import Ragged, ragged_tables
from eegrec.store.store import Store, origin_of

DIMS = "subject", "condition", "segment", "channel"
_SIGNAL_BYTES = 16 * 2**20  # read by one task, unless a single segment is larger


def features_layout(
    cut: Segmented, family: Family, block: int = 0
) -> tuple[Layout, dict[Place, list[Segment]]]:
    """The layout of one feature set, and the segments of each of its units."""
    extractor = family.resolve(cut.sfreq, cut.channels, cut.longest)
    settings = extractor.settings | ({"channels": cut.channels} if family.across_channels else {})
    if "flat" in cut.source.attrs["settings"]["clean"]:  # nothing else leaves NaN at an end
        settings |= {"whole": True}
    return segments_layout(cut, extractor.rows, extractor.labels, settings, block)


def segments_layout(
    cut: Segmented,
    rows: list[str] | None,
    trailing: dict[str, list[Any]],
    settings: dict[str, Any],
    block: int = 0,
) -> tuple[Layout, dict[Place, list[Segment]]]:
    """For values along the `trailing` dimensions, of each channel or of `rows` in their place."""
    source, segments = cut.source, cut.rules
    block = block or segments_a_unit(len(cut.channels), cut.longest, trailing)
    parts = {
        (*cell, first // block): found[first : first + block]
        for cell, found in cut.cells.items()
        for first in range(0, len(found), block)
    }
    # A unit depends on the values that it reads, however they came about.
    digests = {at: origin_of(mark) for at, mark in cut.marks.items()}
    chunk = source.signal.encoding["chunks"][-1]
    units = []
    for place, part in parts.items():
        signal = [digests[*place[:2], index] for index in _chunks_under(part, chunk)]
        units.append(Unit(place, len(part), _inputs(part, segments, signal)))
    labels = {"subject": cut.subjects, "condition": cut.conditions, "channel": rows or cut.channels}
    own: dict[str, Any] = {**trailing, "segment": np.arange(max(map(len, cut.cells.values())))}
    if "time" in own:  # from the event, where a segment is a whole epoch
        origin = segments.origin(source.attrs.get("origin", 0.0))
        own["time"] = ("time", np.round(np.array(own["time"]) + origin, 9), {"units": "s"})
    traits = {
        name: trait.variable for name, trait in source.subject.coords.items() if name != "subject"
    }
    layout = Layout(
        kind="features",
        variables={
            "features": Variable((*DIMS, *trailing), "float64", np.nan),
            "status": Variable(DIMS, "str", MISSING),
        },
        tables=xr.Dataset(coords=labels | traits | own),
        ragged=_segment_tables(cut),
        block=block,
        units=units,
        settings=settings
        | segments.model_dump(exclude={"length", "step", "count", "exempt"}, exclude_none=True),
        attrs={
            "sfreq": cut.sfreq,
            "simulated": source.attrs["simulated"],
            "segments": stated(segments),
            "recordings": source.attrs["settings"],
            "source": source.attrs["fingerprint"],
        },
    )
    return layout, parts


def _inputs(part: list[Segment], rules: Segments, digests: list[str]) -> str:
    """Hash all that a unit's values depend on, given the `digests` of the signal under it."""
    inputs: list[Any] = [[(each.start, each.length) for each in part], digests]
    if rules.reject or rules.exempt:
        inputs.append([each.rejected for each in part])
    if any(each.flat for each in part):
        inputs.append({"flat": [each.flat for each in part]})
    return fingerprint(*inputs)


def segments_a_unit(channels: int, longest: int, trailing: dict[str, list[Any]]) -> int:
    return min(
        block_size(4 * channels * longest, most=256, budget=_SIGNAL_BYTES),
        block_size(8 * channels * math.prod(map(len, trailing.values())), most=256),
    )


def _chunks_under(part: list[Segment], chunk: int) -> Iterable[int]:
    return range(part[0].start // chunk, (part[-1].start + part[-1].length - 1) // chunk + 1)


def _segment_tables(cut: Segmented) -> dict[str, Ragged]:
    rows = {
        cell: [(each.span, each.onset, each.length / cut.sfreq, each.group) for each in found]
        for cell, found in cut.cells.items()
    }
    fills = {"span": -1, "onset": np.nan, "duration": np.nan, "span_group": ""}
    return ragged_tables("segment", (len(cut.subjects), len(cut.conditions)), rows, fills)


class Writer:
    """Computes and writes the units of one feature set. It is small, as every task carries it."""

    def __init__(self, store: Store, cut: Segmented, family: Family) -> None:
        self._store, self._recordings, self._family = store, cut.store, family
        self._sfreq, self._channels, self._longest = cut.sfreq, cut.channels, cut.longest

    def write(self, unit: Unit, part: list[Segment], subject: str, condition: str) -> None:
        extractor = self._family.resolve(self._sfreq, self._channels, self._longest)
        extractor = replace(extractor, whole=True)
        pieces = read_segments(self._recordings, unit.place[:2], part)
        rows = extractor.rows or self._channels
        values = np.full((len(part), len(rows), *extractor.shape), np.nan)
        status = np.full(values.shape[:2], REJECTED, object)
        for index, (segment, piece) in enumerate(zip(part, pieces, strict=True)):
            try:
                if len(segment.rejected) < len(piece):
                    values[index], status[index] = _measured(segment, piece, extractor)
            except Failed as failure:
                place = {
                    "subject": subject,
                    "condition": condition,
                    "channel": rows[failure.index[0]],
                }
                raise failure.on(place | {"from": f"{segment.onset:g} s"}) from None
        counts = Counter(status.flat).most_common()
        self._store.write(unit, {"features": values, "status": status}, counts)


def _measured(segment: Segment, signal: NDArray[Any], extractor: Extractor) -> tuple[Any, Any]:
    """Give values and statuses. A group of channels is lost with any of its members."""
    if not (lost := [*segment.flat, *segment.rejected]):
        return extractor.extract(signal)
    signal = signal.copy()
    signal[lost] = np.nan
    values, status = extractor.extract(signal)
    members = getattr(extractor, "members", None) or [[k] for k in range(len(status))]
    for cause, channels in ((REJECTED, segment.rejected), (FLAT, segment.flat)):
        status[[not set(channels).isdisjoint(group) for group in members]] = cause
    return values, status


def status_counts(store: Store) -> Counter[str]:
    """How many channel segments have each status, from the marks of a filled store."""
    return sum((Counter(dict(mark["notes"])) for mark in store.marks().values()), Counter())
