"""Slow, obvious oracles. They share no code with eegrec."""

import math
from collections import Counter
from itertools import groupby

import numpy as np


def delay_states(signal, dim, delay):
    count = len(signal) - (dim - 1) * delay
    return np.array([[signal[i + k * delay] for k in range(dim)] for i in range(count)], float)


def stft_states(signal, window, n_fft, hop, center):
    """Hann-tapered magnitudes, by the definition of the Fourier transform."""
    signal = list(signal)
    if center:
        half = window // 2
        signal = signal[half:0:-1] + signal + signal[-2 : -half - 2 : -1]
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(window) / window)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(n_fft // 2 + 1), np.arange(window)) / n_fft)
    starts = range(0, len(signal) - window + 1, hop)
    return np.array([np.abs(waves @ (taper * signal[i : i + window])) for i in starts])


def distances(states):
    total = np.zeros((len(states), len(states)))
    for column in states.T:
        total += (column[:, None] - column[None, :]) ** 2
    return np.sqrt(total)


def radius_at_rate(all_distances, rate):
    return np.sort(all_distances, axis=None)[math.floor(rate * (all_distances.size - 1))]


def runs(lines, value):
    return [len(list(run)) for line in lines for key, run in groupby(line.tolist()) if key == value]


def measures(matrix):
    n = len(matrix)
    diagonal = runs((matrix.diagonal(lag) for lag in range(1 - n, n) if lag), True)
    values = {"RR": matrix.sum() / n**2}
    for names, lengths, shortest in (
        (("DET", "L", "Lmax", "Lentr"), diagonal, 2),
        (("LAM", "TT", "Vmax", "Ventr"), runs(matrix.T, True), 2),
        ((None, "W", "Wmax", "Wentr"), runs(matrix.T, False), 1),
    ):
        long = [length for length in lengths if length >= shortest]
        shares = [count / len(long) for count in Counter(long).values()]
        values[names[0]] = sum(long) / sum(lengths) if lengths else math.nan
        values[names[1]] = sum(long) / len(long) if long else math.nan
        values[names[2]] = max(lengths, default=0)
        values[names[3]] = -sum(p * math.log(p) for p in shares) if long else math.nan
    del values[None]
    return values


def rqa(states, rate=None, radius=None):
    all_distances = distances(states)
    if rate is not None:
        radius = radius_at_rate(all_distances, rate)
    return {"radius": radius, **measures(all_distances < radius)}


def band_power(signal, sfreq, window, low, high):
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(window) / window)
    starts = range(0, len(signal) - window + 1, window - window // 2)
    pieces = [signal[i : i + window] - signal[i : i + window].mean() for i in starts]
    power = np.mean([np.abs(np.fft.fft(taper * piece)) ** 2 for piece in pieces], axis=0)
    hertz = np.array([min(k, window - k) * sfreq / window for k in range(window)])
    return math.log10(power[(low <= hertz) & (hertz < high)].sum() / (taper**2).sum() / window)
