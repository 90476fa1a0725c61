"""A recipe's `[models]` table."""

from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, model_validator

from eegrec.analyses.choice import Choice
from eegrec.analyses.naming import CLASSIFICATION, CONDITION, PAPER, REGRESSION, SUBJECT_WISE
from eegrec.errors import InputError
from eegrec.features.own.estimators import Estimator
from eegrec.features.own.plugins import Plugins
from eegrec.settings import FEW, as_list, choose, one_of, some_of, unknown

RIDGE, STACK, RBF = "ridge", "stack", "svm-rbf"
CLASSIFIERS = {
    "svm": "linear SVM",
    "svm-rfe": "linear SVM with RFE",
    RBF: "SVM with a Gaussian kernel",
    "logistic": "logistic regression",
    "prototype": "nearest class mean",
    STACK: "a linear discriminant for each feature set, with their scores combined",
    "auto": "chosen in inner folds",
    RIDGE: "ridge regression",
}
_RIDGE_C = [1e-5, 1e-4, 1e-3, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0]
_STORED = object()  # the context of a table that was checked before


def _classifiers(given: Any, info: ValidationInfo) -> list[str]:
    """The context of parsing a recipe is its `Plugins`."""

    def spelt(name: Any) -> str:
        plugins = info.context
        if plugins is _STORED or (plugins and name in list(plugins.optional)):
            return name
        if not plugins or str(name).strip().casefold() in CLASSIFIERS:
            return choose(name, CLASSIFIERS, "classifier")
        if own := plugins.estimator(str(name)):
            return own.name
        problem = unknown(name, [*CLASSIFIERS, *plugins.names(features=False)], "classifier")
        raise InputError("\n".join([problem, *plugins.faults]))

    return list(dict.fromkeys(map(spelt, as_list(given))))


class Models(Choice):
    target: str = CONDITION
    task: Annotated[str, one_of("task", CLASSIFICATION, REGRESSION)] = CLASSIFICATION
    covariates: Annotated[list[str], BeforeValidator(as_list)] = []
    hold_out: str | None = None
    baseline: str | None = None
    classifiers: Annotated[list[str], BeforeValidator(_classifiers)] = ["svm", "prototype"]
    C: Annotated[
        list[Annotated[float, Field(gt=0, le=1e100)]],
        BeforeValidator(as_list),
        Field(min_length=1),
        FEW,
    ] = [1.0]
    probabilities: bool = False
    outliers: Annotated[str, one_of("rule for outliers", "none", "chauvenet")] | None = None
    scale: Annotated[str, one_of("scale", "minmax", "zscore")] = "minmax"
    rfe_step: float = Field(default=0.05, ge=0, lt=1)
    validation: Annotated[list[str], some_of("validation", SUBJECT_WISE, PAPER)] = [SUBJECT_WISE]
    folds: int = Field(default=10, ge=2, le=2**31)
    inner_folds: int = Field(default=5, ge=2, le=2**31)
    repeats: int = Field(default=10, ge=1, le=10_000)
    permutations: int = Field(default=99, ge=0, le=100_000)
    electrodes: bool = False
    seed: int = Field(default=0, ge=0, lt=2**32)
    _estimators: dict[str, Estimator] = PrivateAttr({})
    _shadowed: list[str] = PrivateAttr([])

    @model_validator(mode="wrap")
    @classmethod
    def _completed(cls, table: Any, validate: Any, info: ValidationInfo) -> Self:
        options = validate(table)
        if not isinstance(table, Mapping):
            return options
        if options.regresses and "C" not in options.model_fields_set:
            options = options.model_copy(update={"C": _RIDGE_C})
        if isinstance(plugins := info.context, Plugins):
            named = options.classifiers
            found = (plugins.estimator(name) for name in named if name not in CLASSIFIERS)
            options._estimators = {each.name: each for each in found if each}
            options._shadowed = [
                n for n in named if n in CLASSIFIERS and plugins.names_an_estimator(n)
            ]
        options._check_task()
        return options

    def _check_task(self) -> None:
        regressors = [RIDGE] * (RIDGE in self.classifiers)
        regressors += [name for name, each in self._estimators.items() if each.regresses]
        if regressors and not self.regresses:
            raise InputError(f'{regressors[0]} predicts a number; set task = "regression"')
        if self.regresses and (wrong := self._estimators.keys() - regressors):
            raise InputError(f"{min(wrong)} predicts classes; name a regressor, or change the task")
        if self.regresses and self.probabilities:
            raise InputError("a regression has no classes; remove probabilities")

    @classmethod
    def stored(cls, table: Mapping[str, Any], estimators: Iterable[Estimator] = ()) -> Self:
        """From a table that was checked before. It may name estimators that are not at hand."""
        options = cls.parse(table, _STORED)
        options._estimators = {each.name: each for each in estimators}
        return options

    def spelt_as(self, sets: Collection[str], table: str = "models") -> Self:
        """The baseline is modelled too."""
        spelt = super().spelt_as(sets, table)
        if self.baseline is None or not spelt.features:
            return spelt
        [baseline] = Choice(features=[self.baseline]).spelt_as(sets, table).features or [""]
        if spelt.features == [baseline]:
            raise InputError(f"{table}.baseline: {baseline} is the only feature set; add another")
        features = list(dict.fromkeys([*spelt.features, baseline]))
        return spelt.model_copy(update={"features": features, "baseline": baseline})

    @property
    def estimators(self) -> dict[str, Estimator]:
        """Those of the classifiers that come from plug-ins."""
        return self._estimators

    @property
    def regresses(self) -> bool:
        return self.task == REGRESSION

    @property
    def kinds(self) -> list[str]:
        """In a regression, ridge takes the place of the built-in classifiers."""
        if not self.regresses:
            return self.classifiers
        return list(dict.fromkeys(RIDGE if k in CLASSIFIERS else k for k in self.classifiers))

    @property
    def validations(self) -> list[str]:
        """The paper's protocol is never shown without the honest one beside it."""
        return [SUBJECT_WISE] + [PAPER] * (PAPER in self.validation and not self.regresses)

    @property
    def notes(self) -> list[str]:
        notes = [f"the built-in {name} is used; rename the plug-in's" for name in self._shadowed]
        idle = self.regresses and (self.electrodes or PAPER in self.validation)
        return notes + ["a regression has no electrode curve, and no paper's protocol"] * idle

    def rejects(self, validation: str) -> bool:
        """By default only the paper's protocol rejects outliers."""
        return self.outliers == "chauvenet" if self.outliers else validation == PAPER
