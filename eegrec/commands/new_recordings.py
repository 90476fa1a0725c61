"""For `predict`: new recordings, found, cleaned and measured as a stored model's own were."""

from pathlib import Path
from typing import Any

import pandas as pd

from eegrec.analyses.naming import CONDITION
from eegrec.analyses.traits import Roll
from eegrec.cleaning.converter import NO_REPAIRS, Repairs
from eegrec.cluster.workers import Workers
from eegrec.commands import predictions
from eegrec.commands.fitness import FittedClean, fit_survey, needed_rate
from eegrec.errors import InputError, about
from eegrec.features.family import Family
from eegrec.features.segmented import Segmented
from eegrec.features.segments import Segments, check_segments, extents_of
from eegrec.messages import listing
from eegrec.pipeline.assessing import Stores, assess
from eegrec.pipeline.recipe import Conversion, Recipe
from eegrec.pipeline.stages import (
    announce,
    make_features,
    make_recordings,
    survey_cohort,
    warn_of_statuses,
)
from eegrec.recordings.cohort import Cohort, Surveys, plan_cohort
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.excluding import names
from eegrec.recordings.finding.participants import with_traits
from eegrec.recordings.finding.sources import Found
from eegrec.recordings.positions import standard_positions
from eegrec.store.folder import Folder


def find_new(
    path: Path, recipe: Recipe, stored: dict[str, Any], score: bool
) -> tuple[Found, Recipe]:
    """Traits and seizures are read only if the model or its scoring needs them."""
    options = recipe.input
    if score and options.timeline:
        return find_sources(path, options), recipe
    found = find_sources(path, options, labelled=False)
    if options.traits and (stored.get("covariates") or (score and stored["target"] != CONDITION)):
        needed = listing([name for name, _ in stored.get("covariates", ())] or [stored["target"]])
        with about(f"{stored['name']} needs each new subject's {needed}, from a table"):
            found = with_traits(found, path, options)
    return found, recipe.model_copy(update={"input": options.model_copy(update={"timeline": None})})


def convert_as_fitted(
    scratch: Folder,
    found: Found,
    recipe: Recipe,
    families: dict[str, Family],
    stored: dict[str, Any],
    lenient: bool,
    score: bool,
    workers: Workers,
) -> tuple[Cohort, Repairs]:
    """Clean as the run did: on its channels, in its order, at its rate."""
    channels, options = stored["channels"], recipe.input
    entries = recipe.clean.subjects.items()
    if decided := {k: each for k, each in entries if any(names(k, s) for s in found.sources)}:
        workers.console.warn(f"the run's clean.subjects also applies here, to {listing(decided)}")
    fitted = {"channels": channels, "exclude": [], "resample": stored["sfreq"], "subjects": decided}
    fitted["unshared"] = stored.get("unshared", [])
    clean = FittedClean.model_construct(**dict(recipe.clean) | fitted)
    rate = needed_rate(stored, clean, families)
    lenient |= clean.bad_channels == "interpolate" and set(channels) <= standard_positions().keys()
    surveys: Surveys = {
        file: fit_survey(survey, channels, lenient, rate)
        for file, survey in survey_cohort(found, options, workers).items()
    }
    cohort = plan_cohort(found, surveys, options, clean)
    spans = extents_of(cohort)
    try:
        lengths, notes = recipe.segments.lengths(spans, cohort.sfreq)
        for family in families.values():
            extractor = family.resolve(cohort.sfreq, channels, max(lengths))
            notes += check_segments(extractor, lengths, cohort.sfreq)
    except InputError:
        longest = max(span.length for span in spans) / cohort.sfreq
        raise InputError(
            f"the longest recording has {longest:g} s, which does not suit the model's segments "
            "or windows; give recordings as long as those it was fitted to"
        ) from None
    roll = Roll.of_cohort(cohort)
    notes += predictions.check_covariates(stored, roll)
    if score:  # refuses before the work
        cells = [(cohort.subjects[s], cohort.conditions[c]) for s, c in cohort.spans]
        predictions.truth(stored, roll, pd.DataFrame(cells, columns=["subject", "condition"]))
    announce(cohort, notes, workers.console)
    repairs, store = NO_REPAIRS, scratch.recordings
    if clean.repairs:
        stores, settings = (
            Stores(store, scratch.quality, scratch.ica),
            Conversion(input=options, clean=clean),
        )
        surveys, repairs = assess(stores, found, surveys, settings, workers)
    cohort, _ = make_recordings(store, found, surveys, options, clean, workers, repairs=repairs)
    return cohort, repairs


def rules_for(rules: Segments, subjects: list[str]) -> Segments:
    """Without the exemptions of the run's other subjects."""
    return rules.model_copy(update={"exempt": [k for k in subjects if rules.exempts(k)] or None})


def measure_as_fitted(
    scratch: Folder,
    cut: Segmented,
    families: dict[str, Family],
    stored: dict[str, Any],
    workers: Workers,
) -> None:
    for name, family in families.items():
        store = scratch.features(name)
        make_features(name, store, cut, family, workers)
        if store.attrs()["settings"]["algorithm"] != stored["settings"][name]["algorithm"]:
            workers.console.warn(
                f"the code of {name} is not what the model was fitted with; if its values may "
                "differ, repeat the run"
            )
    warn_of_statuses({name: scratch.features(name) for name in families}, cut, workers.console)
