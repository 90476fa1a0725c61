"""What an input's files say of themselves, and which question they can answer."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from eegrec.analyses.naming import CONDITION
from eegrec.analyses.traits import GROUPING, Roll, class_names
from eegrec.cluster.console import Console
from eegrec.commands.overview import Look, look_at
from eegrec.recordings.cohort import Cohort, plan_cohort
from eegrec.recordings.finding import find_sources, guessed
from eegrec.recordings.finding.bids import is_bids
from eegrec.recordings.finding.participants import likely_table
from eegrec.recordings.finding.roles import GROUP
from eegrec.recordings.finding.sources import File, Found, Input
from eegrec.recordings.montages import Montage
from eegrec.recordings.recording import Contents
from eegrec.recordings.selection import Selection
from eegrec.recordings.survey import Survey

_MOST_CLASSES = 8
_REMARK = re.compile(r"(\S+\s+){5}|\d{1,4}([-./])\d\d?\2\d{2,4}")  # six words, or a date


class Explored(NamedTuple):
    options: Input
    found: Found
    looks: dict[File, Look]
    cohort: Cohort  # at the lowest of its rates
    doubts: list[str]  # that the guess at the pattern leaves

    @property
    def contents(self) -> list[Contents]:
        """Of the files that can be used."""
        used = {span.source.file for own in self.cohort.spans.values() for span in own}
        return [look.contents for f, look in self.looks.items() if look.contents and f in used]

    @property
    def montages(self) -> list[Montage]:
        """Of the files that can be used."""
        used = dict.fromkeys(span.source for own in self.cohort.spans.values() for span in own)
        return [Montage.of(s, each) for s in used if (each := self.looks[s.file].contents)]

    @property
    def rate_missing(self) -> bool:
        return not all(look.rate_known for look in self.looks.values())

    @property
    def label_columns(self) -> list[str]:
        return sorted({name for each in self.contents for name in each.label_columns})

    def groupings(self) -> list[str]:
        """The traits that seem to be the groups of the study."""
        found = []
        for name, values in Roll.of_cohort(self.cohort).traits.items():
            classes = set(class_names(values.tolist())) - {""}
            meant = GROUPING.fullmatch(name) or name in self.options.fields
            if 1 < len(classes) <= _MOST_CLASSES and (meant or any(map(GROUP.fullmatch, classes))):
                found.append(name)
        return sorted(found, key=lambda name: not GROUPING.fullmatch(name))

    @property
    def target(self) -> str:
        return next(iter(self.groupings() if len(self.cohort.conditions) < 2 else ()), CONDITION)

    @property
    def has_classes(self) -> bool:
        """The runs of one person, each with a name of its own, are none."""
        named = {source.condition for source in self.found.sources}
        only_runs = len(self.cohort.subjects) == 1 and len(named) == len(self.found.sources)
        return self.target != CONDITION or (len(named) > 1 and not only_runs)


def explore(path: Path, given: Input, console: Console) -> Explored:
    """If the files' names give no classes, a table of subjects may, or else events."""
    plain = _explored(path, given, console)
    if plain.has_classes or given.from_events or given.timeline or given.conditions:
        return plain
    if table := traits_table(path, plain):
        with_traits = _explored(path, _with(given, traits=table), console, plain.looks)
        if with_traits.has_classes:
            return with_traits
    if "condition" in given.fields:
        return plain
    if len(plain.label_columns) == 1:
        given = _with(given, label_column=plain.label_columns[0])
    looks = plain.looks
    if given.from_events:
        looks = look_at(list(looks), _with(plain.options, label_column=given.label_column), console)
    contents = [look.contents for look in looks.values() if look.contents]
    if len(states := _states(contents)) < 2:
        return plain
    if not given.from_events:
        given = _with(given, condition_from="events")
        if {event.label for each in contents for event in each.events} - set(states):
            given = _with(given, conditions={label: [label] for label in states})
    return _explored(path, given, console, looks)


def traits_table(path: Path, explored: Explored) -> str | None:
    """One that the recipe does not use yet."""
    options = explored.options
    return None if options.traits or is_bids(path) else likely_table(path, explored.found, options)


def _with(options: Input, **keys: Any) -> Input:
    return options.model_copy(update=keys)


def _explored(
    path: Path, given: Input, console: Console, seen: dict[File, Look] | None = None
) -> Explored:
    options, doubts = guessed(path, given)
    found = find_sources(path, options)
    files, seen = dict.fromkeys(source.file for source in found.sources), seen or {}
    seen = seen | look_at([file for file in files if file not in seen], options, console)
    looks = {file: seen[file] for file in files}
    surveys = {
        file: Survey(look.contents, str(file.path)) if look.contents else look.fault
        for file, look in looks.items()
    }
    rates = {look.contents.sfreq for look in looks.values() if look.contents}
    wanted = Selection(resample=min(rates) if len(rates) > 1 else None)
    return Explored(options, found, looks, plan_cohort(found, surveys, options, wanted), doubts)


def event_codes(contents: list[Contents]) -> list[str]:
    """The labels of events that a recipe may quote: states, and markers that recur in many files.

    Any other annotation is free text, and may name the patient.
    """
    counts = [Counter(event.label for event in each.events) for each in contents]
    recurring = [{label for label, count in each.items() if count > 1} for each in counts]
    codes = {*_states(contents), *_common(recurring, contents)}
    return list(dict.fromkeys(label for each in counts for label in each if label in codes))


def _states(contents: list[Contents]) -> list[str]:
    """The labels that last a while, as states do and markers do not, and that many files have."""
    lasting = [{event.label for event in each.events if event.duration >= 1} for each in contents]
    return _common(lasting, contents)


def _common(labels: list[set[str]], contents: list[Contents]) -> list[str]:
    """Those that half of the files have, unless they read like a remark on a patient."""
    patients = {word for each in contents for word in re.findall(r"[^\W\d_]{3,}", each.patient)}
    return sorted(
        label
        for label, count in Counter(label for own in labels for label in own).items()
        if 2 * count >= len(labels) and not _REMARK.search(label)
        if patients.isdisjoint(re.findall(r"\w+", label.casefold()))
    )
