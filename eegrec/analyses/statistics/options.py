"""A recipe's `[statistics]` table."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from eegrec.analyses.choice import Choice
from eegrec.analyses.naming import CONDITION
from eegrec.errors import InputError
from eegrec.settings import as_list, one_of

STATISTICS = "statistics"
LEVEL = 0.05  # of what counts as significant, and of what joins a cluster
CORRECTIONS = {
    "max": "the maximum statistic",
    "cluster": "the mass of clusters",
    "fdr": "the false discovery rate",
}
_Names = Annotated[list[str], BeforeValidator(as_list)]


class Statistics(Choice):
    by: Annotated[_Names, Field(min_length=1, max_length=2)] = [CONDITION]
    conditions: Annotated[_Names, Field(min_length=1)] | None = None
    covariates: _Names = []
    correction: Annotated[str, one_of("correction", *CORRECTIONS)] = "max"
    permutations: int = Field(default=9999, ge=0, le=10_000_000)
    seed: int = Field(default=0, ge=0, lt=2**32)

    @model_validator(mode="after")
    def _can_correct(self) -> Self:
        if not self.permutations and self.correction != "fdr":
            raise InputError(f'the correction "{self.correction}" needs permutations; or use "fdr"')
        return self
