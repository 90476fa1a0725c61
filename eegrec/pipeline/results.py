"""The stages that write results.json and report.html. Each skips what is up to date."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from eegrec.models.folds import obstacle
from eegrec.models.settings import Models
from eegrec.models.table import feature_table
from eegrec.pipeline.cluster import Workers
from eegrec.pipeline.console import Console
from eegrec.pipeline.folder import Folder, write_whole
from eegrec.pipeline.recipe import Recipe
from eegrec.store.fingerprints import fingerprint, versions
from eegrec.store.layout import FORMAT
from eegrec.store.store import Store

_ALGORITHM = 1  # raise it when results would change


def results_fingerprint(folder: Folder, recipe: Recipe) -> str:
    stores = [folder.recordings, *map(folder.features, recipe.features)]
    inputs = [store.attrs().get("fingerprint") for store in stores]
    return fingerprint(inputs, recipe.model_dump(exclude_defaults=True), _ALGORITHM)


def make_results(folder: Folder, recipe: Recipe, workers: Workers) -> dict[str, Any]:
    key = results_fingerprint(folder, recipe)
    if all(
        folder.json(path).get("fingerprint") == key for path in (folder.results, folder.held_out)
    ):
        workers.console.say("models: up to date")
        return folder.json(folder.results)
    jobs = [
        (name, folder.features(name), measures, classifier, recipe.models)
        for name, measures in recipe.modelled().items()
        for classifier in dict.fromkeys(recipe.models.classifiers)
    ]
    outcomes = workers.run("models", _evaluate, jobs)
    fitted = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    recordings = folder.recordings.attrs()
    stamp = {"eegrec_format": FORMAT, "fingerprint": key}
    results = {
        "title": recipe.title,
        "simulated": recordings["simulated"],
        "models": [record for record, _ in fitted],
        "not_modelled": {
            job[0]: why for job, why in zip(jobs, outcomes, strict=True) if isinstance(why, str)
        },
        "left_out": recordings["left_out"],
        "recipe": recipe.model_dump(exclude_none=True),
        "versions": versions(),
        **stamp,
    }
    held_out = {"models": {record["name"]: rows for record, rows in fitted}, **stamp}
    write_whole(folder.held_out, json.dumps(held_out, allow_nan=False))
    write_whole(folder.results, json.dumps(results, indent=2, allow_nan=False) + "\n")
    return results


def _evaluate(
    name: str, store: Store, measures: list[str] | None, classifier: str, options: Models
) -> tuple[dict[str, Any], dict[str, Any]] | str:
    """One model's record and held-out predictions, or why there can be none."""
    from eegrec.models.validate import cross_validate

    table = feature_table(store.open(), measures)
    if why := obstacle(table.subjects.tolist(), table.conditions.tolist()):
        return why
    scores, held_out = cross_validate(table, classifier, options)
    record = {"name": f"{name}-{classifier}", "features": name, "model": classifier}
    rows = {
        "subject": table.subjects.tolist(),
        "condition": table.conditions.tolist(),
        "segment": table.segments.tolist(),
        "fold": held_out.fold.tolist(),
        "predicted": held_out.predicted.tolist(),
        "distance": [None if np.isnan(value) else value for value in held_out.distance.tolist()],
    }
    return {**record, "validation": options.validation, **scores}, rows


def make_report(folder: Folder, recipe: Recipe, console: Console) -> Path:
    key = fingerprint(results_fingerprint(folder, recipe), versions()["eegrec"])
    if folder.report.exists() and key.encode() in folder.report.read_bytes()[:1024]:
        console.say("report: up to date")
        return folder.report
    from eegrec.models.projection import UNCOMPILED_ROWS
    from eegrec.report.page import Study, render

    rows = int((folder.features(next(iter(recipe.features))).open().span >= 0).sum())
    wait = " (UMAP compiles for a few minutes on its first use)" * (rows > UNCOMPILED_ROWS)
    console.say(f"report: drawing the figures{wait}")
    study = Study(
        results=folder.json(folder.results),
        held_out=folder.json(folder.held_out)["models"],
        recordings=folder.recordings,
        stores={name: folder.features(name) for name in recipe.features},
        families=recipe.features,
        measures=recipe.modelled(),
    )
    write_whole(folder.report, render(study, key))
    return folder.report
