"""Random series that share a signal's linear properties, or its recurrences."""

from typing import NamedTuple, Self

import numpy as np
from scipy.fft import irfft, rfft

from eegrec.kernels.signal.grid import typical_step
from eegrec.kernels.simd.compiler import Array, kernel

_ROUNDS = 100
_STUCK = 0.5  # of the samples: if more equal the one before, dither cannot hide the steps
_CLIPPED = 0.002  # of the samples: fewer at a limit do no harm
_NEAREST_TWIN = 7  # states; nearer ones are alike only because the signal is smooth


def phase_randomised(signal: Array, random: np.random.Generator) -> Array:
    """The same amplitude spectrum and mean, with random phases."""
    spectrum = rfft(signal)
    inner = spectrum[1 : (len(signal) + 1) // 2]  # 0 Hz and the Nyquist frequency stay real
    inner *= np.exp(2j * np.pi * random.random(len(inner)))
    return irfft(spectrum, len(signal))


def iaaft(signal: Array, random: np.random.Generator) -> Array:
    """The same values, in an order that gives nearly the same amplitude spectrum.

    The spectrum and the values are imposed in turn, until the order settles or for 100 rounds.
    """
    values, amplitudes = np.sort(signal), np.abs(rfft(signal))
    surrogate = random.permutation(signal)
    for _ in range(_ROUNDS):
        spectrum = rfft(surrogate)
        sizes = np.abs(spectrum)
        shaped = irfft(spectrum / np.where(sizes > 0, sizes, 1) * amplitudes, len(signal))
        ranked = np.empty_like(values)
        ranked[np.argsort(shaped)] = values
        if np.array_equal(ranked, surrogate):
            break
        surrogate = ranked
    return surrogate


def dithered(signal: Array, random: np.random.Generator) -> Array | None:
    """Add the noise that hides a quantised signal's steps, which its surrogates would lack.

    Gives any other signal as it is, and None for one that is too coarse or is clipped.
    """
    counts = np.unique(signal, return_counts=True)[1]
    if len(counts) < 3 or np.mean(signal[1:] == signal[:-1]) > _STUCK:
        return None
    step = typical_step(signal)
    usual = 3 * counts[[1, -2]] + 4 if step else 2  # samples at the lowest and the highest value
    if (counts[[0, -1]] > np.maximum(usual, _CLIPPED * len(signal))).any():
        return None
    return signal + random.triangular(-step, 0, step, len(signal)) if step else signal


class Twins(NamedTuple):
    """States whose rows of the recurrence matrix are equal. Their futures are exchangeable."""

    members: Array  # the states, sorted by their rows
    first: Array  # by state: where its twins begin among the members,
    sizes: Array  # and how many they are, itself included

    @classmethod
    def of(cls, rows: Array) -> Self:
        whole = np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}")[:, 0]
        _, kind, sizes = np.unique(whole, return_inverse=True, return_counts=True)
        return cls(np.argsort(kind, kind="stable"), (sizes.cumsum() - sizes)[kind], sizes[kind])

    def surrogate(self, signal: Array, random: np.random.Generator) -> Array:
        """It follows the signal from a random state, and may go on from any twin (Thiel 2006).

        It takes each sample once, and from the end returns to the start. To repeat some stretches
        and skip others would make two slow signals seem coupled.
        """
        return signal[_walk(*self, random.integers(len(signal)), random.random(len(signal)))]


@kernel
def _walk(members: Array, first: Array, sizes: Array, state: int, picks: Array) -> Array:
    """The last few samples begin no state, and so have no twins."""
    count = len(picks)
    path, taken = np.empty(count, np.int64), np.zeros(count, np.bool_)
    for step, pick in enumerate(picks):
        while taken[state]:
            state = (state + 1) % count
        path[step], taken[state] = state, True
        twin = members[first[state] + int(pick * sizes[state])] if state < len(members) else state
        jumps = abs(twin - state) > _NEAREST_TWIN and not taken[(twin + 1) % count]
        state = ((twin if jumps else state) + 1) % count
    return path
