"""The samples of an EDF or BDF file. A record holds a stretch of each signal, one after another."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegrec.recordings.formats.edf_header import EdfHeader
from eegrec.recordings.recording import Signal

_READ = 2**22  # samples at a time, of all signals together


def read_samples(
    path: Path, header: EdfHeader, signals: list[int], start: int, stop: int
) -> Signal:
    """Of some signals that have one rate, in the file's units."""
    size, edges = header.samples[signals[0]], np.cumsum([0, *header.samples])
    out, step = np.empty((len(signals), stop - start)), max(1, _READ // edges[-1])
    with path.open("rb") as file:
        file.seek(256 * len(edges) + start // size * int(edges[-1]) * header.sample_bytes)
        for first in range(start - start % size, stop, step * size):
            count = min(step, -((first - stop) // size))
            content = file.read(count * edges[-1] * header.sample_bytes)
            records = _integers(content, header.sample_bytes).reshape(count, edges[-1])
            block = np.array([records[:, edges[k] : edges[k + 1]] for k in signals])
            block = block.reshape(len(signals), -1)[:, max(start - first, 0) : stop - first]
            out[:, max(first - start, 0) :][:, : block.shape[1]] = block
    physical, digital = (np.array(ranges)[signals] for ranges in (header.physical, header.digital))
    gains = _widths(physical) / _widths(digital)
    out *= gains
    out += physical[:, :1] - digital[:, :1] * gains
    return out


def digital_blocks(path: Path, header: EdfHeader, signal: int) -> Iterator[NDArray[np.integer]]:
    """One signal's integers, some records at a time, without reading those of the others."""
    width, step = header.sample_bytes, max(1, 2**14 // header.samples[signal])
    start = 256 * (len(header.labels) + 1) + width * sum(header.samples[:signal])
    stride = width * sum(header.samples)
    with path.open("rb", buffering=0) as file:
        for first in range(0, header.records, step):
            parts = []
            for record in range(first, min(first + step, header.records)):
                file.seek(start + record * stride)
                parts.append(file.read(width * header.samples[signal]))
            yield _integers(b"".join(parts), width)


def _integers(content: bytes, width: int) -> NDArray[np.integer]:
    if width == 2:
        return np.frombuffer(content, "<i2")
    # Four bytes from the one before each sample; the shift drops that one, and keeps the sign.
    return np.ndarray(len(content) // 3, "<i4", b"\0" + content, strides=3) >> 8


def _widths(ranges: NDArray[np.float64]) -> NDArray[np.float64]:
    """An empty range, whose channel counts as bad, is taken for one unit."""
    return np.where(ranges[:, :1] == ranges[:, 1:], 1, np.diff(ranges))
