"""How many subjects of each class reached each stage, and who was lost where."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import xarray as xr

from eegrec.analyses.analysis import Record
from eegrec.analyses.audit.facts import REJECTIONS, Statuses
from eegrec.analyses.models.question import Question
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.traits import class_names, known, links_of, traits_of
from eegrec.features.family import FLAT, GAP, MISSING, TOO_SHORT
from eegrec.recordings.cohort import Cohort
from eegrec.recordings.finding.sources import Found, Input
from eegrec.recordings.traits import trait_coordinates
from eegrec.store.ragged import span_counts
from eegrec.text import natural

STAGES = FOUND, READ, KEPT, MODELLED = "found", "read", "kept", "modelled"
UNKNOWN = "unknown"  # the class of those who have none
KNOWN = "known"  # in a regression, that of all others
EXCLUDED = "listed in input.exclude"
_EMPTY = {*REJECTIONS, MISSING, GAP, FLAT, TOO_SHORT}  # statuses

Member = tuple[str, str]  # a subject, and a class that it has


class Unread(NamedTuple):
    """A recording that was found, and is in no store."""

    subject: str
    classes: dict[str, str]  # by every possible target
    cause: str


def unread(found: Found, cohort: Cohort, options: Input) -> list[Unread]:
    causes = [(source, EXCLUDED) for source in found.passed]
    causes += [(s, cohort.left_out[s.name]) for s in found.sources if s.name in cohort.left_out]
    named = not (options.from_events or options.timeline)
    traits = trait_coordinates(found.traits, [*(s.subject for s, _ in causes), *cohort.subjects])
    classes = {name: class_names(values.tolist()) for name, (_, values) in traits.items()}
    return [
        Unread(
            source.subject,
            {name: each[k] for name, each in classes.items()}
            | {CONDITION: source.condition * named},
            cause,
        )
        for k, (source, cause) in enumerate(causes)
    ]


def flow(
    question: Question,
    recordings: xr.Dataset,
    absent: Iterable[Unread],
    statuses: Statuses | None,
    modelled: set[Member],
) -> Record:
    """Without `statuses` there are no features, and without any `modelled` there is no model."""
    reached: dict[Member, tuple[str, str]] = {}  # the stage that lost each, with the cause
    target, lacking = question.target, _lacking(question, recordings)
    for member, counts in _read(question, recordings, statuses or {}).items():
        if member in modelled:
            reached[member] = "", ""
        elif statuses is not None and set(counts) <= _EMPTY:
            reached[member] = KEPT, _why_empty(counts)
        else:
            reached[member] = MODELLED, lacking.get(member[0], "it gave the model no row")
    read = {subject for subject, _ in reached}
    for subject, classes, cause in absent:
        if (name := classes.get(target)) or subject not in read:
            reached.setdefault((subject, _class(question, name)), (READ, cause))
    lost = [
        {"subject": subject, "class": name, "stage": stage, "cause": cause}
        for (subject, name), (stage, cause) in sorted(
            reached.items(), key=lambda e: natural(e[0][0])
        )
        if stage and (modelled or stage != MODELLED)
    ]
    names = list(dict.fromkeys(name for _, name in reached))
    names.sort(key=lambda name: (name == UNKNOWN, name * (target != CONDITION)))
    members = {
        stage: [each for each, (at, _) in reached.items() if at not in STAGES[: k + 1]]
        for k, stage in enumerate(STAGES)
    }
    return {
        "target": target,
        **{
            stage: dict.fromkeys(names, 0) | Counter(name for _, name in each)
            for stage, each in members.items()
        },
        "subjects": {stage: len(dict(each)) for stage, each in members.items()},
        "lost": lost,
    }


def _lacking(question: Question, recordings: xr.Dataset) -> dict[str, str]:
    """Why the model may lack a subject that has values."""
    traits, elsewhere = traits_of(recordings), {}
    if question.hold_out and (links := links_of(recordings)) is not None:
        cause = f"the same person is used in another {question.hold_out}"
        elsewhere = dict.fromkeys(recordings.subject.values[known(links)].tolist(), cause)
    return elsewhere | {
        subject: f"its {name} is unknown"
        for name in reversed(question.needed)
        for subject in recordings.subject.values[~known(traits[name])].tolist()
    }


def _class(question: Question, name: str | None) -> str:
    return UNKNOWN if not name else KNOWN if question.regresses else name


def _read(
    question: Question, recordings: xr.Dataset, statuses: Statuses
) -> dict[Member, Counter[str]]:
    """In the order of the conditions."""
    target = question.target
    subjects, found = recordings.subject.values.tolist(), dict[Member, Counter[str]]()
    names = class_names(recordings[target].values.tolist())
    for c, s in _cells(recordings):
        member = subjects[s], _class(question, names[c if target == CONDITION else s])
        found.setdefault(member, Counter()).update(statuses.get((s, c), {}))
    return found


def _cells(recordings: xr.Dataset) -> Iterator[tuple[int, int]]:
    recorded = span_counts(recordings).T.nonzero()
    return zip(*(each.tolist() for each in recorded), strict=True)


def _why_empty(counts: Counter[str]) -> str:
    if not counts:
        return "it is shorter than a segment"
    if any(name in counts for name in REJECTIONS):
        return "every segment was rejected"
    return f"no segment has a value ({counts.most_common(1)[0][0]})"
