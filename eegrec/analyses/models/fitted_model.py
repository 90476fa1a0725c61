"""A fitted model as plain arrays, which JSON holds exactly."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from eegrec.analyses.arrays import Floats
from eegrec.analyses.models.learning.calibration import Calibration
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.learning.linear import Path, single_path
from eegrec.analyses.models.learning.nonlinear import Kernel, Plugged
from eegrec.analyses.models.learning.preparation import Preparation
from eegrec.analyses.models.learning.regressor import Regressor
from eegrec.analyses.models.learning.trainer import Rule
from eegrec.analyses.models.probabilities import calibrations
from eegrec.analyses.models.table import Column
from eegrec.analyses.models.validate import choice_name
from eegrec.analyses.traits import Covariate, Traits, coded
from eegrec.features.own.estimators import Estimator


class Model(NamedTuple):
    classes: list[str]  # none in a regression, whose one score is the prediction
    columns: list[Column]
    choice: str
    preparation: Preparation
    rule: Rule  # of one size. A column that was eliminated weighs 0
    covariates: list[Covariate]
    calibrations: dict[str, Calibration]

    @classmethod
    def fit(cls, learner: Learner | Regressor) -> Self:
        """To all the rows of the learner's table."""
        table, every, calibrated = learner.table, np.ones(len(learner.units), bool), {}
        if isinstance(learner, Regressor):
            classes, fitted = [], learner.fit(every, learner.numbers[:, None])
        else:
            classes, fitted = table.classes, learner.fit(every, table.y)
            calibrated = calibrations(learner, every) if learner.options.probabilities else {}
        preparation, candidate, rule, size = fitted
        if isinstance(rule, Path):
            rule = single_path(rule.weights[size], rule.intercepts[size])
        choice = choice_name(*candidate)
        return cls(
            classes, table.columns, choice, preparation, rule, [*table.covariates], calibrated
        )

    def scores(self, values: Floats, traits: Traits | None = None) -> Floats:
        """`traits` are by row, and hold the covariates."""
        nuisance = coded(self.covariates, traits or {}, len(values))
        return self.rule.scores(self.preparation.apply(values, nuisance))[0]

    def to_json(self) -> dict[str, Any]:
        content: dict[str, Any] = {
            "classes": self.classes,
            "columns": self.columns,
            "choice": self.choice,
        }
        content |= {k: v.tolist() for k, v in self.preparation._asdict().items() if v is not None}
        if isinstance(rule := self.rule, Path):
            content |= {
                "weights": rule.weights[0].tolist(),
                "intercepts": rule.intercepts[0].tolist(),
            }
        else:
            content["kernel" if isinstance(rule, Kernel) else "estimator"] = rule.to_json()
        calibrated = {name: each._asdict() for name, each in self.calibrations.items()}
        optional = {"covariates": self.covariates, "calibrations": calibrated}
        return content | {name: each for name, each in optional.items() if each}

    @classmethod
    def from_json(cls, content: dict[str, Any], estimators: Mapping[str, Estimator] = {}) -> Self:
        rule: Rule
        if "kernel" in content:
            rule = Kernel.from_json(content["kernel"])
        elif own := content.get("estimator"):
            rule = Plugged.from_json(own, estimators[own["name"]])
        else:
            rule = single_path(*(np.array(content[k], float) for k in ("weights", "intercepts")))
        return cls(
            content["classes"],
            [Column(*column) for column in content["columns"]],
            content["choice"],
            Preparation(
                *(np.array(content[k], float) for k in Preparation._fields if k in content)
            ),
            rule,
            [Covariate(*each) for each in content.get("covariates", ())],
            {k: Calibration(**each) for k, each in content.get("calibrations", {}).items()},
        )
