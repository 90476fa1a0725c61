"""The assignment step of shift-invariant k-means, with bounds that last from one to the next."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegrec.analyses.arrays import Floats, Integers

_BATCH = 2**15  # samples prepared at once: few enough to stay in the cache
_PAIRS = 2**17  # samples in one batch of inverse transforms
_FFT_COST = 10  # an FFT of n samples takes as long as this many times n·log2(n) multiply-adds
_FFT_ERROR = 2.0**-23 * 4  # for each stage, relative to the norms of the two factors' spectra


class Matches(NamedTuple):
    labels: Integers
    shifts: Integers
    distances: Floats  # 1 − cosine


def unit_rows(rows: NDArray[Any]) -> Floats:
    """A row of zeros stays one."""
    largest = np.abs(rows).max(axis=1, keepdims=True).astype(float)
    rows = rows / np.where(largest > 0, largest, 1)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1)


def match(windows: NDArray[Any], centroids: Floats) -> Matches:
    return Matcher(windows).match(centroids)


class Matcher:
    """Matches the same windows to centroids that move."""

    def __init__(self, windows: NDArray[Any]) -> None:
        self.windows = np.ascontiguousarray(windows)
        self._units, self._bounds = np.empty((0, 0)), np.empty((0, 0), np.float32)

    def match(self, centroids: Floats) -> Matches:
        from eegrec.kernels.signal import best_shifts as kernels

        units, (count, size) = unit_rows(centroids), self.windows.shape
        if units.shape == self._units.shape:
            # No cosine of unit vectors grows by more than one of them moves.
            moves = np.linalg.norm(units - self._units, axis=1)
            self._bounds += np.where(moves > 0, moves + 1e-6, 0).astype(np.float32)
        else:
            self._bounds = np.full((count, len(units)), 2, np.float32)
            self._labels, self._shifts = np.zeros((2, count), np.int64)
        self._units, length, cosines = units, units.shape[1], np.empty(count)
        by_products = (size - length + 1) * length < _FFT_COST * size * np.log2(size + 1)
        tighten = kernels.tighten_by_products if by_products else _Transforms(units, size)
        narrow, step = units.astype(np.float32), _BATCH // size + 1
        for first in range(0, count, step):
            windows, bounds, labels, shifts, found = (
                each[first : first + step]
                for each in (self.windows, self._bounds, self._labels, self._shifts, cosines)
            )
            scaled, inverse = both = kernels.prepared(windows.astype(float, copy=False), length)
            tighten(
                scaled,
                inverse,
                narrow,
                kernels.rivals(*both, units, labels, shifts, bounds),
                bounds,
            )
            kernels.settle(*both, units, bounds, labels, shifts, found)
        return Matches(self._labels.copy(), self._shifts.copy(), np.clip(1 - cosines, 0, 2))


class _Transforms:
    """Tightens bounds by FFT correlation, which suits long centroids with many shifts."""

    def __init__(self, units: Floats, size: int) -> None:
        from scipy import fft

        self._size = fft.next_fast_len(size, real=True)
        self._spectra = fft.rfft(units, self._size).conj().astype(np.complex64)
        self._error = _FFT_ERROR * np.log2(2 * self._size) * np.abs(self._spectra).max()
        self._products = np.empty((_PAIRS // size + 1, self._size // 2 + 1), np.complex64)

    def __call__(self, scaled: Floats, inverse: Floats, _: Any, wanted: Any, bounds: Any) -> None:
        from scipy import fft

        from eegrec.kernels.signal.best_shifts import multiply_spectra, tighten_by_correlations

        spectra = fft.rfft(scaled, self._size).astype(np.complex64)
        errors = (self._error * np.linalg.norm(scaled, axis=1)).astype(np.float32)
        factors = np.minimum(inverse, 1e30).astype(np.float32)
        rows, columns = np.ascontiguousarray(np.nonzero(wanted))
        for first in range(0, len(rows), len(self._products)):
            pairs = (each[first : first + len(self._products)] for each in (rows, columns))
            these, those = pairs
            multiply_spectra(spectra, self._spectra, these, those, self._products)
            correlations = fft.irfft(self._products[: len(these)], self._size)
            tighten_by_correlations(correlations, factors, errors, these, those, bounds)
