"""What the records of all models share, in results.json and in models/."""

from typing import Any

import xarray as xr

from eegrec.analyses.models.options import PAPER

Record = dict[str, Any]


def model_name(features: str, classifier: str, validation: str) -> str:
    return f"{features}-{classifier}" + "-paper" * (validation == PAPER)


def header(features: str, classifier: str, validation: str, target: str) -> Record:
    return {
        "name": model_name(features, classifier, validation),
        "features": features,
        "model": classifier,
        "validation": validation,
        "optimistic": validation == PAPER,
        "target": target,
    }


def stored_header(record: Record, recipe: Record, recordings: xr.Dataset) -> Record:
    """What `predict` needs to read and clean new recordings as the run did."""
    return {key: record[key] for key in ("name", "features", "target")} | {
        "recipe": recipe,
        "channels": recordings.channel.values.tolist(),
        "sfreq": recordings.attrs["sfreq"],
        "simulated": recordings.attrs["simulated"],
    }


def is_waveform(model: Record) -> bool:
    """Of a record or a stored model. Without `[waveforms]`, a feature set may take that name."""
    return "by_subject" in model or "subjects" in model


def optimistic_twin(record: Record, records: list[Record]) -> Record | None:
    """The same model under the paper's protocol."""
    name = model_name(record["features"], record["model"], PAPER)
    return next((each for each in records if each["name"] == name != record["name"]), None)
