"""Whether a recipe suits a cohort, decided before the work starts."""

import math

from eegrec.analyses.analysis import Plan
from eegrec.errors import InputError, about
from eegrec.features.family import Extractor, Family, check_values
from eegrec.features.segments import check_segments, extents_of
from eegrec.pipeline.recipe import Recipe
from eegrec.recordings.cohort import Cohort


def check_recipe(cohort: Cohort, recipe: Recipe, name: str, stages: tuple[str, ...]) -> list[str]:
    """Refuse the settings that this cohort makes impossible; give notes on those it adapts."""
    if "features" not in stages:
        return []
    with about(name):
        given, recipe = recipe, with_one_length(recipe, cohort, stages)
        lengths, notes = segment_lengths(cohort, recipe)
        if recipe.segments != given.segments:
            notes.append(
                f"the spans differ in length, so they are cut into segments of "
                f"{lengths[0] / cohort.sfreq:.4g} s; segments.length sets another length"
            )
        plan = plan_features(cohort, recipe, max(lengths))
        for key, extractor in plan.extractors.items():
            with about(f"features.{key}"):
                _check_rate(highest_frequency(recipe.features[key], extractor), cohort)
                found = check_segments(extractor, lengths, cohort.sfreq)
                rows = len(extractor.rows or cohort.channels)
                check_values(rows * math.prod(extractor.shape), "a segment")
            notes += [f"features.{key}: {note}" for note in found]
        for analysis in recipe.analyses():
            analysis.check_features(plan)
        for analysis in recipe.analyses() if "models" in stages else ():
            notes += analysis.check_cohort(plan)
    return notes


def with_one_length(recipe: Recipe, cohort: Cohort, stages: tuple[str, ...]) -> Recipe:
    """Give the recipe segments of one length if its features are to be modelled or compared.

    Measures vary with a segment's length, so a model could tell classes apart by that alone. A
    recipe that asks for no analysis, in a run that ends with the features, keeps whole spans.
    """
    asked = (each for each in recipe.analyses() if getattr(each.options, "features", None))
    if not any("models" in stages or each.key in recipe.model_fields_set for each in asked):
        return recipe
    segments = recipe.segments.of_one_length(extents_of(cohort))
    return recipe.model_copy(update={"segments": segments})


def highest_frequency(family: Family, extractor: Extractor) -> float | None:
    """Give the top of the bands or frequencies that a feature set keeps to, if it has any."""
    if family.plugin:
        return None
    keys = family.model_dump() | extractor.settings
    ranges = [keys["frequencies"]] if keys.get("frequencies") else []
    ranges = [*(keys.get("bands") or {}).values()] or ranges
    return max(high for _, high in ranges) if ranges else None


def _check_rate(highest: float | None, cohort: Cohort) -> None:
    """Refuse bands that resampling would only pretend to have."""
    if (highest or 0) > (nyquist := cohort.lowest_sfreq / 2):
        raise InputError(
            f"it reaches above {nyquist:g} Hz, which the files of {cohort.lowest_sfreq:g} Hz do "
            "not hold, however they are resampled; lower its frequencies, or leave those files out"
        )


def plan_features(cohort: Cohort, recipe: Recipe, longest: int) -> Plan:
    """Each feature set, resolved for this cohort's longest segment."""
    plan = Plan(cohort, recipe.segments, longest, {})
    for key, family in recipe.features.items():
        with about(f"features.{key}"):
            plan.extractors[key] = family.resolve(cohort.sfreq, cohort.channels, longest)
    return plan


def segment_lengths(cohort: Cohort, recipe: Recipe) -> tuple[list[int], list[str]]:
    return recipe.segments.lengths(extents_of(cohort), cohort.sfreq)
