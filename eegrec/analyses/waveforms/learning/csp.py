"""Common spatial patterns: for each of two classes, the filter that passes most of it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.analyses.arrays import Floats, Integers

BANDS = {
    "delta": [1.5, 4.0],
    "theta": [4.0, 8.0],
    "alpha": [8.0, 15.0],
    "low beta": [15.0, 26.0],
    "high beta": [26.0, 35.0],
    "low gamma": [35.0, 50.0],
    "mid gamma": [50.0, 74.0],
    "high gamma": [76.0, 120.0],
    "HFO": [120.0, 220.0],
}
_NULL = 1e-7  # a direction with less of the largest one's variance is rounding
_LEAST_SHRINKAGE = 1e-9  # of the directions that one class leaves empty, it picks the other's best
_TAPERED = 0.1  # of a segment, so that strong slow waves do not leak into the high bands


def below_nyquist(bands: Mapping[str, Sequence[float]], sfreq: float) -> dict[str, Sequence[float]]:
    return {name: edges for name, edges in bands.items() if edges[1] <= sfreq / 2}


def band_covariances(
    signal: NDArray[Any], sfreq: float, bands: Sequence[Sequence[float]]
) -> Floats:
    """(band, channel, channel) of one segment, from its Fourier coefficients in each band."""
    from scipy.fft import rfft, rfftfreq
    from scipy.signal.windows import tukey

    length, signal = signal.shape[1], signal.astype(float)
    taper, hertz = tukey(length, _TAPERED), rfftfreq(length, 1 / sfreq)
    spectrum = rfft((signal - signal.mean(axis=1, keepdims=True)) * taper)
    parts = (spectrum[:, slice(*np.searchsorted(hertz, edges))].view(float) for edges in bands)
    return np.array([part @ part.T for part in parts]) * 2 / (length * (taper @ taper))


def extreme_filters(covariances: Floats, shrinkage: float) -> Floats:
    """(class, channel), of unit length, from the mean covariance of each of two classes.

    Only directions in which the signals vary are searched, so a reference may have removed some.
    Shrinkage keeps a filter from one that a few training segments happen to leave empty.
    """
    spread = np.sqrt(covariances.sum(axis=0).diagonal())
    if not spread.any():
        return np.full((2, len(spread)), len(spread) ** -0.5)
    spread = np.where(spread > 0, spread, np.inf)
    scaled = covariances / np.outer(spread, spread)
    variances, axes = np.linalg.eigh(scaled.sum(axis=0))
    axes = axes[:, variances > _NULL * variances[-1]]
    shrinkage = max(shrinkage, _LEAST_SHRINKAGE)
    first, second = (
        (1 - shrinkage) * (inner := axes.T @ each @ axes)
        + shrinkage * inner.diagonal().mean() * np.eye(len(inner))
        for each in scaled
    )
    from scipy.linalg import eigh

    filters = (axes @ eigh(first, first + second)[1][:, [-1, 0]]).T / spread
    signs = np.sign(filters[[0, 1], np.abs(filters).argmax(axis=1)])
    return filters * (signs / np.linalg.norm(filters, axis=1))[:, None]


def band_merits(energies: Floats, y: Integers) -> tuple[int, Floats]:
    """The best band, and each one's area under the precision-recall curve.

    `energies` is (segment, band, class), of each class's filter. A band's area is the mean of the
    two with which a filter's energy finds its class. Of equals, the wider gap in log energy wins.
    """
    from sklearn.metrics import average_precision_score

    areas = np.array(
        [
            np.mean([average_precision_score(y == k, band[:, k]) for k in (0, 1)])
            for band in energies.swapaxes(0, 1)
        ]
    )
    ratio = np.diff(np.log(np.maximum(energies, 1e-300)))[..., 0]
    first, second = ratio[y == 0], ratio[y == 1]
    gap = (second.mean(0) - first.mean(0)) / np.sqrt(first.var(0) + second.var(0) + 1e-12)
    return int(np.lexsort([gap, areas.round(9)])[-1]), areas
