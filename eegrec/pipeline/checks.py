"""Whether a recipe suits a cohort, decided before the work starts."""

import math

from eegrec.analyses.analysis import Plan
from eegrec.errors import about
from eegrec.features.family import check_values
from eegrec.features.segments import check_segments
from eegrec.pipeline.recipe import Recipe
from eegrec.recordings.cohort import Cohort


def check_recipe(cohort: Cohort, recipe: Recipe, name: str, stages: tuple[str, ...]) -> list[str]:
    """Refuse the settings that this cohort makes impossible; give notes on those it adapts."""
    if "features" not in stages:
        return []
    with about(name):
        lengths, notes = segment_lengths(cohort, recipe)
        plan = plan_features(cohort, recipe, max(lengths))
        for key, extractor in plan.extractors.items():
            with about(f"features.{key}"):
                found = check_segments(extractor, lengths, cohort.sfreq)
                rows = len(extractor.rows or cohort.channels)
                check_values(rows * math.prod(extractor.shape), "a segment")
            notes += [f"features.{key}: {note}" for note in found]
        for analysis in recipe.analyses():
            analysis.check_features(plan)
        for analysis in recipe.analyses() if "models" in stages else ():
            notes += analysis.check_cohort(plan)
    return notes


def plan_features(cohort: Cohort, recipe: Recipe, longest: int) -> Plan:
    """Each feature set, resolved for this cohort's longest segment."""
    plan = Plan(cohort, recipe.segments, longest, {})
    for key, family in recipe.features.items():
        with about(f"features.{key}"):
            plan.extractors[key] = family.resolve(cohort.sfreq, cohort.channels, longest)
    return plan


def segment_lengths(cohort: Cohort, recipe: Recipe) -> tuple[list[int], list[str]]:
    spans = [span.length for cell in cohort.spans.values() for span in cell]
    return recipe.segments.lengths(spans, cohort.sfreq)
