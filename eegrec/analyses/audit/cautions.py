"""The findings in words. Each caution says what was seen, and what to do about it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from eegrec.analyses.analysis import Record
from eegrec.analyses.audit.cases import Cases
from eegrec.analyses.audit.facts import Fact
from eegrec.analyses.audit.flow import EXCLUDED, FOUND, MODELLED
from eegrec.analyses.models.question import Question
from eegrec.analyses.traits import Roll
from eegrec.messages import INFLATES, SPOILS, counted, in_words, listing
from eegrec.recordings.traits import PERSON

_UNEVEN = 2  # times the smallest class
_POOR = 0.2  # of the recordings


def caution(kind: str, text: str, subjects: Iterable[str] = ()) -> Record:
    return {"kind": kind, "text": text, "subjects": list(dict.fromkeys(subjects))}


def on_confounds(
    facts: list[Fact], checks: list[Record], modelled: bool = True
) -> Iterator[Record]:
    """The clearest first. The facts of one topic, such as the montage, are told once."""
    told, risk = set(), "a model can learn" if modelled else "the tests can find"
    for fact, found in sorted(zip(facts, checks, strict=True), key=lambda e: e[1]["p_corrected"]):
        if found["differs"] and (topic := fact.topic or fact.name) not in told:
            told.add(topic)
            values = "; ".join(f"{name}: {each}" for name, each in [*found["by_class"].items()][:6])
            values += "; …" * (len(found["by_class"]) > 6)
            yield caution(
                "confound",
                f"the classes differ in {'the trait ' * fact.trait}{fact.name} ({values}), and "
                f"{risk} that instead of brain activity. {fact.remedy}",
            )


def on_lookalikes(groups: list[list[str]], what: str) -> Iterator[Record]:
    if groups:
        yield caution(
            "duplicate",
            f"{listing((' ≈ '.join(group) for group in groups), 5)}: their {what} are as alike as "
            f"one person's recordings. Are they one person? That {INFLATES}; if so, give them the "
            f"same value of a trait `{PERSON}`",
            (name for group in groups for name in group),
        )


def on_imbalance(cases: Cases) -> Iterator[Record]:
    for noun, y in (("recording", cases.y), ("segment", cases.y[cases.of_segment])):
        counts = np.bincount(y)
        if counts.max() > _UNEVEN * counts.min():
            most, least = (
                f"{cases.classes[k]} has {counted(int(counts[k]), noun)}"
                for k in (counts.argmax(), counts.argmin())
            )
            yield caution(
                "imbalance",
                f"{most} and {least}, so always guessing the first gets "
                f"{100 * counts.max() / len(y):.0f} % of the {noun}s right. Quote the balanced "
                "accuracy, not the plain one",
            )
            return


def on_losses(flow: Record) -> Iterator[Record]:
    """Those whom the recipe excludes are no surprise."""
    if not (lost := [each for each in flow["lost"] if each["cause"] != EXCLUDED]):
        return
    by_cause, subjects = defaultdict(list), dict.fromkeys(each["subject"] for each in lost)
    for each in lost:
        by_cause[each["cause"]].append(each["subject"])
    commonest = max(by_cause, key=lambda cause: len(by_cause[cause]))
    left = (f"{name} {flow[MODELLED][name]:,} of {found:,}" for name, found in flow[FOUND].items())
    partly = flow["subjects"][MODELLED] + len(subjects) > flow["subjects"][FOUND]
    listed = {each["subject"] for each in flow["lost"]} - subjects.keys()
    besides = f", since input.exclude lists {len(listed):,} more" * bool(listed)
    yield caution(
        "excluded",
        f"the model lacks {'recordings of ' * partly}{len(subjects):,} of "
        f"{counted(flow['subjects'][FOUND], 'subject')} ({listing(subjects, 4)}), and holds "
        f"{listing(left)}{besides}. Those who remain may not be typical. The "
        f"{'commonest ' * (len(by_cause) > 1)}cause: {commonest}",
        subjects,
    )


def on_absence(roll: Roll, cases: Cases, question: Question) -> Iterator[Record]:
    """A subject is not missed if its person is used at another site."""
    subjects, needed, modelled = roll.subjects, question.needed, set(cases.subjects.tolist())
    if question.hold_out and cases.links is not None:
        modelled |= set(np.array(subjects)[np.isin(roll.person_names, cases.links)].tolist())
    if lost := [name for name in subjects if name not in modelled]:
        yield caution(
            "excluded",
            f"the model lacks {len(lost):,} of {counted(len(set(subjects)), 'subject')} "
            f"({listing(lost, 4)}), who have no {in_words(['value', *needed], 'or no')}",
            lost,
        )


def on_other_models(records: list[Record]) -> Iterator[Record]:
    sizes = {each["features"]: each["n_subjects"] for each in records if "n_subjects" in each}
    if len(set(sizes.values())) > 1:
        yield caution(
            "excluded",
            "the feature sets have values for different numbers of subjects "
            f"({listing(f'{name}: {count}' for name, count in sizes.items())}), so their "
            "accuracies do not compare. See the statuses of their stores",
        )


def on_ratings(subjects: list[str], ratings: list[str]) -> Iterator[Record]:
    """Of each file that was modelled."""
    poor = [subject for subject, rating in zip(subjects, ratings, strict=True) if rating == "poor"]
    if len(poor) > _POOR * len(ratings):
        yield caution(
            "quality",
            f"{len(poor):,} of {counted(len(ratings), 'recording')} are of poor quality as they "
            f"were recorded, which {SPOILS}. See the report's section on signal quality",
            poor,
        )


def on_notes(notes: list[tuple[str, list[str]]]) -> Iterator[Record]:
    """From what reading the cohort remarked on, each with the subjects that it names."""
    twice = [(note, subjects) for note, subjects in notes if INFLATES in note]
    if len(twice) > 2:
        text = f"{twice[0][0]}. There are {len(twice) - 1:,} more such warnings"
        twice = [(text, [name for _, subjects in twice for name in subjects])]
    yield from (caution("duplicate", *each) for each in twice)
    yield from (caution("quality", note, subjects) for note, subjects in notes if SPOILS in note)
