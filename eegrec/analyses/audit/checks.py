"""Run every check on a run's first model or statistics, or on a table of features."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from eegrec.analyses.analysis import Evaluated, Record
from eegrec.analyses.audit import cautions, confounds, facts
from eegrec.analyses.audit.cases import Cases, tested
from eegrec.analyses.audit.flow import KNOWN, Unread, flow, unread
from eegrec.analyses.audit.profiles import same_features, same_spectra
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.question import Question
from eegrec.analyses.models.table import Table, feature_table
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.shuffles import Units, independent
from eegrec.analyses.traits import Roll, traits_of
from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.cohort import Cohort
from eegrec.recordings.finding.records import column_name
from eegrec.recordings.finding.sources import Found, Input
from eegrec.store.folder import Folder
from eegrec.store.ragged import pick, recording_places


class Roster(NamedTuple):
    """What the input showed, and no store holds."""

    unread: list[Unread]
    notes: list[tuple[str, list[str]]]  # each with the subjects that it is about

    @classmethod
    def of(cls, found: Found, cohort: Cohort, options: Input) -> Self:
        notes = [(str(note), list(getattr(note, "subjects", ()))) for note in cohort.notes]
        return cls(unread(found, cohort, options), notes)


def audit(out: str, roster: Roster, results: Record, first: Evaluated | None) -> Record:
    """The keys that it adds to results.json."""
    folder, options = Folder(out), Models.stored(results["recipe"]["models"])
    if first is None:
        return _without_a_model(folder, roster, results, options)
    record, names = first.record, first.record["features"].split("+")
    store, question = folder.features(names[0]).open(), _asked(record)
    cases = Cases.of(store, tested(store, record, first.held_out), question.target)
    classes = [KNOWN] * len(cases.of_segment) if question.regresses else first.held_out["true"]
    members, statuses = (
        set(zip(first.held_out["subject"], classes, strict=True)),
        _statuses(folder, names),
    )
    counted = flow(question, folder.recordings.open(), roster.unread, statuses, members)
    # A model that is tested by segment on groups, as a patient's own is, never sees their lengths.
    by_group = "n_groups" in record
    seen = _examine(folder, store, statuses, cases, question, by_group)
    found = [
        *cautions.on_confounds(seen.facts, seen.checks),
        *_on_duplicates(seen, roster),
        *cautions.on_losses(counted),
        *cautions.on_other_models(results["models"]),
        *(() if question.regresses else cautions.on_imbalance(cases)),
        *cautions.on_ratings(seen.subjects, seen.ratings),
    ]
    control = (
        None
        if by_group
        else confounds.control(cases, seen.facts, options, question, traits_of(store))
    )
    return {"flow": counted, "cautions": found, "confounds": seen.checks, "control": control}


def _without_a_model(folder: Folder, roster: Roster, results: Record, options: Models) -> Record:
    """The first of the statistics is checked in its place, if there are any."""
    counted = _idle_flow(folder, roster, options, list(results["recipe"]["features"]))
    found: Record = {"flow": counted, "cautions": [], "confounds": [], "control": None}
    if not (record := next((e for e in results["statistics"] if "obstacle" not in e), None)):
        return found
    name, target = record["features"], record["trait"] or CONDITION
    store = folder.features(name).open()
    question = Question(target, record["covariates"], "", record["effect"] in ("r", "partial r"))
    table = question.framed(feature_table({name: store}, {}, target))
    table = table.take(np.isin(table.conditions, record["conditions"]))
    seen = _examine(
        folder, store, _statuses(folder, [name]), Cases.of(store, table, target), question
    )
    doubts = [*cautions.on_confounds(seen.facts, seen.checks, False), *_on_duplicates(seen, roster)]
    return found | {"cautions": doubts, "confounds": seen.checks}


class _Seen(NamedTuple):
    facts: list[facts.Fact]
    checks: list[Record]  # by fact
    alike: list[list[str]]
    subjects: list[str]  # by file
    ratings: list[str]


def _examine(
    folder: Folder,
    store: xr.Dataset,
    statuses: facts.Statuses,
    cases: Cases,
    question: Question,
    by_group: bool = False,
) -> _Seen:
    recordings, quality = folder.recordings.open(), folder.quality.open()
    files = _files(cases, store, recordings, quality)
    known = [
        *facts.of_segments(cases, store, recordings, statuses),
        *facts.of_files(cases, quality, files),
        *facts.of_traits(cases, store, question.needed),
    ]
    known = [fact for fact in facts.varying(known) if not (by_group and fact.topic == "length")]
    checks, used = (
        confounds.check(cases, known, _units(cases, by_group)),
        np.unique(np.c_[*files], axis=0),
    )
    subjects, ratings = quality.subject.values[used[:, 0]], pick(quality.rating, used.T)
    return _Seen(known, checks, same_spectra(quality, used), subjects.tolist(), ratings.tolist())


def _on_duplicates(seen: _Seen, roster: Roster) -> list[Record]:
    """With the other notes on the input."""
    return [*cautions.on_notes(roster.notes), *cautions.on_lookalikes(seen.alike, "spectra")]


def _asked(record: Record) -> Question:
    """Of any kind of model."""
    covariates, hold_out = record.get("covariates", []), record.get("hold_out") or ""
    return Question(record["target"], covariates, hold_out, "mae" in record)


def _idle_flow(folder: Folder, roster: Roster, options: Models, feature_sets: list[str]) -> Record:
    """Of a run with no model, whose target need not exist."""
    recordings, wanted = folder.recordings.open(), column_name(options.target)
    names = (name for name in (f"subject_{wanted}", wanted) if name in recordings.subject.coords)
    statuses = _statuses(folder, feature_sets) if feature_sets else None
    question = Question(next(names, CONDITION), [], "", options.regresses)
    return flow(question, recordings, roster.unread, statuses, set())


def audit_table(store: xr.Dataset, table: Table, question: Question) -> list[Record]:
    """The cautions that need nothing but features and traits.

    Raises `InputError` if the classes differ in the length of their segments. Most measures depend
    on that length, and features that are already computed cannot be cut to one.
    """
    cases = Cases.of(store, table, question.target)
    for found in confounds.check(
        cases, facts.varying([facts.duration(cases, store)]), _units(cases)
    ):
        if found["differs"]:
            lengths = listing(f"{name}: {length}" for name, length in found["by_class"].items())
            raise InputError(
                f"features: the classes differ in the duration of their segments ({lengths}), "
                "which a model would learn; compute the features from segments of one length"
            )
    known = [
        *facts.of_array(cases, store, table.values),
        *facts.of_traits(cases, store, question.needed),
    ]
    known = facts.varying(known)
    return [
        *cautions.on_confounds(known, confounds.check(cases, known, _units(cases))),
        *cautions.on_lookalikes(same_features(table), "features"),
        *cautions.on_absence(Roll.of_store(store, np.empty(0, bool)), cases, question),
        *(() if question.regresses else cautions.on_imbalance(cases)),
    ]


def _units(cases: Cases, by_group: bool = False) -> Units:
    if by_group:
        owners = np.char.add(cases.subjects, np.char.add("/", cases.groups))
        return Units.of(owners, cases.groups, cases.y)
    owners = independent(cases.subjects, cases.groups, cases.links)
    return Units.of(owners, cases.groups, cases.y, subjects=cases.subjects)


def _statuses(folder: Folder, names: list[str]) -> facts.Statuses:
    found: dict[tuple[int, int], Counter[str]] = defaultdict(Counter)
    for name in names:
        for place, mark in folder.features(name).marks().items():
            found[place[:2]].update(dict(mark["notes"]))
    return dict(found)


def _files(
    cases: Cases, store: xr.Dataset, recordings: xr.Dataset, quality: xr.Dataset
) -> tuple[Any, ...]:
    """Each segment's place in the store of quality."""
    cells, at = cases.places[:2], recording_places(quality)
    sources = pick(recordings.span_source, (*cells, pick(store.span, cases.places)))
    known = dict(zip(zip(*at[:2], pick(quality.source, at), strict=True), at[2], strict=True))
    return *cells, np.array([known.get(key, 0) for key in zip(*cells, sources, strict=True)])
