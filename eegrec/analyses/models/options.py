"""A recipe's `[models]` table."""

from collections.abc import Collection
from typing import Annotated, Self

from pydantic import BeforeValidator, Field

from eegrec.analyses.naming import CONDITION, PAPER, SUBJECT_WISE
from eegrec.settings import Settings, as_list, choose, one_of, some_of

CLASSIFIERS = {
    "svm": "linear SVM",
    "svm-rfe": "linear SVM with RFE",
    "logistic": "logistic regression",
    "prototype": "nearest class mean",
    "auto": "chosen in inner folds",
}


class Models(Settings):
    features: list[str] | None = None
    measures: dict[str, Annotated[list[str], Field(min_length=1)]] = {}
    channels: Annotated[list[str], Field(min_length=1)] | None = None
    target: str = CONDITION
    classifiers: Annotated[list[str], some_of("classifier", *CLASSIFIERS)] = ["svm", "prototype"]
    C: Annotated[
        list[Annotated[float, Field(gt=0)]], BeforeValidator(as_list), Field(min_length=1)
    ] = [1.0]
    outliers: Annotated[str, one_of("rule for outliers", "none", "chauvenet")] | None = None
    scale: Annotated[str, one_of("scale", "minmax", "zscore")] = "minmax"
    rfe_step: float = Field(default=0.05, ge=0, lt=1)
    validation: Annotated[list[str], some_of("validation", SUBJECT_WISE, PAPER)] = [SUBJECT_WISE]
    folds: int = Field(default=10, ge=2)
    inner_folds: int = Field(default=5, ge=2)
    repeats: int = Field(default=10, ge=1)
    permutations: int = Field(default=99, ge=0)
    electrodes: bool = False
    seed: int = Field(default=0, ge=0, lt=2**32)

    def spelt_as(self, sets: Collection[str]) -> Self:
        """With `features` filled in, and each feature set named as it is among `sets`."""

        def spelt(name: str) -> str:
            return choose(name, sets, "feature set in [models]")

        measures = {spelt(name): each for name, each in self.measures.items()}
        joined = (
            "+".join(dict.fromkeys(map(spelt, each.split("+"))))
            for each in (sets if self.features is None else self.features)
        )
        return self.model_copy(update={"measures": measures, "features": [*dict.fromkeys(joined)]})

    @property
    def validations(self) -> list[str]:
        """The paper's protocol is never shown without the honest one beside it."""
        return [SUBJECT_WISE] + [PAPER] * (PAPER in self.validation)

    def rejects(self, validation: str) -> bool:
        """By default only the paper's protocol rejects outliers."""
        return self.outliers == "chauvenet" if self.outliers else validation == PAPER
