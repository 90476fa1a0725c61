"""A recipe's `[waveforms]` table."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from eegrec.analyses.naming import PAPER, SUBJECT_WISE
from eegrec.analyses.waveforms.learning.csp import BANDS
from eegrec.features.bands import Bands
from eegrec.settings import Length, Settings, as_list, one_of, some_of

WAVEFORMS, GROUP_WISE = "waveforms", "group-wise"
CLASSIFIERS = {"logistic": "logistic regression", "bayes": "multinomial naive Bayes"}
_SOME = BeforeValidator(as_list), Field(min_length=1)


class Waveforms(Settings):
    window: Length = "1s"
    clusters: Annotated[list[Annotated[int, Field(ge=1)]], *_SOME] = [4, 8, 16, 32, 64, 128]
    lengths: Annotated[list[Length], *_SOME] = [30, 40, 60, 120, 200, 350]
    init: Annotated[str, one_of("init", "energy", "k-means++")] = "k-means++"
    n_init: int = Field(default=3, ge=1)
    tol: float = Field(default=1e-3, ge=0)
    bands: Bands = BANDS
    shrinkage: float = Field(default=0.01, ge=0, le=1)
    classifiers: Annotated[list[str], some_of("classifier", *CLASSIFIERS), Field(min_length=1)] = [
        "logistic",
        "bayes",
    ]
    C: Annotated[list[Annotated[float, Field(gt=0)]], *_SOME] = [0.01, 0.1, 1.0]
    per_subject: bool = True
    validation: Annotated[list[str], some_of("validation", GROUP_WISE, PAPER)] = [GROUP_WISE]
    folds: int = Field(default=5, ge=2)
    inner_folds: int = Field(default=3, ge=2)
    max_segments: int = Field(default=600, ge=2)
    seed: int = Field(default=0, ge=0, lt=2**32)

    @property
    def validations(self) -> list[str]:
        return [GROUP_WISE if self.per_subject else SUBJECT_WISE] + [PAPER] * (
            PAPER in self.validation
        )

    def penalties(self, classifier: str) -> list[float | None]:
        return [*self.C] if classifier == "logistic" else [None]
