"""A recipe's `[models]` table."""

from typing import Annotated

from pydantic import Field

from eegrec.settings import Settings, one_of

CLASSIFIERS = {"svm": "linear SVM", "prototype": "nearest class mean"}


class Models(Settings):
    features: list[str] | None = None
    measures: dict[str, Annotated[list[str], Field(min_length=1)]] = {}
    classifiers: list[Annotated[str, one_of("classifier", *CLASSIFIERS)]] = list(CLASSIFIERS)
    C: float = Field(default=1.0, gt=0)
    validation: Annotated[str, one_of("validation", "subject-wise")] = "subject-wise"
    folds: int = Field(default=10, ge=2)
    repeats: int = Field(default=10, ge=1)
    seed: int = Field(default=0, ge=0, lt=2**32)
