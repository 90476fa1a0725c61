"""How irregular a series is: sample, permutation and spectral entropy, and Lempel–Ziv."""

import numpy as np
from scipy.fft import rfft

from eegrec.kernels.signal.rounding import MOST_TIES, grid_step
from eegrec.kernels.simd.compiler import Array, kernel

_FINE = 10  # steps of a grid in the radius, from which the nearest step will do


@kernel
def sample_entropy(signal: Array, dim: int, radius: float) -> float:
    """−ln of the share of matching stretches of `dim` samples that still match at the next.

    Sorted by their first samples, the stretches that can match one lie right after it.
    """
    count = len(signal) - dim
    order = np.argsort(signal[:count])
    samples, apart = np.empty((dim + 1, count)), np.empty(count)
    for k in range(dim + 1):
        samples[k] = signal[order + k]
    shorter = longer = stop = 0
    for i in range(count):
        while stop < count and (stop <= i or samples[0, stop] - samples[0, i] < radius):
            stop += 1
        gaps = apart[: stop - i - 1]
        gaps[:] = 0
        for k in range(1, dim):
            own, others = samples[k, i], samples[k, i + 1 : stop]
            for j in range(len(gaps)):
                gaps[j] = max(gaps[j], abs(others[j] - own))
        own, others = samples[dim, i], samples[dim, i + 1 : stop]
        for j in range(len(gaps)):
            shorter += gaps[j] < radius
            longer += (gaps[j] < radius) & (abs(others[j] - own) < radius)
    return np.log(shorter / longer) if longer else np.nan


def multiscale_entropy(signal: Array, dim: int, tolerance: float, scales: list[int]) -> float:
    """The mean sample entropy of the means of `scale` samples (Costa et al. 2002).

    The radius is `tolerance` standard deviations of the signal itself, at every scale.
    """
    radius, step = tolerance * float(signal.std()), grid_step(signal)
    coarse = ((signal[: len(signal) // k * k].reshape(-1, k).mean(axis=1), k) for k in scales)
    return sum(_on_grid(means, dim, radius, step / k) for means, k in coarse) / len(scales)


def _on_grid(signal: Array, dim: int, radius: float, step: float) -> float:
    """Give the sample entropy that a signal had before it was rounded to this step.

    Any radius between k and k + 1 steps matches the same samples, and acts as k + ½ steps did
    before the rounding. So the entropy is interpolated between two such radii.
    """
    if not step or radius >= _FINE * step:
        return sample_entropy(signal, dim, radius)
    below = np.floor(radius / step - 0.5) + 0.5
    if below < 0:  # the radius is under half a step
        return np.nan
    radii = step * np.array([below, below + 1])
    entropies = [sample_entropy(signal, dim, each) for each in radii]
    return float(np.interp(np.log(radius), np.log(radii), entropies))


@kernel
def permutation_entropy(signals: Array, order: int, delay: int) -> Array:
    """Of each row's order patterns, from 0 to 1. Of equal samples, the earlier is the smaller.

    It is NaN if so many are equal that this rule would decide it.
    """
    count, kinds = signals.shape[1] - (order - 1) * delay, np.arange(1, order + 1).prod()
    found, codes = np.zeros(len(signals)), np.empty(count, np.uint64)
    for row in range(len(signals)):
        signal, codes[:], weight, ties = signals[row], 0, kinds, 0
        later = signal[delay:]
        for i in range(len(later)):
            ties += signal[i] == later[i]
        if ties > MOST_TIES * len(later):
            found[row] = np.nan
            continue
        for a in range(order - 1):  # a pattern's number is its Lehmer code
            weight //= order - a
            for b in range(a + 1, order):
                early, late, step = signal[a * delay :], signal[b * delay :], np.uint64(weight)
                for i in range(count):
                    codes[i] += step * np.uint64(early[i] > late[i])
        tallies = np.zeros((4, kinds), np.int32)  # so that like patterns need not wait in turn
        for i in range(count):
            tallies[i & 3, codes[i]] += 1
        for code in range(kinds):
            tally = tallies[:, code].sum()
            if tally:
                found[row] -= tally / count * np.log(tally / count)
    return found / np.log(kinds)


def spectral_entropy(signals: Array) -> Array:
    """Of each row's periodogram, from 0 to 1."""
    spectra = rfft(signals - signals.mean(axis=1, keepdims=True))
    power = spectra.real**2 + spectra.imag**2
    power[:, 1 : (signals.shape[1] + 1) // 2] *= 2
    power /= power.sum(axis=1, keepdims=True)
    return -np.einsum("ij,ij->i", power, np.log(power + 1e-300)) / np.log(power.shape[1])


@kernel
def lempel_ziv(signal: Array) -> float:
    """The phrases of the signs around the median (Lempel and Ziv 1976), over n / log₂ n.

    A phrase is the shortest stretch that has not begun before. A suffix automaton knows where each
    stretch first ends, so the time is linear. It is NaN if so many samples equal the median that
    under a third lie above it.
    """
    signs = (signal > np.median(signal)).astype(np.uint8)
    if 3 * signs.sum() < len(signs):
        return np.nan
    moves, first_end = _suffix_automaton(signs)
    phrases = state = start = 0
    for at, sign in enumerate(signs):
        state = moves[state, sign]
        if first_end[state] == at:
            phrases, state, start = phrases + 1, 0, at + 1
    return (phrases + (start < len(signs))) * np.log2(len(signs)) / len(signs)


@kernel
def _suffix_automaton(signs: Array) -> tuple[Array, Array]:
    """Each state's next for a 0 and a 1, and the index at which its stretches first end."""
    most = 2 * len(signs) + 1
    moves, link = np.full((most, 2), -1, np.int32), np.full(most, -1, np.int32)
    longest, first_end = np.zeros(most, np.int32), np.zeros(most, np.int32)
    last, size = 0, 1
    for at, sign in enumerate(signs):
        state, last, size = last, size, size + 1
        longest[last], first_end[last], link[last] = at + 1, at, 0
        while state >= 0 and moves[state, sign] < 0:
            moves[state, sign], state = last, link[state]
        if state < 0:
            continue
        link[last] = target = moves[state, sign]
        if longest[target] > longest[state] + 1:  # its shorter stretches part from the others
            twin, size = size, size + 1
            moves[twin, 0], moves[twin, 1] = moves[target, 0], moves[target, 1]
            longest[twin], first_end[twin], link[twin] = (
                longest[state] + 1,
                first_end[target],
                link[target],
            )
            link[target] = link[last] = twin
            while state >= 0 and moves[state, sign] == target:
                moves[state, sign], state = twin, link[state]
    return moves, first_end
