"""A fitted model as plain arrays, which JSON holds exactly."""

from typing import Any, NamedTuple, Self

import numpy as np

from eegrec.analyses.arrays import Floats
from eegrec.analyses.models.learner import Learner
from eegrec.analyses.models.preparation import Preparation
from eegrec.analyses.models.table import Column
from eegrec.analyses.models.validate import choice_name


class Model(NamedTuple):
    classes: list[str]
    columns: list[Column]
    choice: str
    preparation: Preparation
    weights: Floats  # (class, column); 0 for a column that was eliminated
    intercepts: Floats

    @classmethod
    def fit(cls, learner: Learner) -> Self:
        """To all the rows of the learner's table."""
        table = learner.table
        preparation, candidate, path, size = learner.fit(np.ones(len(table.y), bool), table.y)
        choice = choice_name(*candidate)
        return cls(
            table.classes,
            table.columns,
            choice,
            preparation,
            path.weights[size],
            path.intercepts[size],
        )

    def scores(self, values: Floats) -> Floats:
        return self.preparation.apply(values) @ self.weights.T + self.intercepts

    def to_json(self) -> dict[str, Any]:
        arrays = self.preparation._asdict() | {
            "weights": self.weights,
            "intercepts": self.intercepts,
        }
        labels = {"classes": self.classes, "columns": self.columns, "choice": self.choice}
        return labels | {name: array.tolist() for name, array in arrays.items()}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        return cls(
            content["classes"],
            [Column(*column) for column in content["columns"]],
            content["choice"],
            Preparation(*(np.array(content[name], float) for name in Preparation._fields)),
            np.array(content["weights"], float),
            np.array(content["intercepts"], float),
        )
