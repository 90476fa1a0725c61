"""Held-out scores as probabilities, by a logistic regression with one slope."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_softmax, softmax

from eegrec.analyses.arrays import Floats, Integers


class Calibration(NamedTuple):
    slope: float
    intercepts: list[float]  # by class

    @classmethod
    def fit(cls, scores: Floats, y: Integers) -> Self:
        """After Platt (1999), whose softened targets keep a perfect score from seeming certain."""
        classes = scores.shape[1]
        sizes = np.bincount(y, minlength=classes)[y, None]
        targets = (sizes * np.eye(classes)[y] + 1) / (sizes + classes)
        return cls(*_fit(scores, targets))

    def probabilities(self, scores: Floats) -> Floats:
        return softmax(self.slope * scores + self.intercepts, axis=-1)


def _fit(scores: Floats, targets: Floats) -> tuple[float, list[float]]:
    """The slope is not negative: held-out scores that point the wrong way do so by chance."""
    from scipy.optimize import minimize

    scores = scores - scores.mean(axis=1, keepdims=True)
    spread = 2 * float(scores.std(axis=0).mean())
    spread = spread if spread > 1e-9 else 1
    scores, classes = scores / spread, scores.shape[1]

    def loss(both: Floats) -> tuple[float, Floats]:
        logs = log_softmax(both[0] * scores + both[1:], axis=1)
        errors = np.exp(logs) - targets
        return -(targets * logs).sum(), np.r_[(scores * errors).sum(), errors.sum(axis=0)]

    start, bounds = np.r_[1, np.zeros(classes)], [(0, None), *[(None, None)] * classes]
    both = minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-12}).x
    return float(both[0] / spread), both[1:].tolist()
