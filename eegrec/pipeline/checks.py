"""Whether a recipe suits a cohort, decided before the work starts."""

import numpy as np

from eegrec.analyses.contrast.regions import is_picture
from eegrec.analyses.folds import obstacle
from eegrec.analyses.models.options import CONDITION
from eegrec.analyses.models.table import chosen_channels, class_names
from eegrec.analyses.waveforms.screening import resolve
from eegrec.errors import InputError
from eegrec.features.segments import check_segments
from eegrec.messages import listing
from eegrec.pipeline.recipe import Recipe
from eegrec.pipeline.results import class_noun, target_name
from eegrec.recordings.cohort import Cohort
from eegrec.recordings.traits import trait_coordinates
from eegrec.settings import choose


def check_recipe(cohort: Cohort, recipe: Recipe, name: str, stages: tuple[str, ...]) -> list[str]:
    """Refuse the settings that this cohort makes impossible; give notes on those it adapts."""
    try:
        notes = _of_features(cohort, recipe) if "features" in stages else []
        if "models" in stages:
            notes += _of_models(cohort, recipe) + _of_waveforms(cohort, recipe)
        return notes
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _of_features(cohort: Cohort, recipe: Recipe) -> list[str]:
    spans = [span.length for cell in cohort.spans.values() for span in cell]
    lengths, notes = recipe.segments.lengths(spans, cohort.sfreq)
    measures = {key: m for sets in recipe.modelled().values() for key, m in sets.items()}
    start = 0.0 if recipe.segments.length else cohort.origin
    pictures = 0
    for key, family in recipe.features.items():
        try:
            extractor = family.resolve(cohort.sfreq, cohort.channels, max(lengths))
            labels, channels = extractor.labels, extractor.rows or cohort.channels
            found = check_segments(extractor, lengths, cohort.sfreq)
            for measure in measures.get(key) or ():
                choose(measure, labels.get("measure", ()), "measure in models.measures")
            chosen_channels(recipe.models.channels or (), channels)
            if is_picture(list(labels), extractor.settings):
                times, hertz = map(np.array, labels.values())
                recipe.contrast.check(times + start, hertz, channels)
                pictures += 1
        except InputError as error:
            raise InputError(f"features.{key}: {error}") from None
        notes += [f"features.{key}: {note}" for note in found]
    if recipe.contrast.model_dump(exclude_defaults=True) and not pictures:
        raise InputError(
            "contrast: it needs a feature set of the family spectrum or fourier, with no bands, "
            "sweep or output in dB; add one, or remove this table"
        )
    if recipe.contrast.regions and recipe.segments.length:
        raise InputError("contrast: its tests take each span for a trial; remove segments.length")
    return notes


def _of_models(cohort: Cohort, recipe: Recipe) -> list[str]:
    if not recipe.modelled():
        return []
    traits, notes = trait_coordinates(cohort.traits, cohort.subjects), []
    target = target_name(recipe.models, list(traits))
    if target == CONDITION:
        rows = [(cohort.subjects[s], cohort.conditions[c]) for s, c in cohort.spans]
    else:
        rows = list(zip(cohort.subjects, class_names(traits[target][1].tolist()), strict=True))
    if unknown := [subject for subject, value in rows if not value]:
        notes.append(f"models leave out the subjects with no {target}: {listing(unknown)}")
    if doubtful := {value for _, value in rows if value.lower() in ("na", "nan")}:
        notes.append(f"the {target} {listing(doubtful)} is a class; if it means unknown, write n/a")
    known = [row for row in rows if row[1]]
    why = obstacle([s for s, _ in known], [value for _, value in known], class_noun(target))
    if why:
        notes.append(f"no model will be fitted: {why}")
    elif len(cohort.subjects) < recipe.models.folds:
        notes.append(
            f"models.folds: {len(cohort.subjects)} subjects cannot fill {recipe.models.folds} "
            "folds, so one subject is left out at a time"
        )
    return notes


def _of_waveforms(cohort: Cohort, recipe: Recipe) -> list[str]:
    if not recipe.waveforms:
        return []
    if len(cohort.conditions) != 2:
        remedy = (
            "shorten input.timeline.clearance"
            if recipe.input.timeline
            else "name two in input.conditions"
        )
        raise InputError(
            f"waveforms: it tells two conditions apart, and there are: "
            f"{listing(cohort.conditions)}; {remedy}"
        )
    spans = [span.length for cell in cohort.spans.values() for span in cell]
    longest = max(recipe.segments.lengths(spans, cohort.sfreq)[0])
    try:
        return resolve(recipe.waveforms, cohort.sfreq, len(cohort.channels), longest).notes
    except InputError as error:
        raise InputError(f"waveforms: {error}") from None
