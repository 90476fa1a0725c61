"""The part of the models stage that learns waveforms: screen, fit, then count and score."""

from typing import Any, NamedTuple

from eegrec.analyses.waveforms.counting import count_patients
from eegrec.analyses.waveforms.findings import Evaluated, describe, evaluate
from eegrec.analyses.waveforms.fitting import fit_patient
from eegrec.analyses.waveforms.screening import screen_cohort
from eegrec.cluster.workers import Workers
from eegrec.pipeline.recipe import Recipe
from eegrec.store.folder import Folder


class Learned(NamedTuple):
    models: list[Evaluated]
    details: dict[str, Any] | None
    obstacles: dict[str, str]


def learn_waveforms(folder: Folder, recipe: Recipe, key: str, workers: Workers) -> Learned:
    if not recipe.waveforms:
        return Learned([], None, {})
    cohort = screen_cohort(folder.recordings, recipe, workers)
    fits = [fit_patient(patient, cohort, key, workers) for patient in cohort.patients]
    counted = count_patients(folder, cohort, fits, key, workers)
    return Learned(
        evaluate(cohort, fits, counted, recipe), describe(cohort, fits, counted), cohort.obstacles
    )
