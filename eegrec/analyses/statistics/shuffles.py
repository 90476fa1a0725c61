"""Shuffles of the subjects, and the scores of a fit under them.

Shuffles follow Freedman and Lane (1983): they rearrange what the covariates leave of the response.
There are two kinds. New *orders* of the subjects bear skew. Each value takes on the spread of the
group that it lands in, since a plain exchange would make the groups' spreads equal. *Flips* of the
signs keep each subject's own spread, whatever it depends on, but take the values to be symmetric.
A test of a trait must pass both. A paired test has only flips.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.statistics.linear_model import Fit
from eegrec.analyses.traits import span

CHECKS = 1999  # shuffles that are enough to check a p-value near 0.05
_MARGIN = 4e-6  # for the rounding of float32, as a share of the largest weight


class Shuffles(NamedTuple):
    """One kind of shuffles. Feature sets with the same persons and seed get the same ones."""

    used: Mask  # by person: who is in this feature set's design
    flips: bool
    wanted: int
    seed: int
    checking: bool = False  # whether they only check another kind, for which fewer will do

    @property
    def exact(self) -> bool:
        """Whether there are so few patterns of signs that each is tried."""
        return self.flips and 2 ** (len(self.used) - 1) - 1 <= self.wanted

    @property
    def total(self) -> int:
        """The number of shuffles that a p-value is counted among."""
        return 2 ** (len(self.used) - 1) - 1 if self.exact else self.wanted

    @property
    def drawn(self) -> int:
        """The number that are computed. A check draws a sample of the `total`."""
        if self.checking and not self.exact:
            return min(self.total, max(CHECKS, self.total // 5))
        return self.total

    def blocks(self, size: int) -> Iterator[Any]:
        """(shuffle, person): signs or places. They do not depend on the `size`."""
        random, places = np.random.default_rng(self.seed), np.arange(len(self.used))
        for first in range(0, self.drawn, size):
            numbers = np.arange(first, min(first + size, self.drawn))[:, None]
            if self.exact:
                yield (1 - 2 * (numbers + 1 >> places & 1)).astype(np.float32)
            elif self.flips:
                yield np.sign(random.random((len(numbers), len(places))) - 0.5, dtype=np.float32)
            else:
                yield random.permuted(np.tile(places, (len(numbers), 1)), axis=1)


def among(orders: Integers, known: Mask) -> Integers:
    """Orders of all subjects, as orders of the known ones alone.

    Whoever would get an unknown subject gets that one's instead. All orders stay equally likely,
    and most subjects move as they do in the other features.
    """
    if known.all():
        return orders
    own = orders[:, known]
    lost = np.nonzero(~known[own])
    while len(lost[0]):
        own[lost] = orders[lost[0], own[lost]]
        still = ~known[own[lost]]
        lost = lost[0][still], lost[1][still]
    return (known.cumsum() - 1)[own]


class Shuffled(NamedTuple):
    """A fit under a block of shuffles."""

    fit: Fit
    scores: Any  # (shuffle, feature)
    effects: Any  # likewise; they have the signs of t


class _Sums:
    """Weighted sums over the subjects, of values that are shuffled."""

    def __init__(self, rows: Floats, values: Floats, flips: bool) -> None:
        """`rows` are (sum, subject) weights, and `values` are (subject, feature)."""
        self.flips, self.values, self.count = flips, _single(values), len(rows)
        # No order changes the total. If the rows add up to it, the last follows from the others.
        shares = rows.sum(axis=1) / np.maximum((rows**2).sum(axis=1), 1e-300)
        if not flips and np.allclose(shares @ rows, 1, 0, 1e-9) and abs(shares[-1]) > 1e-3:
            self.others = _single(-shares[:-1] / shares[-1])
            self.total, rows = _single(values.sum(axis=0) / shares[-1]), rows[:-1]
        self.rows = _single(rows)

    def __call__(self, draws: Any, out: Any) -> None:
        """Fill `out`, which is (sum, shuffle, feature), from the known subjects' draws."""
        rows = self.rows[:, None] * draws if self.flips else self.rows.take(draws, 1)
        sums = out[: len(rows)].reshape(-1, out.shape[2])
        np.matmul(rows.reshape(-1, len(self.values)), self.values, out=sums)
        if len(rows) < self.count:
            np.dot(self.others, sums.reshape(len(rows), out[-1].size), out=out[-1].reshape(-1))
            out[-1] += self.total


class Shuffler:
    """Refits a model to blocks of shuffles, by matrix products in float32.

    The variance of a score is a weighted sum of the squared responses, less the squares of a few
    projections of them. So no shuffle's residuals need be formed.
    """

    def __init__(self, fit: Fit, shuffles: Shuffles) -> None:
        model, values, flips = fit.model, fit.responses, shuffles.flips
        self.fit, self.flips, self.known = fit, flips, shuffles.used.copy()
        self.known[shuffles.used] = model.known
        basis, weights = model.basis, model.score_weights
        members = np.ones((1, len(basis))) if flips else model.members

        by_group = [_rows(basis, each, weights) for each in members]
        rows = np.vstack(by_group)
        plain, weighted = rows @ basis, basis.T * weights
        half = plain @ (weighted @ rows.T - weighted @ basis @ plain.T / 2)
        diagonal, turn = np.linalg.eigh(half + half.T)
        needed = np.abs(diagonal) > 1e-9 * np.abs(diagonal).max()
        self.mixture = _single(np.hstack([plain[:, : model.terms], turn[:, needed]]).T)

        self.spreads = None
        if len(members) > 1:
            values, spreads = _standardised(values, members)
            of_rows = np.repeat(spreads, list(map(len, by_group)), axis=0)
            self.spreads = _single(of_rows[:, None]), _single(spreads[:, None] ** 2)
        squares, factors = (values**2).sum(axis=1), np.tile(-diagonal[needed], values.shape[1])
        self.projections = [_Sums(rows, each, flips) for each in values.swapaxes(0, 1)]
        if flips:  # no sign changes a square
            self.squares, fixed = None, weights @ squares
        else:
            self.squares, fixed = _Sums(members * weights, squares, flips), 0 * squares[0]
            factors = np.append(factors, np.ones(len(members)))
        self.factors = _single(factors)
        # Rounding then only ever raises a shuffle's score, so that no tie is missed.
        self.offset = _single(fixed - _MARGIN * weights.max())
        self.floor = np.full_like(self.offset, 1e-30)  # NumPy is slower with a scalar
        self.width = len(factors) * max(squares.shape)  # the numbers that a shuffle takes

    def __call__(self, draws: Any) -> Shuffled:
        """Give the scores under these draws, which are of all persons."""
        draws = draws[:, self.known] if self.flips else among(draws, self.known)
        shape, tested = (len(draws), len(self.offset)), self.fit.model.terms
        parts = np.empty((self.mixture.shape[1], *shape), np.float32)
        terms = np.empty((len(self.factors), *shape), np.float32)
        effects, filled = [], 0
        for project in self.projections:
            project(draws, parts)
            if self.spreads:
                parts *= self.spreads[0]
            mixed = np.dot(self.mixture, parts.reshape(len(parts), -1)).reshape(-1, *shape)
            effects += list(mixed[:tested])
            np.square(mixed[tested:], out=terms[filled : (filled := filled + len(mixed) - tested)])
        if self.squares:
            self.squares(draws, terms[filled:])
            if self.spreads:
                terms[filled:] *= self.spreads[1]
        variance = np.dot(self.factors, terms.reshape(len(terms), -1)).reshape(shape)
        variance += self.offset
        scores = np.square(effects[0])
        for effect in effects[1:]:
            scores += np.square(effect)
        scores /= np.maximum(variance, self.floor, out=variance)
        return Shuffled(self.fit, scores, effects[0])


def _rows(basis: Floats, members: Floats, weights: Floats) -> Floats:
    """Orthonormal rows for all that the model asks of one group's values. Their mean comes last."""
    own, mean = members > 0, members / members.sum() ** 0.5
    columns = np.hstack([basis[own], (weights[:, None] / weights.max() * basis)[own]])
    rest = span(columns[:, np.abs(columns).max(axis=0) > 1e-10], mean[own, None])
    rows = np.zeros((rest.shape[1], len(members)))
    rows[:, own] = rest.T
    return np.vstack([rows, mean])


def _standardised(values: Floats, members: Floats) -> tuple[Floats, Floats]:
    """The values in units of their groups' spreads, and those spreads by (group, feature).

    A spread is taken about the mean of all, as the null hypothesis has it. The values are shifted
    so that they still sum to 0, which changes no statistic.
    """
    squares = members @ (values**2).sum(axis=1) / members.sum(axis=1, keepdims=True)
    spreads = np.sqrt(np.maximum(squares * len(values), 1e-6))
    inverse = (members.T @ (1 / spreads))[:, None]
    return (values - (values * inverse).sum(axis=0) / inverse.sum(axis=0)) * inverse, spreads


def _single(values: Floats) -> Any:
    return np.ascontiguousarray(values, np.float32)
