"""A recipe's `[waveforms]` table."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from eegrec.analyses.naming import PAPER, SUBJECT_WISE
from eegrec.analyses.waveforms.learning.csp import BANDS
from eegrec.errors import InputError
from eegrec.features.bands import Bands
from eegrec.settings import FEW, Length, Settings, as_list, one_of, some_of

WAVEFORMS, GROUP_WISE = "waveforms", "group-wise"
CLASSIFIERS = {"logistic": "logistic regression", "bayes": "multinomial naive Bayes"}
_SOME = BeforeValidator(as_list), Field(min_length=1), FEW
_MOST_CANDIDATES = 10_000


class Waveforms(Settings):
    window: Length = "1s"
    clusters: Annotated[list[Annotated[int, Field(ge=1)]], *_SOME] = [4, 8, 16, 32, 64, 128]
    lengths: Annotated[list[Length], *_SOME] = [30, 40, 60, 120, 200, 350]
    init: Annotated[str, one_of("init", "energy", "k-means++")] = "k-means++"
    n_init: int = Field(default=3, ge=1, le=1000)
    tol: float = Field(default=1e-3, ge=0)
    bands: Bands = BANDS
    shrinkage: float = Field(default=0.01, ge=0, le=1)
    classifiers: Annotated[list[str], some_of("classifier", *CLASSIFIERS), Field(min_length=1)] = [
        "logistic",
        "bayes",
    ]
    C: Annotated[list[Annotated[float, Field(gt=0, le=1e100)]], *_SOME] = [0.01, 0.1, 1.0]
    per_subject: bool = True
    validation: Annotated[list[str], some_of("validation", GROUP_WISE, PAPER)] = [GROUP_WISE]
    folds: int = Field(default=5, ge=2, le=2**31)
    inner_folds: int = Field(default=3, ge=2, le=2**31)
    max_segments: int = Field(default=600, ge=2)
    seed: int = Field(default=0, ge=0, lt=2**32)

    @model_validator(mode="after")
    def _check_search(self) -> Self:
        if (count := len(self.clusters) * len(self.lengths) * len(self.C)) > _MOST_CANDIDATES:
            raise InputError(
                f"clusters, lengths and C give {count:,} combinations, and the limit is "
                f"{_MOST_CANDIDATES:,}; shorten them"
            )
        return self

    @property
    def validations(self) -> list[str]:
        return [GROUP_WISE if self.per_subject else SUBJECT_WISE] + [PAPER] * (
            PAPER in self.validation
        )

    def penalties(self, classifier: str) -> list[float | None]:
        return [*self.C] if classifier == "logistic" else [None]
