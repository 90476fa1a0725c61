"""Compile the kernels that a recipe needs ahead of its features.

Else every worker would compile each of them, under a bar that took that time for a task's. So the
feature sets and analyses are rehearsed, each part on one worker, and the others load its kernels.
"""

import gc
from collections.abc import Callable
from functools import partial

from eegrec.cluster.workers import Workers
from eegrec.pipeline.checks import segment_lengths
from eegrec.pipeline.recipe import Recipe
from eegrec.recordings.cohort import Cohort
from eegrec.store.folder import Folder


def compile_ahead(
    cohort: Cohort, recipe: Recipe, stages: tuple[str, ...], folder: Folder, workers: Workers
) -> Callable[[], None]:
    """For the feature sets that have no store yet. Gives a function that waits for the end.

    If that leaves workers free, they read the recordings meanwhile.
    """
    new = [each for name, each in recipe.features.items() if not folder.features(name).attrs()]
    if "features" not in stages or not new:
        return lambda: None
    length = max(segment_lengths(cohort, recipe)[0])
    # Feature sets share kernels, so each that starts later finds more of them in the cache.
    calls: list[Callable[[], object]]
    calls = [each.rehearse for each in recipe.analyses() if each.compiles and "models" in stages]
    calls += [c for each in new if each.compiles for c in each.rehearsals(cohort.sfreq, length)]
    wait = workers.begin("compiling", [partial(_without_collecting, call) for call in calls])
    if len(calls) >= len(workers.client.nthreads()):
        wait()
    return wait


def _without_collecting(call: Callable[[], object]) -> None:
    """Numba makes millions of objects, and each collection would visit every library's too."""
    gc.disable()
    try:
        call()
    finally:
        gc.enable()
