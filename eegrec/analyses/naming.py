"""How all models are named and headed, in results.json and in models/."""

from typing import Any

SUBJECT_WISE, WITHIN, PAPER = "subject-wise", "within-subject", "paper"
CLASSIFICATION, REGRESSION = "classification", "regression"
CONDITION = "condition"


def model_name(features: str, classifier: str, validation: str = SUBJECT_WISE) -> str:
    return f"{features}-{classifier}" + "-paper" * (validation == PAPER)


def header(features: str, classifier: str, validation: str, target: str) -> dict[str, Any]:
    return {
        "name": model_name(features, classifier, validation),
        "features": features,
        "model": classifier,
        "validation": validation,
        "optimistic": validation == PAPER,
        "target": target,
    }
