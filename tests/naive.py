"""Slow, obvious oracles. They share no code with eegrec."""

import math
from collections import Counter
from itertools import groupby, pairwise

import numpy as np
from scipy.stats import norm, wasserstein_distance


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


def distances(states, others=None, metric="euclidean"):
    others = states if others is None else others
    if metric == "cosine":
        norms = np.outer(np.linalg.norm(states, axis=1), np.linalg.norm(others, axis=1))
        return np.maximum(1 - states @ others.T / norms, 0)
    if metric == "wasserstein":
        bins = np.arange(states.shape[1])
        return np.array([[wasserstein_distance(bins, bins, a, b) for b in others] for a in states])
    total = np.zeros((len(states), len(others)))
    for column, other in zip(states.T, others.T, strict=True):
        step = np.abs(column[:, None] - other[None, :])
        if metric == "maximum":
            total = np.maximum(total, step)
        else:
            total += step**2 if metric == "euclidean" else step
    return np.sqrt(total) if metric == "euclidean" else total


def radius_at_rate(all_distances, rate):
    return np.sort(all_distances, axis=None)[math.floor(rate * (all_distances.size - 1))]


def below(all_distances, radius):
    """Strictly, and not by rounding alone."""
    return all_distances < radius * (1 - 2**-36)


def runs(lines, value):
    return [len(list(run)) for line in lines for key, run in groupby(line.tolist()) if key == value]


def columns(matrix, theiler):
    """The stretches with i fixed that lie outside the Theiler window."""
    if not theiler:
        return list(matrix)
    return [
        part
        for i, row in enumerate(matrix)
        for part in (row[: max(i - theiler + 1, 0)], row[i + theiler :])
    ]


def line_lengths(matrix, theiler=1, theiler_vertical=0):
    """Of the diagonal, vertical and white vertical lines."""
    lags = [lag for lag in range(1 - len(matrix), matrix.shape[1]) if abs(lag) >= theiler]
    upright = columns(matrix, theiler_vertical)
    return runs(map(matrix.diagonal, lags), True), runs(upright, True), runs(upright, False)


def entropy(items):
    shares = [count / len(items) for count in Counter(items).values()]
    return -sum(p * math.log(p) for p in shares) if items else math.nan


def ratio(part, whole):
    return part / whole if whole else math.nan


def measures(matrix, min_diagonal=2, min_vertical=2, min_white=1, theiler=1, theiler_vertical=0):
    diagonal, vertical, white = line_lengths(matrix, theiler, theiler_vertical)
    values = {"RR": ratio(sum(vertical), sum(vertical) + sum(white))}
    for names, lengths, shortest in (
        (("DET", "L", "Lmax", "Lentr"), diagonal, min_diagonal),
        (("LAM", "TT", "Vmax", "Ventr"), vertical, min_vertical),
        ((None, "W", "Wmax", "Wentr"), white, min_white),
    ):
        long = [length for length in lengths if length >= shortest]
        values[names[0]] = ratio(sum(long), sum(lengths))
        values[names[1]] = ratio(sum(long), len(long))
        values[names[2]] = max(lengths, default=0)
        values[names[3]] = entropy(long)
    del values[None]
    first, second = [], []
    for column in columns(matrix, theiler_vertical):
        points = np.flatnonzero(column).tolist()
        first += np.diff(points).tolist()
        second += np.diff([j for j in points if j == 0 or not column[j - 1]]).tolist()
    return values | {
        "DIV": ratio(1, values["Lmax"]),
        "DET/RR": ratio(values["DET"], values["RR"]),
        "LAM/DET": ratio(values["LAM"], values["DET"]),
        "TREND": trend(matrix, max(theiler, 1)),
        "T1": ratio(sum(first), len(first)),
        "T2": ratio(sum(second), len(second)),
        "RTE": entropy(second) / math.log(max(second)) if second else math.nan,
    }


def trend(matrix, first):
    lags = range(first, min(matrix.shape) - 10 + 1)
    if len(lags) < 2:
        return math.nan
    rates = [np.mean([*matrix.diagonal(lag), *matrix.diagonal(-lag)]) for lag in lags]
    offsets = [k + 1 - len(lags) / 2 for k in range(len(lags))]
    slope = sum(x * (rate - np.mean(rates)) for x, rate in zip(offsets, rates, strict=True))
    return slope / sum(x**2 for x in offsets)


def recurrences(all_distances, rate=None, radius=None, neighbours=None):
    """The matrix and its mean radius."""
    if rate is not None:
        radius = radius_at_rate(all_distances, rate)
    if neighbours is not None:
        radius = np.sort(all_distances, axis=1)[:, [neighbours]]
    return below(all_distances, radius), np.mean(radius)


def rqa(states, others=None, metric="euclidean", rules=None, **threshold):
    matrix, radius = recurrences(distances(states, others, metric), **threshold)
    return {"radius": radius, **measures(matrix, **(rules or {}))}


def false_neighbours(signal, delay, largest):
    states = delay_states(signal / np.std(signal), largest + 1, delay)
    index, shares = np.arange(len(states)), []
    for dim in range(1, largest + 1):
        near = distances(states[:, :dim])
        near[abs(index[:, None] - index) <= delay] = np.inf
        added = abs(states[:, dim] - states[near.argmin(axis=1), dim])
        least = near.min(axis=1)
        shares.append(np.mean((added / least > 10) | (np.hypot(least, added) > 2)))
    return shares


def band_power(signal, sfreq, window, low, high):
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(window) / window)
    starts = range(0, len(signal) - window + 1, window - window // 2)
    pieces = [signal[i : i + window] - signal[i : i + window].mean() for i in starts]
    power = np.mean([np.abs(np.fft.fft(taper * piece)) ** 2 for piece in pieces], axis=0)
    hertz = np.array([min(k, window - k) * sfreq / window for k in range(window)])
    return math.log10(power[(low <= hertz) & (hertz < high)].sum() / (taper**2).sum() / window)


def chauvenet(values, corrections):
    """The last centre, spread and reach."""
    values = list(values)
    for stage, (a, b) in enumerate(corrections):
        while len(values) >= 6:
            n = len(values)
            centre = np.mean(values) if stage else np.median(values)
            deviations = abs(np.array(values) - centre)
            robust = np.interp(0.683 * n, np.arange(1, n + 1), np.sort(deviations))
            spread = (np.std(values, ddof=1) if stage else robust) / (1 - a * n**-b)
            reach = spread * norm.isf(0.25 / n)
            if deviations.max() <= reach:
                break
            del values[deviations.argmax()]
    return centre, spread, reach


def likeness(samples, template):
    period = len(samples)
    cycle = np.interp(
        np.arange(period) / period, np.arange(len(template)) / len(template), template, period=1
    )
    if np.ptp(cycle) < 1e-9 or not np.ptp(samples):
        return 0
    return max(0, *(np.corrcoef(samples, np.roll(cycle, k))[0, 1] for k in range(period)))


def first_returns(signal, dim, delay, radius, metric="maximum", period="cycle", template=None):
    """The period and the amplitude of each state's first return."""
    states, found = delay_states(signal, dim, delay), []
    for i, row in enumerate(below(distances(states, metric=metric), radius)):
        visits = [list(run) for near, run in groupby(range(len(row)), row.__getitem__) if near]
        for visit, following in pairwise(visits):
            if i in visit and (period == "gap" or visit[0] > 0):
                start, end = visit[-1 if period == "gap" else 0], following[0]
                amplitude = distances(states[start : end + 1], metric="maximum").max() / 2
                gain = 1 if template is None else likeness(signal[start:end], template) ** 5
                found.append((end - start, amplitude * gain))
    return found


def shift_cosines(windows, centroids):
    """(window, centroid, shift); 0 where a piece or a centroid is all zeros."""
    length = centroids.shape[1]
    cosines = np.zeros((len(windows), len(centroids), windows.shape[1] - length + 1))
    for shift in range(cosines.shape[2]):
        pieces = windows[:, shift : shift + length]
        norms = np.outer(np.linalg.norm(pieces, axis=1), np.linalg.norm(centroids, axis=1))
        np.divide(pieces @ centroids.T, norms, out=cosines[..., shift], where=norms > 0)
    return cosines


def aligned_cosine(found, planted):
    """The largest cosine over all overlaps, with what does not overlap counting against it."""
    return (
        np.correlate(found, planted, "full").max() / np.linalg.norm(found) / np.linalg.norm(planted)
    )


def network(matrix, theiler=1):
    from scipy.sparse.csgraph import shortest_path

    i, j = np.indices(matrix.shape)
    links = 1.0 * ((matrix | matrix.T) & (abs(i - j) >= max(theiler, 1)))
    degrees, closed = links.sum(axis=1), np.diag(links @ links @ links)
    ends, paths = degrees[np.argwhere(links)].T, shortest_path(links)
    joined = paths[np.isfinite(paths) & (paths > 0)]
    shares = [c / (k * (k - 1)) if k > 1 else 0 for c, k in zip(closed, degrees, strict=True)]
    return {
        "transitivity": ratio(closed.sum(), degrees @ (degrees - 1)),
        "clustering": np.mean(shares) if links.any() else math.nan,
        "assortativity": np.corrcoef(ends)[0, 1] if len(set(ends[0])) > 1 else math.nan,
        "path_length": ratio(joined.sum(), len(joined)),
    }


def corrected_diagonals(matrix, theiler, border):
    inner, cut = [], {True: [], False: []}
    for lag in (k for k in range(1 - len(matrix), matrix.shape[1]) if abs(k) >= theiler):
        pieces = [(key, len(list(run))) for key, run in groupby(matrix.diagonal(lag).tolist())]
        for place, (key, length) in enumerate(pieces):
            if key:
                (cut[lag >= 0] if place in (0, len(pieces) - 1) else inner).append(length)
    every = cut[True] + cut[False]
    kept = {"dibo": [], "kelo": [max(side) for side in cut.values() if side]}
    return inner + kept.get(border, [max(every, default=0)] * len(every))


def microstate_entropy(matrix, size):
    rows, columns = (range(length - size + 1) for length in matrix.shape)
    return entropy([matrix[i : i + size, j : j + size].tobytes() for i in rows for j in columns])


def phrases(signs):
    text, start, count = "".join(map(str, signs)), 0, 0
    while start < len(text):
        stop = start + 1
        while stop < len(text) and text[start:stop] in text[: stop - 1]:
            stop += 1
        start, count = stop, count + 1
    return count


def sample_entropy(signal, dim, radius):
    states = delay_states(signal, dim + 1, 1)
    near = [
        np.triu(distances(states[:, :k], metric="maximum") < radius, 1).sum()
        for k in (dim, dim + 1)
    ]
    return math.log(near[0] / near[1]) if near[1] else math.nan
