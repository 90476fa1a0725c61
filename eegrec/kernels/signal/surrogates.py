"""Random series that share a signal's linear properties, or its recurrences."""

from typing import NamedTuple, Self

import numpy as np
from scipy.fft import irfft, rfft

from eegrec.kernels.simd.compiler import Array, kernel

_ROUNDS = 100
_JOINT, _MOST_CUT = 4, 256  # samples: that are matched at the ends, and that may go at each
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


def matched_ends(signals: list[Array]) -> slice:
    """The stretch of these signals, of one length, that would join up best as a loop.

    Fourier surrogates take a signal for periodic, and would spread a jump at its ends over all
    frequencies (Schreiber and Schmitz 2000). At most an eighth goes at each end.
    """
    length = len(signals[0])
    if (reach := min(length // 8, _MOST_CUT)) < 2:
        return slice(None)
    misfit = np.zeros((reach, reach))
    for signal in signals:
        runs = np.lib.stride_tricks.sliding_window_view(signal / signal.std(), _JOINT)
        misfit += ((runs[:reach, None] - runs[-reach:]) ** 2).sum(axis=2)
    start, stop = divmod(int(misfit.argmin()), reach)
    return slice(start, length - _JOINT + 1 - reach + stop)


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

        From the end it returns to the start. A random place would weigh slow drifts unevenly.
        """
        return signal[_walk(*self, random.integers(len(signal)), random.random(len(signal)))]


@kernel
def _walk(members: Array, first: Array, sizes: Array, state: int, picks: Array) -> Array:
    """The last few samples begin no state, and so have no twins."""
    path = np.empty(len(picks), np.int64)
    for step, pick in enumerate(picks):
        path[step] = state
        twin = members[first[state] + int(pick * sizes[state])] if state < len(members) else state
        state = ((twin if abs(twin - state) > _NEAREST_TWIN else state) + 1) % len(path)
    return path
