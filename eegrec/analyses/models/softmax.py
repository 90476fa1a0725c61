"""Held-out scores as probabilities, by a logistic regression with one slope for each model."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_softmax, softmax

from eegrec.analyses.arrays import Floats, Integers

_LEAST = 1e-3  # weight of a model in a stack, so that the stack still decides when none is any good


class Calibration(NamedTuple):
    slope: float
    intercepts: list[float]  # by class

    @classmethod
    def fit(cls, scores: Floats, y: Integers) -> Self:
        """After Platt (1999), whose softened targets keep a perfect score from seeming certain."""
        classes = scores.shape[1]
        sizes = np.bincount(y, minlength=classes)[y, None]
        targets = (sizes * np.eye(classes)[y] + 1) / (sizes + classes)
        [slope], intercepts = _fit(scores[None], targets, np.ones(len(y)), stacked=False)
        return cls(float(slope), intercepts.tolist())

    def probabilities(self, scores: Floats) -> Floats:
        return softmax(self.slope * scores + self.intercepts, axis=-1)


def stack_weights(scores: Floats, y: Integers, worth: Floats) -> Floats:
    """From (model, item, class) scores. They sum to 1."""
    slopes = _fit(scores, np.eye(scores.shape[2])[y], worth, stacked=True)[0]
    return slopes / slopes.sum()


def _fit(scores: Floats, targets: Floats, worth: Floats, stacked: bool) -> tuple[Floats, Floats]:
    """No slope is negative: held-out scores that point the wrong way do so by chance.

    A stack's slopes are shrunk, and it has no intercepts.
    """
    from scipy.optimize import minimize

    count, _, classes = scores.shape
    scores = scores - scores.mean(axis=2, keepdims=True)
    spread = 2 * scores.std(axis=1).mean(axis=1)
    spread = np.where(spread > 1e-9, spread, 1)
    scores = scores / spread[:, None, None]

    def loss(both: Floats) -> tuple[float, Floats]:
        slopes = both[:count]
        logs = log_softmax(np.tensordot(slopes, scores, 1) + both[count:], axis=1)
        errors = worth[:, None] * (np.exp(logs) - targets)
        gradient = np.r_[np.tensordot(scores, errors, 2) + stacked * slopes, errors.sum(axis=0)]
        return -worth @ (targets * logs).sum(axis=1) + stacked * slopes @ slopes / 2, gradient

    bounds = [(_LEAST * stacked, None)] * count + [(0, 0) if stacked else (None, None)] * classes
    start = np.r_[np.ones(count), np.zeros(classes)]
    both = minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-12}).x
    return both[:count] / spread, both[count:]
