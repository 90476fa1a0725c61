"""The figures of each channel, from a recording's windows.

Most are medians over the windows, so that blinks, movements and seizures do not move them.
"""

from typing import NamedTuple

import numpy as np

from eegrec.cleaning.quality.artefacts import artefacts, levels, ratios, sizes, typical
from eegrec.cleaning.quality.windows import MAINS, Array, Windows

_BANDS = (1, 4, 8, 14, 22, 40)  # their edges in Hz
_NOISE = 30  # Hz, from which on the brain gives little
_RAILED = 0.03  # of a window's samples, and more than a rounded peak has
_FAINT = 0.1  # of the typical amplitude
_RIDGE = 0.05  # of the typical variance about the channels' mean
_PAIRS = 2**22  # of channels in windows, in memory at a time


class Figures(NamedTuple):
    """Along channel. Amplitudes are root mean squares in the signal's unit; NaN is unknown."""

    amplitude: Array  # below 40 Hz
    flat: Array  # shares of the time
    clipped: Array
    hums: Array  # and `MAINS`
    noise: Array  # above 30 Hz, without the hum
    gain: Array  # against the typical channel, in the band in which that ratio is lowest
    agreement: Array  # the highest correlation with another channel
    own_agreement: Array  # the same without the signal that all share, as that of the reference
    distance: Array  # the amplitude of the difference from the channel that is most alike
    nearest: Array  # the index of that channel
    bursts: Array  # the share of the time in which it alone is large, and unlike all others
    usual: Array  # the levels against which artefacts are told
    artefact: Array  # along window and channel
    worst: int  # the index of the window that stands out most


def figures_of(windows: Windows, hertz: Array) -> Figures:
    spreads, found = windows.slow.std(axis=-1), sizes(windows, hertz)
    power, usual = typical(windows.power), levels(found)
    recorded = (windows.flat < 1).any(axis=1)  # where all are flat, no one channel is to blame
    excess = ratios(found, usual)[..., 0]
    agreement, distance, nearest, bursts = _among_others(windows.slow, spreads)
    return Figures(
        amplitude=typical(spreads),
        flat=windows.flat[recorded if recorded.any() else slice(None)].mean(axis=0),
        clipped=_clipped(windows).mean(axis=0),
        hums=np.stack([_hum(power, hertz, mains) for mains in MAINS], axis=-1),
        noise=_noise(power, hertz),
        gain=_gain(power, hertz),
        agreement=agreement,
        own_agreement=_own_agreement(windows.slow, spreads),
        distance=distance,
        nearest=nearest,
        bursts=bursts,
        usual=usual,
        artefact=spoilt(windows, hertz, usual),
        worst=int(excess.mean(axis=1).argmax()),
    )


def spoilt(windows: Windows, hertz: Array, usual: Array) -> Array:
    """Along window and channel: whether it is far too large, clipped or flat."""
    return artefacts(sizes(windows, hertz), usual) | (_clipped(windows) > 0) | (windows.flat > 0)


def _clipped(windows: Windows) -> Array:
    """The share of each window that rests at the lowest or highest value of the whole channel."""
    limits, shares = windows.limits, windows.at_limits
    rails = np.stack([limits[..., 0].min(axis=0), limits[..., 1].max(axis=0)], axis=-1)
    railed = (limits == rails) & (shares > max(_RAILED, 3 * np.median(shares.min(axis=-1))))
    stuck = limits[..., 0] == limits[..., 1]
    return np.where(stuck, 0, (shares * railed).sum(axis=-1))


def _hum(power: Array, hertz: Array, mains: int) -> Array:
    step = hertz[0]
    away = np.abs(hertz - mains) / max(step, 1)
    line, around = away <= 1.5, (away > 2) & (away < 7)
    if hertz[-1] < mains + step / 2 or not around.any():
        return np.full(len(power), np.nan)
    above = power[:, line] - np.median(power[:, around], axis=1, keepdims=True)
    return np.sqrt(np.maximum(above.sum(axis=1), 0) * step)


def _noise(power: Array, hertz: Array) -> Array:
    """The median power of noise is ln 2 times its mean."""
    band = hertz > _NOISE
    clear = band & (np.abs(hertz[:, None] - MAINS).min(axis=1) > 2 * max(hertz[0], 1))
    if not clear.any():
        return np.full(len(power), np.nan)
    return np.sqrt(power[:, clear].mean(axis=1) * band.sum() * hertz[0] / np.log(2))


def _gain(power: Array, hertz: Array) -> Array:
    """Blinks, alpha and muscle each raise some bands. Only a fault raises all."""
    bands, ratio = np.digitize(hertz, _BANDS), ratios(power, typical(power))
    inside = np.unique(bands[(bands > 0) & (bands < len(_BANDS))])
    lowest = [np.median(ratio[:, bands == band], axis=1) for band in inside]
    return np.sqrt(np.min(lowest or [ratio[:, 0]], axis=0))


def _own_agreement(slow: Array, spreads: Array) -> Array:
    """Give each channel's highest correlation with another, once their shared signal is removed.

    That signal is estimated from the other channels, as their weighted mean of the least variance.
    The error of this estimate is uncorrelated with what is left of them, which is not so for the
    plain mean. So an unrelated channel gets about 0, however large the shared signal is.
    """
    amplitude = typical(spreads)
    live, agreement = amplitude > _FAINT * typical(amplitude), np.full(len(amplitude), np.nan)
    if (count := int(live.sum())) < 3:
        return agreement
    size = (spreads[:, live] / amplitude[live]).max(axis=1).astype(float)  # so no artefact weighs
    scaled = slow[:, live] / np.where(size > 0, size, 1)[:, None, None]
    covariance = np.tensordot(scaled, scaled, ([0, 2], [0, 2]))
    apart = covariance.diagonal() - 2 * covariance.mean(axis=1) + covariance.mean()
    ridge = max(_RIDGE * np.median(apart), 1e-9 * covariance.max())
    inverse = np.linalg.inv(covariance + ridge * np.eye(count))
    sums = inverse.sum(axis=1)
    weights = sums - inverse * (sums / inverse.diagonal())[:, None]  # row i is without channel i
    weights /= weights.sum(axis=1, keepdims=True)
    shared = weights @ covariance
    variance = (shared * weights).sum(axis=1, keepdims=True)
    products = covariance - shared - shared.diagonal()[:, None] + variance
    left = np.maximum(covariance.diagonal() - 2 * shared + variance, 1e-6 * ridge)
    correlation = np.abs(products) / np.sqrt(left.diagonal()[:, None] * left)
    np.fill_diagonal(correlation, 0)
    agreement[live] = correlation.max(axis=1)
    return agreement


def _among_others(slow: Array, spreads: Array) -> tuple[Array, Array, Array, Array]:
    """Every window counts alike, however large it is."""
    count, own = slow.shape[1], np.arange(slow.shape[1])
    correlation, logs, pairs = np.zeros((3, count, count))
    lone = np.zeros(count)
    parts = -(-len(slow) * count**2 // _PAIRS)
    for part, size in zip(*(np.array_split(each, parts) for each in (slow, spreads)), strict=True):
        shapes = part / np.where(size > 0, size, 1)[..., None]
        alike = shapes @ shapes.swapaxes(1, 2) / np.float32(part.shape[-1])
        alike[:, own, own] = 0
        products = size[:, :, None] * size[:, None]
        apart = (size[:, :, None] - size[:, None]) ** 2 + 2 * products * np.maximum(1 - alike, 1e-7)
        correlation += alike.sum(axis=0)
        logs += np.log(apart, out=np.zeros_like(apart), where=products > 0).sum(axis=0)
        pairs += (products > 0).sum(axis=0)
        large = size > 4 * typical(size.T)[:, None]
        lone += (large & (np.abs(alike).max(axis=2) < 0.6)).sum(axis=0)
    live = np.maximum(pairs.diagonal(), 1)
    pairs[own, own] = 0
    shared = 2 * pairs > live.max()
    distances = np.where(shared, np.exp(logs / np.maximum(pairs, 1) / 2), np.inf)
    known = shared.any(axis=1)
    return (
        np.where(known, np.abs(correlation / np.outer(live, live) ** 0.5).max(axis=1), np.nan),
        np.where(known, distances.min(axis=1), np.nan),
        distances.argmin(axis=1),
        lone / len(slow),
    )
