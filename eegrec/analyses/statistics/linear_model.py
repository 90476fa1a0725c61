"""One linear model for each feature, on the true order of the subjects and on shuffles.

Shuffles follow Freedman and Lane (1983): they rearrange what the covariates leave of the response.
Those residuals are scaled to length 1. Any statistic then follows from their projections on a
basis of the design, so that a block of shuffles costs one matrix product.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.statistics.design import Design
from eegrec.analyses.traits import centred, span

_ROUNDING = 1e-12  # of a feature's size: what varies less is constant


class Fit(NamedTuple):
    """Of the features that the same subjects have."""

    known: Mask  # by subject
    columns: Integers
    basis: Floats  # (subject, term): first the tested terms, then the covariates
    terms: int  # that are tested
    residuals: Floats  # (subject, contrast, feature)
    flips: bool  # whether a shuffle changes signs, rather than places
    unit: float  # the effect size of t = 1

    @property
    def df(self) -> tuple[int, int]:
        (count, terms), contrasts = self.basis.shape, self.residuals.shape[1]
        return self.terms * contrasts, (count - terms - (not self.flips)) * contrasts

    def observed(self) -> tuple[Floats, Floats]:
        """The root of the partial R², and t or F. With one degree of freedom both have a sign."""
        parts = np.tensordot(self.basis[:, : self.terms].T, self.residuals, 1)
        rest = ((self.residuals - np.tensordot(self.basis[:, : self.terms], parts, 1)) ** 2).sum(
            (0, 1)
        )
        first, second = self.df
        roots = parts[0, 0] if first == 1 else np.sqrt((parts**2).sum((0, 1)))
        with np.errstate(divide="ignore"):
            ratios = roots * np.sqrt(second / first / np.where(rest > _ROUNDING**2, rest, 0))
        return roots.clip(-1, 1), ratios if first == 1 else ratios**2

    def shuffled(self, draws: Any) -> Floats:
        """(shuffle, feature): the roots, as in `observed`. `draws` are of all subjects."""
        if self.flips:
            bases = self.basis.T[:, None] * draws[:, self.known]
        else:
            bases = self.basis.T[:, among(draws, self.known)]
        count = len(self.basis)
        parts = bases.reshape(-1, count) @ self.residuals.reshape(count, -1)
        parts = parts.reshape(*bases.shape[:2], *self.residuals.shape[1:])
        roots = parts[0, :, 0] if self.df[0] == 1 else np.sqrt(_squares(parts[: self.terms]))
        if len(parts) > self.terms:
            roots = roots / np.sqrt(np.maximum(1 - _squares(parts[self.terms :]), 1e-12))
        return roots

    def p(self, roots: Floats) -> Floats:
        return betainc(self.df[1] / 2, self.df[0] / 2, (1 - roots**2).clip(0, 1))


def _squares(parts: Floats) -> Floats:
    return np.einsum("tscf,tscf->sf", parts, parts)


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


def fit_all(design: Design, responses: Floats, sizes: Floats) -> Iterator[Fit]:
    """A feature that is constant, or that too few subjects have, is in none of the fits.

    `sizes` are the features' magnitudes, by which rounding is told from change.
    """
    there, tested, flips = ~np.isnan(responses.sum(axis=1)), design.tested, not design.trait
    alike: dict[bytes, list[int]] = {}
    for column, pattern in enumerate(np.ascontiguousarray(there.T)):
        alike.setdefault(pattern.tobytes(), []).append(column)
    for columns in map(np.array, alike.values()):
        if (known := there[:, columns[0]]).sum() < 2:
            continue
        own, values = tested[known], responses[..., columns][known]
        if not flips:
            own, values = centred(own), centred(values)
        nuisance = span(centred(design.nuisance[known]))
        basis = span(own, nuisance)
        if basis.shape[1] < tested.shape[1]:
            continue
        slope = float(basis[:, 0] @ own[:, 0])
        values = values - np.tensordot(nuisance, np.tensordot(nuisance.T, values, 1), 1)
        lengths = np.sqrt((values**2).sum(axis=(0, 1)))
        varies = lengths > _ROUNDING * sizes[columns] * len(values) ** 0.5
        fit = Fit(
            known,
            columns[varies],
            np.hstack([basis * (-1 if slope < 0 else 1), nuisance]),
            basis.shape[1],
            np.ascontiguousarray(values[..., varies] / lengths[varies]),
            flips,
            1 / max(abs(slope), 1e-300),
        )
        if varies.any() and fit.df[1] > 0:
            yield fit


class Shuffles(NamedTuple):
    subjects: int
    flips: bool
    wanted: int
    seed: int

    @property
    def exact(self) -> bool:
        """Whether there are so few changes of sign that each is tried."""
        return self.flips and 2 ** (self.subjects - 1) - 1 <= self.wanted

    @property
    def total(self) -> int:
        return 2 ** (self.subjects - 1) - 1 if self.exact else self.wanted

    def blocks(self, size: int) -> Iterator[Any]:
        """(shuffle, subject): signs or places. They do not depend on the `size`."""
        random, places = np.random.default_rng(self.seed), np.arange(self.subjects)
        for first in range(0, self.total, size):
            numbers = np.arange(first, min(first + size, self.total))[:, None]
            if self.exact:
                yield 1.0 - 2 * (numbers + 1 >> places & 1)
            elif self.flips:
                yield np.sign(random.random((len(numbers), self.subjects)) - 0.5)
            else:
                yield random.permuted(np.tile(places, (len(numbers), 1)), axis=1)
