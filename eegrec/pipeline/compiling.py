"""Compile the kernels that a recipe needs ahead of its features.

Else every worker would compile each of them, under a bar that took that time for a task's. So the
feature sets and analyses are rehearsed, each part on one worker, and the others load its kernels.
"""

from collections.abc import Callable
from functools import partial

from eegrec.cluster.workers import Workers
from eegrec.features.recurrence import Recurrence, rehearse_drawing
from eegrec.memory import without_collecting
from eegrec.pipeline.checks import segment_lengths
from eegrec.pipeline.recipe import Recipe
from eegrec.recordings.cohort import Cohort
from eegrec.store.folder import Folder


def compile_ahead(
    cohort: Cohort, recipe: Recipe, stages: tuple[str, ...], folder: Folder, workers: Workers
) -> Callable[[], None]:
    """For the feature sets that have no store yet. Gives a function that waits for the end.

    Workers that are free read the recordings meanwhile.
    """
    new = [each for name, each in recipe.features.items() if not folder.features(name).attrs()]
    if "features" not in stages or not new:
        return lambda: None
    length = max(segment_lengths(cohort, recipe)[0])
    # The sets of one family share most kernels, so the same part of each goes to the same worker.
    chains: dict[object, list[Callable[[], object]]] = {}
    for each in (each for each in new if each.compiles):
        for part, call in enumerate(each.rehearsals(cohort.sfreq, length)):
            chains.setdefault((each.family, part), []).append(call)
    if "report" in stages and any(isinstance(each, Recurrence) for each in new):
        chains["report"] = [rehearse_drawing]
    if "models" in stages:
        chains |= {k: [each.rehearse] for k, each in enumerate(recipe.analyses()) if each.compiles}
    return workers.begin("compiling", [partial(_rehearse, calls) for calls in chains.values()])


def _rehearse(calls: list[Callable[[], object]]) -> None:
    with without_collecting():
        for call in calls:
            call()
