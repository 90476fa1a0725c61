"""A series as a linear Gaussian process, seen through a smooth rising function.

Ranks would give that function too, but so roughly that a smooth signal's surrogates would differ
from it for that alone. Here it is a spline, fitted with the process by maximum likelihood.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.fft import next_fast_len
from scipy.linalg import cho_solve_banded, cholesky_banded, solve_triangular
from scipy.special import ndtr, ndtri

from eegrec.kernels.simd.compiler import Array

FEWEST_SAMPLES = 32
_MOST_ORDER, _SAMPLES_A_TERM = 32, 6
_PENALTY = 3  # for each term of the autoregression; Akaike's is 2
_MOST_KNOTS = 64
_PRIOR = 0.1  # samples that each knot is taken to have, which keeps its slope positive
# Shares of the variance that count as white noise. The fit goes from coarse to fine, because a
# power of a narrow-band signal is as predictable as the signal itself, if one looks closely enough.
_FLOORS = np.logspace(-2, -7, 11)
_LOWEST_FLOOR = 1e-10
_NEWTON_STEPS = 100


def whitening_filter(signal: Array, floor: float) -> tuple[Array, float]:
    """Fit an autoregression forwards and backwards; give its taps and the variance it leaves."""
    order = min(_MOST_ORDER, len(signal) // _SAMPLES_A_TERM)
    runs = np.lib.stride_tricks.sliding_window_view(signal - signal.mean(), order + 1).copy()
    products = runs.T @ runs
    products = (products + products[::-1, ::-1]) / (2 * len(runs))
    lower = np.linalg.cholesky(products + floor * signal.var() * np.eye(order + 1))
    variances = lower.diagonal() ** 2  # at each order
    best = np.argmin(len(runs) * np.log(variances) + _PENALTY * np.arange(order + 1))
    row = solve_triangular(lower, np.eye(order + 1)[best], trans="T", lower=True)
    taps = np.zeros(order + 1)
    taps[: best + 1] = row[best::-1] / row[best]
    return taps, variances[best]


def loops(signal: Array, random: np.random.Generator) -> Iterator[Array]:
    """Continue the signal at random for half its length into its own start, again and again.

    Fourier surrogates take a signal for a loop, and would spread a jump at its ends over all
    frequencies. Each bridge is drawn from the signal's autoregression, given both ends.
    """
    count, mean = len(signal), signal.mean()
    taps, variance = whitening_filter(signal, _LOWEST_FLOOR)
    order, gap = len(taps) - 1, next_fast_len(count + count // 2, real=True) - count
    ends = np.r_[signal[-order:] - mean, np.zeros(gap), signal[:order] - mean]
    of_ends, bands = np.convolve(ends, taps, "valid"), np.correlate(taps, taps, "full")[order:]
    bands[0] *= 1 + 1e-13  # lest rounding make the equations singular
    factor = cholesky_banded(np.repeat(bands[:, None], gap, axis=1), lower=True)
    while True:
        wanted = np.correlate(random.normal(-of_ends, np.sqrt(variance)), taps, "valid")
        bridge = cho_solve_banded((factor, True), wanted, check_finite=False)
        yield np.concatenate([signal, bridge + mean])


class Gaussianiser(NamedTuple):
    """A rising function whose slope is linear between the knots, and constant beyond them."""

    knots: Array
    slopes: Array

    @classmethod
    def of(cls, signal: Array) -> Self:
        """Fit the function that makes the signal most like a linear Gaussian process."""
        count = len(signal)
        scores = ndtri(0.5 / count) * np.linspace(1, -1, min(int(1.4 * count**0.5), _MOST_KNOTS))
        knots = np.unique(np.quantile(signal, ndtr(scores), method="hazen"))
        values, derivatives = _basis(signal, knots)
        values -= values.mean(axis=0)
        derivatives, plain = np.vstack([derivatives, np.eye(len(knots))]), values.T @ values
        slopes, places = 1 / np.gradient(knots), np.arange(count)
        for floor in _FLOORS:
            taps, _ = whitening_filter(values @ slopes, floor)
            products, order = floor * (taps @ taps) * plain, len(taps) - 1
            for way in (taps, taps[::-1]):
                errors = np.array([np.convolve(column, way, "valid") for column in values.T])
                products += errors @ errors.T / 2
            predicted = np.mean([places >= order, places < count - order], axis=0)
            weights = np.r_[predicted, np.full(len(knots), _PRIOR)]
            slopes = _likeliest(slopes, products, derivatives, weights)
        return cls(knots, slopes)

    def forward(self, signal: Array) -> Array:
        """For samples between the outermost knots, as those are to which it was fitted."""
        return _basis(signal, self.knots)[0] @ self.slopes

    def backward(self, scores: Array) -> Array:
        knots, slopes, widths = self.knots, self.slopes, np.diff(self.knots)
        heights = np.r_[0, np.cumsum(widths * (slopes[:-1] + slopes[1:]) / 2)]
        inside = np.clip(scores, 0, heights[-1])
        piece = np.minimum(np.searchsorted(heights, inside, "right") - 1, len(widths) - 1)
        rise, first, bend = inside - heights[piece], slopes[piece], np.diff(slopes) / widths
        slope = np.sqrt(np.maximum(first**2 + 2 * rise * bend[piece], slopes.min() ** 2))
        return knots[piece] + 2 * rise / (first + slope) + (scores - inside) / slope


def _basis(signal: Array, knots: Array) -> tuple[Array, Array]:
    """What the slope at each knot adds to the function, and to its derivative, at each sample."""
    widths = np.diff(knots)
    passed = np.clip((signal[:, None] - knots[:-1]) / widths, 0, 1)
    values = np.zeros((len(signal), len(knots)))
    values[:, 1:] = widths * passed**2 / 2
    values[:, :-1] += widths * passed - values[:, 1:]
    return values, -np.diff(passed, axis=1, prepend=1, append=0)


def _likeliest(slopes: Array, products: Array, derivatives: Array, weights: Array) -> Array:
    """Minimise half the squared errors of prediction, less the logarithms of the derivatives.

    That is convex. Newton's steps are taken as shares of the slopes, and keep them positive.
    """
    slopes = slopes * np.sqrt(weights.sum() / (slopes @ products @ slopes))
    for _ in range(_NEWTON_STEPS):
        shares = derivatives * slopes / (derivatives @ slopes)[:, None]
        scaled = products * np.outer(slopes, slopes)
        gradient = scaled.sum(axis=1) - weights @ shares
        step = np.linalg.solve(scaled + shares.T * weights @ shares, gradient)
        slopes = slopes * (1 - step / (1 + max(step.max(), 0)))
        if gradient @ step < 1e-3:
            break
    return slopes
