"""How all models are named and headed, in results.json and in models/."""

from collections.abc import Iterable, Mapping
from typing import Any

SUBJECT_WISE, WITHIN, PAPER = "subject-wise", "within-subject", "paper"
CLASSIFICATION, REGRESSION = "classification", "regression"
CONDITION = "condition"
COMBINED = "combined"
_LONGEST = 36  # letters of joined feature sets


def model_name(features: str, classifier: str, validation: str = SUBJECT_WISE) -> str:
    return f"{features}-{classifier}" + "-paper" * (validation == PAPER)


def header(features: str, classifier: str, validation: str, target: str) -> dict[str, Any]:
    return {
        "name": model_name(features, classifier, validation),
        "features": features,
        "model": classifier,
        "validation": validation,
        "optimistic": validation == PAPER,  # the name is old; it may score higher or lower
        "target": target,
    }


def combined(records: Iterable[Mapping[str, Any]]) -> str | None:
    """The joined feature sets that tables and figures call “combined”: one that is too long."""
    every = {record["features"] for record in records}
    long = [each for each in every if "+" in each and len(each) > _LONGEST]
    return long[0] if len(long) == 1 and COMBINED not in every else None


def shortened(name: str, records: Iterable[Mapping[str, Any]]) -> str:
    """A model's name, or its feature sets, for a reader."""
    long = combined(records)
    return COMBINED + name.removeprefix(long) if long and name.startswith(long) else name
