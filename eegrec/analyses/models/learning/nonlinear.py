"""Rules that are no weighted sum: the SVM with a Gaussian kernel, and plug-ins' estimators.

Both are stored as plain arrays. A plug-in's estimator is fitted anew from its training rows.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import numpy as np

from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.models.learning.linear import NEVER, pairs_of
from eegrec.errors import InputError
from eegrec.features.own.estimators import Estimator
from eegrec.features.own.family import explain

_LEAST = 1e-3  # probability, below which no class is told from another


def _for_all(scores: Floats, present: Integers, classes: int) -> Floats:
    """(1, row, class), from the scores of the classes that were trained on."""
    every = np.full((1, len(scores), classes), NEVER)
    every[0][:, present] = scores * [-0.5, 0.5] if scores.shape[1] < len(present) else scores
    return every


class Kernel(NamedTuple):
    gamma: float
    support: Floats  # (vector, column)
    duals: Floats  # (pair of classes, vector), positive towards the second
    biases: Floats
    present: Integers
    n_classes: int

    @classmethod
    def fit(cls, penalty: float, rows: Floats, y: Integers, worth: Floats, classes: int) -> Self:
        from sklearn.svm import SVC

        gamma, present = 1 / (rows.var(axis=0).sum() or 1.0), np.unique(y)
        signs = pairs_of(len(present)) @ (y == present[:, None])
        duals, biases = np.zeros(signs.shape), np.zeros(len(signs))
        for pair, sign in enumerate(signs):
            own = np.flatnonzero(sign)
            svm = SVC(C=penalty, gamma=gamma).fit(rows[own], sign[own], worth[own])
            duals[pair, own[svm.support_]], biases[pair] = svm.dual_coef_[0], svm.intercept_[0]
        used = duals.any(axis=0)
        return cls(gamma, rows[used], duals[:, used], biases, present, classes)

    def scores(self, rows: Floats) -> Floats:
        """With more than two classes: the pairs' votes, and their margins to settle ties."""
        from sklearn.metrics.pairwise import rbf_kernel

        leads = rbf_kernel(rows, self.support, self.gamma) @ self.duals.T + self.biases
        if len(self.present) > 2:
            pairs = pairs_of(len(self.present))
            margins = leads @ pairs
            leads = np.sign(leads) @ pairs / 2 + margins / (3 * np.abs(margins) + 3)
        return _for_all(leads, self.present, self.n_classes)

    def to_json(self) -> dict[str, Any]:
        return {name: np.asarray(each).tolist() for name, each in self._asdict().items()}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        support, duals, biases, present = (np.array(content[name]) for name in cls._fields[1:5])
        return cls(content["gamma"], support, duals, biases, present, content["n_classes"])


class Plugged:
    """A regressor has 0 `classes`, and one score."""

    def __init__(
        self, estimator: Estimator, seed: int, rows: Floats, y: Any, worth: Floats, classes: int
    ) -> None:
        self._estimator, self._classes = estimator, classes
        self._given = {"seed": seed, "rows": rows, "y": y, "worth": worth, "classes": classes}
        self._present = np.unique(y)
        with self._blamed():
            self._model = estimator.fresh(seed)
            if len(self._present) > 1:
                self._model.fit(rows.copy(), y, **_weighting(self._model, worth))

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            name, origin, *_ = self._estimator
            raise InputError(f"{origin}: {name} raised {explain(error)}; mend it") from None

    def scores(self, rows: Floats) -> Floats:
        with self._blamed():
            found = self._scores(rows)
            if not np.isfinite(found).all():
                raise ValueError("its scores are not finite")
        return _for_all(found, self._present, self._classes) if self._classes else found[None]

    def _scores(self, rows: Floats) -> Floats:
        model, count = self._model, len(self._present)
        if count == 1:
            return np.full((len(rows), 1), float(self._present[0]))
        if not self._classes:
            return np.reshape(model.predict(rows), (len(rows), 1))
        of_pairs = "ovo" in map(str, model.get_params().values())
        if hasattr(model, "decision_function") and not of_pairs:
            return np.reshape(model.decision_function(rows), (len(rows), -1))
        if hasattr(model, "predict_proba"):
            return np.log(model.predict_proba(rows) + _LEAST)
        return 1.0 * (model.predict(rows)[:, None] == self._present)

    def to_json(self) -> dict[str, Any]:
        arrays = {name: np.asarray(each).tolist() for name, each in self._given.items()}
        return {"name": self._estimator.name, "digest": self._estimator.digest, **arrays}

    @classmethod
    def from_json(cls, content: dict[str, Any], estimator: Estimator) -> Self:
        rows, y, worth = (np.array(content[name]) for name in ("rows", "y", "worth"))
        return cls(estimator, content["seed"], rows, y, worth, content["classes"])


def _weighting(model: Any, worth: Floats) -> dict[str, Floats]:
    """The argument that gives the weights to an estimator, or to the last step of a pipeline."""
    from sklearn.utils.validation import has_fit_parameter

    prefix = ""
    while hasattr(model, "steps"):
        name, model = model.steps[-1]
        prefix += f"{name}__"
    weighs = np.ptp(worth) and has_fit_parameter(model, "sample_weight")
    return {f"{prefix}sample_weight": worth} if weighs else {}
