"""Segments as windows, and windows as counts of their nearest waveforms."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.waveforms.learning.assignment import match


def split(signals: NDArray[Any], window: int) -> NDArray[Any]:
    """(…, time) as (…, window, time); what is left at the end is dropped."""
    count = signals.shape[-1] // window
    return signals[..., : count * window].reshape(*signals.shape[:-1], count, window)


def tally(labels: Integers, windows: NDArray[Any], owners: Integers, size: int) -> Floats:
    """(owner, waveform), for owners from 0 up. A window of zeros counts for nothing."""
    counts = np.bincount(owners * size + labels, windows.any(axis=1), (owners[-1] + 1) * size)
    return counts.astype(float).reshape(-1, size)


def count_waves(windows: NDArray[Any], owners: Integers, codebook: Floats) -> Floats:
    return tally(match(windows, codebook).labels, windows, owners, len(codebook))
