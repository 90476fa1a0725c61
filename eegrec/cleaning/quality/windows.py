"""A recording as windows of a second, each reduced to what its quality is judged by."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegrec.recordings.recording import Signal

HIGHEST = 100  # Hz: spectra end here
BRAIN = 40  # Hz: what lies below is the EEG proper
MAINS = (50, 60)
SHORTEST = 16  # samples
_MOST_WINDOWS, _MOST_SERIES = 1800, 2**17  # of one recording; and of those times its channels
_VALUES = 2**21  # read at a time
_RUN = 10  # neighbouring windows that a sample takes together

Array = NDArray[Any]
Load = Callable[[int, int], Signal]


class Windows(NamedTuple):
    """Each array is along window and channel."""

    slow: Array  # and time: below `BRAIN`, without its trend, at a rate of its own
    power: Array  # and `frequencies`: the density under a Hann taper
    flat: Array  # the share of its quarters that are constant
    limits: Array  # and 2: the lowest and the highest value
    at_limits: Array  # and 2: the share of samples that have it


def window_size(sfreq: float, longest: int) -> int:
    return min(max(round(sfreq), SHORTEST), longest)


def frequencies(size: int, sfreq: float) -> Array:
    every = np.arange(1, size // 2) * sfreq / size
    return every[every <= HIGHEST + 0.5]


def starts_in(stretches: Iterable[tuple[int, int]], size: int) -> Array:
    """For stretches given by first sample and length. The last window of each ends with it."""
    parts = [
        first + np.minimum(np.arange(0, length - size // 8, size), length - size)
        for first, length in stretches
        if length >= size
    ]
    return np.concatenate([np.arange(0), *parts])


def sampled(count: int, channels: int, most: int = _MOST_WINDOWS) -> Array:
    """Indices: all of a short recording's windows; of a long one's, runs that are evenly spread."""
    most = min(most, max(6 * _RUN, _MOST_SERIES // channels))
    if count <= most:
        return np.arange(count)
    firsts = np.linspace(0, count - _RUN, most // _RUN).astype(int)
    return (firsts[:, None] + np.arange(_RUN)).ravel()


def blocks(load: Load, starts: Array, size: int, channels: int) -> Iterator[Array]:
    """The samples of some windows at a time, along window, channel and time."""
    most = max(1, _VALUES // (size * channels))
    steps = np.diff(starts)
    for run in np.split(starts, np.flatnonzero((steps < 0) | (steps > 2 * size)) + 1):
        for part in np.array_split(run, math.ceil(len(run) / most)):
            signal = load(int(part[0]), int(part[-1]) + size)
            yield np.stack([signal[:, k : k + size] for k in part - part[0]])


def reduced(block: Array, sfreq: float) -> Windows:
    """A window in which a channel is not finite counts as flat there."""
    from scipy.fft import irfft, rfft

    size = block.shape[-1]
    if not (finite := np.isfinite(block).all(axis=-1, keepdims=True)).all():
        block = np.where(finite, block, 0.0)
    edges = np.arange(4) * size // 4
    lows, highs = (each.reduceat(block, edges, axis=-1) for each in (np.minimum, np.maximum))
    limits = np.stack([lows.min(axis=-1), highs.max(axis=-1)], axis=-1)
    at_limits = np.stack([(block == limits[..., [k]]).sum(axis=-1) for k in (0, 1)], axis=-1)
    ramp = np.linspace(-1, 1, size, dtype=np.float32)
    centred = (block - limits[..., :1]).astype(np.float32)
    centred -= (centred @ ramp / (ramp @ ramp))[..., None] * ramp
    waves = rfft(centred, norm="forward")
    waves[..., 0] = 0
    top, count = min(int(BRAIN * size / sfreq), size // 2 - 1), len(frequencies(size, sfreq))
    slow = irfft(waves[..., : top + 1], 2 * top + 2, norm="forward")
    tapered = waves[..., 1 : count + 1] - (waves[..., :count] + waves[..., 2 : count + 2]) / 2
    power = np.abs(tapered) ** 2 * np.float32(4 / 3 * size / sfreq)
    return Windows(slow, power, (lows == highs).mean(axis=-1), limits, at_limits / size)


def windows_of(load: Load, starts: Array, size: int, channels: int, sfreq: float) -> Windows:
    parts = [reduced(block, sfreq) for block in blocks(load, starts, size, channels)]
    return Windows(*map(np.concatenate, zip(*parts, strict=True)))
