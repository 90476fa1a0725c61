"""The part of the models stage that tests time-frequency regions against their baseline."""

from typing import Any

from eegrec.analyses.contrast.regions import Contrast, is_picture
from eegrec.analyses.models.preparation import Floats
from eegrec.cluster.workers import Workers
from eegrec.pipeline.recipe import Recipe
from eegrec.store.folder import Folder
from eegrec.store.store import Store


def make_contrasts(folder: Folder, recipe: Recipe, workers: Workers) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = []
    for name in recipe.features if recipe.contrast.regions else ():
        store = folder.features(name)
        opened = store.open()
        if is_picture(opened.features.dims[4:], opened.attrs["settings"]):
            jobs = [(store, recipe.contrast, k) for k in range(opened.sizes["subject"])]
            tests = recipe.contrast.tests(opened, workers.run(f"contrast-{name}", _pairs, jobs))
            records += [{"features": name, **record} for record in tests]
    return records


def _pairs(store: Store, contrast: Contrast, subject: int) -> Floats:
    return contrast.pairs(store.open(), subject)
