"""One linear model for each feature, with a test that does not assume equal spread.

The statistic is the tested sum of squares over what chance would give it. That expectation is a
weighted sum of the squared residuals (HC2), so each subject speaks for its own variance. The
degrees of freedom are Satterthwaite's. Without covariates this gives Welch's t for two groups,
Brown and Forsythe's F with Mehrotra's degrees of freedom for more, the paired t for two
conditions, and Greenhouse and Geisser's test for more.

Shuffles rank the features by a steadier *score*: the same ratio, but over the mean of that
variance and the pooled one. A small group's variance is often far too low by chance, so the
largest of many Welch statistics is large, and a true effect would seldom beat it.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betainc

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.statistics.design import Design
from eegrec.analyses.traits import centred, span

_ROUNDING = 1e-12  # of a feature's size: what varies less is constant
_WIDEST = 2048  # features in a fit, so that a block of its shuffles stays small


class Model(NamedTuple):
    """The design of the subjects who have a feature. A design without groups has one group."""

    known: Mask  # by subject. The arrays below are of these alone
    basis: Floats  # (subject, term), orthonormal: the tested terms, and then all others
    terms: int  # that are tested
    unit: float  # Cohen's d of a classical t of 1
    members: Floats  # (group, subject): 1 for each group's own
    weights: Floats  # (group, subject): of the squared residuals, in the group's variance term
    overlaps: Floats  # (2, group, group): quadratic forms in the groups' shares that give 1 / df

    @classmethod
    def of(cls, design: Design, known: Mask) -> Self | None:
        """None if these subjects cannot give the effect, or its variance."""
        tested, others = design.tested[known], span(centred(design.nuisance[known]))
        if design.trait:
            tested = centred(tested)
            others = np.hstack([others, np.full((len(tested), 1), len(tested) ** -0.5)])
        own = span(tested, others)
        if own.shape[1] < tested.shape[1]:
            return None
        slope = float(own[:, 0] @ tested[:, 0])
        basis = np.hstack([own * (-1 if slope < 0 else 1), others])
        members = design.members[:, known]
        influence, free = (own**2).sum(axis=1), 1 - (basis**2).sum(axis=1)
        if (influence[free < 1e-9] > 1e-9).any():  # a subject who has no residual
            return None
        weights = members * influence / np.maximum(free, 1e-9)
        expected = np.maximum(members @ influence, 1e-100)
        effects = np.array([((own.T * each) @ own).ravel() for each in members])
        fitted = np.array([((basis.T * each) @ basis).ravel() for each in weights])
        errors = fitted @ fitted.T + np.diag(weights**2 @ (2 * free - 1))
        overlaps = np.array([effects @ effects.T, errors]) / np.outer(expected, expected)
        unit = 1 / max(abs(slope), 1e-300)
        return cls(known, basis, own.shape[1], unit, members, weights, overlaps)

    @property
    def residual_df(self) -> int:
        return self.basis.shape[0] - self.basis.shape[1]

    @property
    def score_weights(self) -> Floats:
        """By subject: the weights of the squared residuals in the variance of the score."""
        return (self.weights.sum(axis=0) + self.terms / self.residual_df) / 2

    def df(self, variances: Floats) -> Floats:
        """(2, feature): both degrees of freedom of one contrast, from (group, feature) terms."""
        shares = np.maximum(variances, 1e-100)
        shares /= shares.sum(axis=0)
        inverse = ((self.overlaps @ shares) * shares).sum(axis=1)
        return 1 / inverse.clip([[1 / self.terms], [1 / self.residual_df]], 1)


class Fit(NamedTuple):
    """The tests of features that the same subjects have."""

    model: Model
    columns: Integers
    responses: Floats  # (subject, contrast, feature): what the covariates leave, of length 1
    explained: Floats  # the root of the partial R²; with its sign, if the statistic is t
    statistic: Floats  # t or F
    classical: Floats  # the residual variance over the variance that the statistic uses
    df: Floats  # (2, feature)
    p: Floats
    score: Floats  # on the scale of F, or of the square of t

    @classmethod
    def of(cls, model: Model, columns: Integers, responses: Floats) -> Self:
        parts = np.tensordot(model.basis[:, : model.terms].T, responses, 1)
        residuals = responses - np.tensordot(model.basis[:, : model.terms], parts, 1)
        squares = (residuals**2).sum(axis=1)
        variances, tested = model.weights @ squares, (parts**2).sum(axis=(0, 1))
        variance = variances.sum(axis=0)
        perfect = variance < _ROUNDING**2
        ratios = np.where(perfect, np.inf, tested / np.where(perfect, 1, variance))
        classical = np.divide(
            squares.sum(axis=0) * model.terms / model.residual_df,
            variance,
            out=np.ones(len(columns)),
            where=~perfect,
        )
        df = model.df(variances) * _dimensions(residuals, model.weights.sum(axis=0))
        explained, statistic = np.sqrt(tested).clip(0, 1), ratios
        if model.terms == responses.shape[1] == 1:
            explained, statistic = np.copysign([explained, np.sqrt(ratios)], parts[0, 0])
        p, score = p_values(ratios, *df), 2 * ratios / (1 + classical)
        return cls(model, columns, responses, explained, statistic, classical, df, p, score)

    @property
    def classical_df(self) -> tuple[int, int]:
        """The degrees of freedom of the test that assumes equal spread. No `df` exceeds them."""
        contrasts = self.responses.shape[1]
        return self.model.terms * contrasts, self.model.residual_df * contrasts


def p_values(ratios: Floats, first: Floats | int, second: Floats | int) -> Floats:
    """The p-values of F, or of the square of t, with these degrees of freedom."""
    return betainc(second / 2, first / 2, second / (second + first * ratios))


def _dimensions(residuals: Floats, weights: Floats) -> Floats:
    """How many independent contrasts there are: their number times Greenhouse and Geisser's ε."""
    products = np.einsum("saf,sbf->abf", weights[:, None, None] * residuals, residuals)
    ratio = np.trace(products) ** 2 / np.maximum((products**2).sum(axis=(0, 1)), 1e-300)
    return ratio.clip(1, len(products))


def fit_all(design: Design, responses: Floats, sizes: Floats) -> Iterator[Fit]:
    """Fit every feature, but for those that are constant or that too few subjects have.

    `sizes` are the features' magnitudes, by which rounding is told from change.
    """
    there = ~np.isnan(responses.sum(axis=1))
    alike: dict[bytes, list[int]] = {}
    for column, pattern in enumerate(np.ascontiguousarray(there.T)):
        alike.setdefault(pattern.tobytes(), []).append(column)
    for every in alike.values():
        known = there[:, every[0]]
        if known.sum() < 2 or (model := Model.of(design, known)) is None:
            continue
        others = model.basis[:, model.terms :]
        for columns in np.array_split(every, -(-len(every) // _WIDEST)):
            values = responses[..., columns][known]
            if design.trait:
                values = centred(values)
            values = values - np.tensordot(others, np.tensordot(others.T, values, 1), 1)
            lengths = np.sqrt((values**2).sum(axis=(0, 1)))
            varies = lengths > _ROUNDING * sizes[columns] * len(values) ** 0.5
            if varies.any():
                yield Fit.of(model, columns[varies], values[..., varies] / lengths[varies])
