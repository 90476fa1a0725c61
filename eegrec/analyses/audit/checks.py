"""Run every check on a run's first model, or on a table of features."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.analyses.analysis import Evaluated, Record
from eegrec.analyses.arrays import Floats, Mask
from eegrec.analyses.audit import cautions, confounds, facts
from eegrec.analyses.audit.cases import Cases, tested
from eegrec.analyses.audit.flow import KNOWN, Unread, flow, unread
from eegrec.analyses.audit.lookalikes import lookalikes
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.question import Question
from eegrec.analyses.models.table import Table
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.shuffles import Units, independent
from eegrec.analyses.traits import traits_of
from eegrec.recordings.cohort import Cohort
from eegrec.recordings.finding.records import column_name
from eegrec.recordings.finding.sources import Found, Input
from eegrec.store.folder import Folder

_FEWEST_VALUES = 12
_PERSONAL = slice(2, 40)  # Hz, in which spectra tell people apart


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
        counted = _idle_flow(folder, roster, options, list(results["recipe"]["features"]))
        return {"flow": counted, "cautions": [], "confounds": [], "control": None}
    record, names = first.record, first.record["features"].split("+")
    recordings, quality = folder.recordings.open(), folder.quality.open()
    store, statuses = folder.features(names[0]).open(), _statuses(folder, names)
    cases, question = (
        Cases.of(store, tested(store, record, first.held_out), record["target"]),
        _asked(record),
    )
    classes = [KNOWN] * len(cases.of_segment) if question.regresses else first.held_out["true"]
    members = set(zip(first.held_out["subject"], classes, strict=True))
    counted = flow(question, recordings, roster.unread, statuses, members)

    files = _files(cases, store, recordings, quality)
    known = [
        *facts.of_segments(cases, store, recordings, statuses),
        *facts.of_files(cases, quality, files),
        *facts.of_traits(cases, store, question.needed),
    ]
    # A model that is tested by segment on groups, as a patient's own is, never sees their lengths.
    by_group = "n_groups" in record
    known = [fact for fact in facts.varying(known) if not (by_group and fact.topic == "length")]
    checks = confounds.check(cases, known, _units(cases, by_group))

    noted, used = list(cautions.on_notes(roster.notes)), np.unique(np.c_[*files], axis=0)
    named = [set(each["subjects"]) for each in noted]
    alike = [g for g in _same_spectra(quality, used) if not any(set(g) <= each for each in named)]
    subjects, ratings = quality.subject.values[used[:, 0]], quality.rating.values[*used.T]
    found = [
        *cautions.on_confounds(known, checks),
        *noted,
        *cautions.on_lookalikes(alike, "spectra"),
        *cautions.on_losses(counted),
        *cautions.on_other_models(results["models"]),
        *(() if question.regresses else cautions.on_imbalance(cases)),
        *cautions.on_ratings(subjects.tolist(), ratings.tolist()),
    ]
    control = (
        None if by_group else confounds.control(cases, known, options, question, traits_of(store))
    )
    return {"flow": counted, "cautions": found, "confounds": checks, "control": control}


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
    """The cautions that need nothing but features and traits."""
    cases = Cases.of(store, table, question.target)
    known = [
        *facts.of_array(cases, store, table.values),
        *facts.of_traits(cases, store, question.needed),
    ]
    known = facts.varying(known)
    return [
        *cautions.on_confounds(known, confounds.check(cases, known, _units(cases))),
        *cautions.on_lookalikes(_same_features(table), "features"),
        *cautions.on_absence(store.subject.values.tolist(), cases, question.needed),
        *(() if question.regresses else cautions.on_imbalance(cases)),
    ]


def _units(cases: Cases, by_group: bool = False) -> Units:
    owners = np.char.add(cases.subjects, np.char.add("/", cases.groups))
    return Units.of(
        owners if by_group else independent(cases.subjects, cases.groups), cases.groups, cases.y
    )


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
    cells = cases.places[:2]
    sources = recordings.span_source.values[*cells, store.span.values[cases.places]]
    return *cells, (quality.source.values[cells] == sources[:, None]).argmax(axis=1)


def _same_spectra(quality: xr.Dataset, used: Any) -> list[list[str]]:
    """A subject's halves are the means of its files' halves, without the faulty channels."""
    subjects, profiles = np.unique(used[:, 0]), []
    for block in np.array_split(subjects, len(subjects) // 64 + 1):
        part = quality[["halves", "fault"]].isel(subject=block).sel(frequency=_PERSONAL)
        logs = np.log(part.halves.where((part.fault == "") & (part.halves > 0)))
        profiles.append(logs.mean([CONDITION, "recording"]).values.reshape(len(block), 2, -1))
    names = quality.subject.values[subjects].tolist()
    return [[names[k] for k in group] for group in lookalikes(np.vstack(profiles))]


def _same_features(table: Table) -> list[list[str]]:
    """In halves, if every subject has a recording of two segments."""
    rows = pd.DataFrame(table.values).replace([np.inf, -np.inf], np.nan)
    rows = rows.where(np.broadcast_to(_is_graded(table.values), rows.shape))
    rows = (rows - rows.mean()) / rows.std().where(rows.std() > 0)
    by_cell = rows.groupby([table.subjects, table.conditions])
    late = 2 * by_cell.cumcount() >= by_cell[0].transform("size")
    halves = rows.groupby([table.subjects, late]).mean()
    whole = rows.groupby(table.subjects).mean()
    parts: Floats = (halves if len(halves) == 2 * len(whole) else whole).to_numpy()
    groups = lookalikes(parts.reshape(len(whole), -1, rows.shape[1]))
    return [whole.index[group].tolist() for group in groups]


def _is_graded(values: Floats) -> Mask:
    """By column. Strangers often agree in features that take few values, such as yes and no."""
    steps = (np.diff(np.sort(values, axis=0), axis=0) > 0).sum(axis=0)
    return steps >= min(_FEWEST_VALUES, len(values) // 3)
