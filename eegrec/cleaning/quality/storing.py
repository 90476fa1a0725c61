"""quality.zarr: the figures of every recording, from before any repair."""

from collections.abc import Sequence

import numpy as np

from eegrec.cleaning.quality.measuring import (
    FREQUENCIES,
    MISSING,
    VARIABLES,
    Values,
    measure,
    on_grid,
    spread_out,
    too_short,
)
from eegrec.cleaning.quality.windows import (
    SHORTEST,
    Array,
    Load,
    frequencies,
    sampled,
    starts_in,
    window_size,
    windows_of,
)
from eegrec.cleaning.takes import Take, takes_layout
from eegrec.errors import InputError
from eegrec.recordings.cohort import Cohort
from eegrec.recordings.finding.sources import Input
from eegrec.store.fingerprints import stated
from eegrec.store.layout import Layout, Unit
from eegrec.store.store import Store

_ALGORITHM = 3  # raise it when stored figures would change
_MOMENTS = np.arange(1024) / 128  # the seconds of an excerpt
_LARGEST = 1000  # times the typical amplitude, in an excerpt


def quality_layout(
    cohort: Cohort, takes: list[Take], channels: list[str], reading: Input
) -> Layout:
    more = {
        "halves": (("half", "channel", "frequency"), np.nan),
        "excerpt": (("channel", "excerpt_time"), np.float16(np.nan)),
        "excerpt_onset": ((), np.float64(np.nan)),
    }
    labels = {
        "channel": channels,
        "half": [1, 2],
        "frequency": ("frequency", FREQUENCIES, {"units": "Hz"}),
        "excerpt_time": ("excerpt_time", _MOMENTS, {"units": "s"}),
    }
    options = stated(reading.reading())
    settings = {"input": options, "algorithm": _ALGORITHM}
    inputs = ((take, None) for take in takes)
    return takes_layout("quality", cohort, inputs, VARIABLES | more, labels, settings)


def write_quality(
    store: Store, take: Take, units: list[Unit], channels: list[str], reading: Input
) -> str | None:
    """Gives the cause, if the file proves unusable."""
    try:
        values = measured(take, reading, channels)
    except InputError as error:
        return str(error)
    faults = [
        (k, v) for k, v in zip(channels, values["fault"], strict=True) if v not in ("", MISSING)
    ]
    for unit in units:
        store.write(unit, {name: np.asarray(each)[None] for name, each in values.items()}, faults)
    return None


def measured(take: Take, reading: Input, channels: Sequence[str]) -> Values:
    """With an excerpt around the worst window, in multiples of the typical amplitude."""
    names, rows = list(take.channels), [channels.index(name) for name in take.channels]
    size = window_size(take.sfreq, max(stretch.length for stretch in take.stretches))
    excerpt = np.full((len(channels), len(_MOMENTS)), np.nan)
    if size < SHORTEST:
        return spread_out(too_short(len(rows)), rows, len(channels))
    load, starts = take.loader(reading, names), starts_in((s[:2] for s in take.stretches), size)
    starts = starts[sampled(len(starts), len(rows))]
    windows = windows_of(load, starts, size, len(rows), take.sfreq)
    hertz = frequencies(size, take.sfreq)
    values, figures = measure(windows, hertz, names, take.intracranial)
    halves = np.full((2, len(channels), len(FREQUENCIES)), np.nan)
    if len(starts) > 1:
        halves[:, rows] = [
            on_grid(_usual(each), hertz) for each in np.array_split(windows.power, 2)
        ]
    onset, picked = _around(take, load, int(starts[figures.worst]) + size // 2)
    scale = np.median(figures.amplitude[figures.amplitude > 0]) if figures.amplitude.any() else 1
    excerpt[rows, : picked.shape[1]] = np.clip(picked / scale, -_LARGEST, _LARGEST)
    more = {"halves": halves, "excerpt": excerpt, "excerpt_onset": onset}
    return spread_out(values, rows, len(channels)) | more


def _usual(power: Array) -> Array:
    """The geometric mean of the windows that are not flat."""
    live = power > 0
    logs = np.log(power, out=np.zeros_like(power), where=live).sum(axis=0)
    return np.where(live.any(axis=0), np.exp(logs / np.maximum(live.sum(axis=0), 1)), np.nan)


def _around(take: Take, load: Load, middle: int) -> tuple[float, Array]:
    """Samples are picked and not filtered, so that hum and noise stay in sight."""
    first, length, onset = next(s for s in take.stretches if 0 <= middle - s.first < s.length)
    picks = np.round(_MOMENTS * take.sfreq).astype(int)
    picks = picks[picks < length]
    start = int(np.clip(middle - picks[-1] // 2, first, first + length - picks[-1] - 1))
    signal = load(start, start + int(picks[-1]) + 1)[:, picks]
    return onset + (start - first) / take.sfreq, signal - np.median(signal, axis=1, keepdims=True)


def stored_faults(store: Store, takes: list[Take]) -> list[dict[str, str]]:
    """For each take, the cause by channel; from the marks of a filled store."""
    marks = store.marks()
    return [dict(marks[take.places[0]]["notes"]) for take in takes]
