"""For `predict`: whether a stored model, and each new recording, can give what was validated."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from eegrec.cleaning.clean import Clean
from eegrec.cleaning.converter import Repairs
from eegrec.cleaning.repair import Repair
from eegrec.cleaning.takes import key_of
from eegrec.errors import InputError
from eegrec.features.family import Extractor, Family
from eegrec.features.segmented import Segmented
from eegrec.features.segments import Segments
from eegrec.messages import listing
from eegrec.pipeline.checks import highest_frequency
from eegrec.pipeline.recipe import Recipe
from eegrec.recordings.cohort import Cohort
from eegrec.recordings.montages import Montage
from eegrec.recordings.survey import Survey

Stored = dict[str, Any]
_AS_LONG, _AS_FAST = 0.8, 0.95  # the ratios down to which two lengths, or rates, pass for equal
_PASSBAND = 0.42  # of a rate: resampling weakens what lies above
_MOST_LACKING = 0.25  # of a model's channels


class FittedClean(Clean):
    """Cleans as a model's run did: the average is over that run's channels."""

    unshared: list[str] = []

    def shared_channels(
        self, montages: Sequence[Montage], chosen: list[str]
    ) -> tuple[list[str], dict[str, str]]:
        return [name for name in chosen if name not in self.unshared], {}


class FittedSegments(Segments):
    """Cuts to the length of a model's segments. A span that is a little shorter stays whole."""

    def origin(self, of_spans: float) -> float:
        return of_spans

    def offsets(self, span: int, sfreq: float) -> tuple[range, int]:
        offsets, size = super().offsets(span, sfreq)
        return (range(1), span) if _AS_LONG * size <= span < size else (offsets, size)


def segments_as_fitted(rules: Segments, stored: Stored) -> Segments:
    """Give the rules that cut new recordings into segments as long as the model's."""
    if rules.length or "durations" not in stored:
        return rules
    length = round(stored["durations"][1] * stored["sfreq"])
    return FittedSegments.parse(rules.model_dump(exclude_none=True) | {"length": length})


def check_model(stored: Stored, recipe: Recipe, families: Mapping[str, Family]) -> None:
    """Refuse a model whose features this eegrec would not compute as they were fitted."""
    clean, changes = recipe.clean, []
    if "cleaning" not in stored:  # a model from before that key
        if recipe.input.from_events and (any(clean.edges) or clean.notch or clean.resample):
            changes.append("epochs are now filtered before they are cut")
        if clean.ica:
            changes.append("components are now removed otherwise")
    shortest, longest = stored.get("durations", (0, 0))
    if shortest < _AS_LONG * longest:
        changes.append("its segments differed in length")
    for name, family in families.items():
        settings, fitted = _extractor(family, stored).settings, stored["settings"][name]
        if not family.plugin and fitted | json.loads(json.dumps(settings)) != fitted:
            changes.append(f"{name} is now computed otherwise")
    if changes:
        raise InputError(
            f"{stored['name']} must be refitted, as {listing(changes)}; repeat the run"
        )


def _extractor(family: Family, stored: Stored) -> Extractor:
    length = round(stored.get("durations", (0, 0))[1] * stored["sfreq"])
    return family.resolve(stored["sfreq"], stored["channels"], length)


def needed_rate(stored: Stored, clean: Clean, families: Mapping[str, Family]) -> float:
    """Give the lowest sampling rate that holds all the frequencies that the model has seen."""
    sfreq: float = stored["sfreq"]
    seen: float = min([sfreq, stored.get("lowest_sfreq", sfreq)])
    tops = (highest_frequency(each, _extractor(each, stored)) for each in families.values())
    top = max((each or sfreq for each in tops), default=sfreq)
    needed = min(_AS_FAST * seen, min(top, clean.edges[1] or sfreq) / _PASSBAND)
    return max(needed, min(seen, clean.lowest_rate))


def fit_survey(
    survey: Survey | str, channels: list[str], lenient: bool, rate: float
) -> Survey | str:
    """Give the cause if a file is unfit. If `lenient`, a channel that it lacks counts as bad."""
    if isinstance(survey, str):
        return survey
    contents = survey.contents
    if contents.sfreq < rate:
        return (
            f"at {contents.sfreq:g} Hz it lacks frequencies that the model was fitted to, which "
            f"take {rate:.0f} Hz or more; fit a model to a narrower clean.bandpass and lower bands"
        )
    own = {name.casefold() for name in contents.channels + contents.bad}
    lacking = [name for name in channels if name.casefold() not in own]
    if set(lacking) - set(contents.others) and not lenient:  # a dead one may pass for no EEG
        return (
            f"it lacks {listing(lacking)}, which the model was fitted with; fit a model without "
            "(clean.exclude), or pass --impute"
        )
    return survey._replace(contents=replace(contents, bad=contents.bad + lacking))


def with_few_channels(cohort: Cohort, repairs: Repairs, cut: Segmented) -> dict[str, str]:
    """Give the files in which over a quarter of the channels would be made up, with the cause."""
    flat = defaultdict(list)
    for segment in (each for own in cut.cells.values() for each in own):
        flat[segment.source].append({cut.channels[row] for row in segment.flat})
    shared, unfit = [name for name in cohort.channels if name not in cohort.unshared], {}
    for span in {key_of(each): each for own in cohort.spans.values() for each in own}.values():
        repair, own = repairs.get(key_of(span), Repair()), set(map(str.casefold, span.channels))
        dead = set.intersection(*flat[span.source.name] or [set()])
        lost = {*repair.dropped, *repair.interpolated, *dead}
        lacking = [name for name in shared if name in lost or name.casefold() not in own]
        if len(lacking) > max(1, _MOST_LACKING * len(shared)):
            unfit[span.source.name] = (
                f"{len(lacking)} of the model's {len(shared)} channels are missing or faulty "
                f"({listing(lacking)}); fit a model without (clean.exclude), or pass --impute"
            )
    return unfit
