"""Samples that lie in a binary file one after another, each with a value for every channel."""

from pathlib import Path

import numpy as np

from eegrec.recordings.recording import Signal

_READ = 2**20  # values at a time


def read_interleaved(
    path: Path, offset: int, dtype: str, width: int, picks: list[int], samples: range
) -> Signal:
    """Read the `picks` among `width` channels, whose first sample lies at `offset` bytes."""
    out, step = np.empty((len(picks), len(samples))), max(1, _READ // width)
    size = width * np.dtype(dtype).itemsize
    with path.open("rb") as file:
        file.seek(offset + samples.start * size)
        for start in range(0, len(samples), step):
            count = min(step, len(samples) - start)
            block = np.frombuffer(file.read(count * size), dtype).reshape(count, width)
            out[:, start : start + count] = block[:, picks].T
    return out
