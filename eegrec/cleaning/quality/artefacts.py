"""Which windows hold an artefact: those far larger than is usual in their own recording."""

import numpy as np

from eegrec.cleaning.quality.windows import BRAIN, Array, Windows

_ALONE = 3.5  # times the usual size, in one channel
_TOGETHER = 2.2  # in most channels at once, as when the head moves
_MUSCLE = 20  # Hz, from which on it outweighs the brain
_FAINT = 0.02  # of the size from peak to peak: fast activity below it has been filtered out
_FEWEST = 3  # channels that have a typical one among them


def sizes(windows: Windows, hertz: Array) -> Array:
    """Along window, channel and two kinds: from peak to peak, and of the fast activity alone."""
    fast = windows.power[..., (hertz > _MUSCLE) & (hertz <= BRAIN + 5)].sum(axis=-1)
    return np.stack([np.ptp(windows.slow, axis=-1), np.sqrt(fast)], axis=-1)


def typical(values: Array) -> Array:
    """The median along the first axis of what is above zero; zero if nothing is."""
    ordered = np.sort(np.where(values > 0, values, np.inf), axis=0)
    count = (values > 0).sum(axis=0, keepdims=True)
    middle = [np.take_along_axis(ordered, k, axis=0)[0] for k in ((count - 1) // 2, count // 2)]
    return np.where(count[0] > 0, (middle[0] + middle[1]) / 2, 0)


def outlying(values: Array, at_least: float, deviations: float = 4) -> float:
    """The ratio to the typical channel that stands out. It is higher where channels vary much."""
    logs = np.log(values[values > 0])
    spread = 1.4826 * np.median(np.abs(logs - np.median(logs))) if len(logs) else 0
    return max(at_least, float(np.exp(deviations * spread)))


def levels(found: Array) -> Array:
    """Each channel's usual sizes. A channel that is always huge gets the others' instead."""
    own = typical(found)
    own[:, 1] = np.maximum(own[:, 1], _FAINT * own[:, 0])
    if len(own) < _FEWEST:
        return own
    return np.minimum(own, typical(own) * [outlying(kind, 2, 3) for kind in own.T])


def ratios(found: Array, usual: Array) -> Array:
    return np.divide(found, usual, out=np.zeros(found.shape), where=usual > 0)


def artefacts(found: Array, usual: Array) -> Array:
    """Along window and channel."""
    ratio = ratios(found, usual)
    moved = ratio[..., 0] > _TOGETHER
    live = np.count_nonzero(usual[:, 0])
    together = (2 * moved.sum(axis=1, keepdims=True) > live) & (live >= _FEWEST)
    return (ratio > _ALONE).any(axis=-1) | (moved & together)
