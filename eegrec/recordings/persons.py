"""Find the subjects who are one person, and the runs of a subject that hold the same signal.

Only what is known links them: the same samples, the same patient in their headers, or the user's
word in the trait `person`. Spectra that merely look alike link no one.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from eegrec.messages import INFLATES, Note, counted, in_words, listing
from eegrec.recordings.copies import copies
from eegrec.recordings.finding.sources import File, Source
from eegrec.recordings.patients import Header, disagreements
from eegrec.recordings.recording import Contents
from eegrec.recordings.traits import PERSON, UNKNOWN
from eegrec.text import natural

Opened = Sequence[tuple[Source, Contents]]
Traits = Mapping[str, Mapping[str, str]]  # by trait, then by subject in lower case
Item = TypeVar("Item", bound=Hashable)

_VISITS = 5  # subjects with one patient code, who need no further sign of being one person
_TOUCHING = 1e-3  # seconds, by which two stretches may overlap through rounding


class Links(NamedTuple):
    persons: dict[str, str]  # by linked subject, in lower case: the first subject of its person
    groups: dict[tuple[str, str], str]  # by subject and group: the group that it joins
    notes: list[str]

    def in_traits(self, traits: Traits) -> dict[str, dict[str, str]]:
        """The traits with these links as `person`. The user's own values may be names, and go."""
        others = {name: dict(values) for name, values in traits.items() if name != PERSON}
        return others | {PERSON: self.persons} if self.persons else others

    def regrouped(self, source: Source) -> Source:
        """The source in the group that it joins, if any."""
        return source._replace(group=self.groups.get((source.subject, source.group), source.group))


def find_links(opened: Opened, traits: Traits) -> Links:
    """Link the subjects and the groups of these sources, with a note on each link."""
    original = {file: group[0] for group in copied_files(opened) for file in group}
    sharing = overlapping(
        (original.get(source.file, source.file), source.start, source.stop, source)
        for source, _ in opened
    )
    subjects = sorted({source.subject for source, _ in opened}, key=natural)
    stated = _known(traits.get(PERSON, {}), subjects)
    patients, shared_codes = _by_headers(opened, subjects, stated, traits)
    same_signal = [[source.subject for source in sources] for sources in sharing]
    first = joined(subjects, [*same_signal, *patients, *_by_value(stated.items())])
    linked = {name for name in subjects if first[name] != name}
    linked |= {first[name] for name in linked}

    runs = [[(source.subject, source.group) for source in sources] for sources in sharing]
    own_runs = [group for shared in runs for group in _by_value((run, run[0]) for run in shared)]
    groups = joined([(source.subject, source.group) for source, _ in opened], own_runs)

    notes = [_on_signal(sources) for sources in sharing]
    notes += _on_headers(opened, patients, shared_codes)
    return Links(
        {name.casefold(): first[name] for name in subjects if name in linked},
        {run: other[1] for run, other in groups.items() if run != other},
        list(dict.fromkeys(notes)),
    )


def copied_files(opened: Opened) -> list[list[File]]:
    """The groups of files that hold the same samples."""
    sketches = {source.file: contents.sketch or [] for source, contents in opened}
    files = list(sketches)
    found = copies({str(k): sketch for k, sketch in enumerate(sketches.values())})
    return [[files[int(k)] for k in group] for group in found]


def overlapping(stretches: Iterable[tuple[Hashable, float, float, Item]]) -> list[list[Item]]:
    """The groups of items that overlap in time, from each one's signal, start and stop."""
    by_signal = defaultdict(list)
    for signal, start, stop, item in stretches:
        by_signal[signal].append((start, stop, item))
    groups: list[list[Item]] = []
    for timed in by_signal.values():
        reached = -math.inf
        for start, stop, item in sorted(timed, key=lambda stretch: stretch[0]):
            if start >= reached - _TOUCHING:
                groups.append([])
            groups[-1].append(item)
            reached = max(reached, stop)
    return [group for group in groups if len(group) > 1]


def joined(items: Iterable[Item], groups: Iterable[Sequence[Item]]) -> dict[Item, Item]:
    """For each item, the first of the items to which a chain of these groups leads."""
    places = {item: k for k, item in enumerate(dict.fromkeys(items))}
    ordered, parents = list(places), list(range(len(places)))

    def root(k: int) -> int:
        while parents[k] != k:
            parents[k] = parents[parents[k]]
            k = parents[k]
        return k

    for group in groups:
        for pair in pairwise(group):
            low, high = sorted(root(places[item]) for item in pair)
            parents[high] = low
    return {item: ordered[root(k)] for item, k in places.items()}


def _by_value(pairs: Iterable[tuple[Item, str]]) -> list[list[Item]]:
    """The groups of two or more items that have the same value."""
    groups: dict[str, dict[Item, None]] = defaultdict(dict)
    for item, value in pairs:
        groups[value][item] = None
    return [list(group) for group in groups.values() if len(group) > 1]


def _known(trait: Mapping[str, str], subjects: list[str]) -> dict[str, str]:
    cells = {name: trait.get(name.casefold(), "").casefold() for name in subjects}
    return {name: cell for name, cell in cells.items() if cell not in (*UNKNOWN, "na", "nan")}


def _by_headers(
    opened: Opened, subjects: list[str], stated: dict[str, str], traits: Traits
) -> tuple[list[list[str]], list[list[str]]]:
    """Group the subjects by their patient codes: those of one person, and those of a site.

    A code is taken for a site's or a device's if many subjects have it, and they are over a third
    of the cohort or differ in sex. A code that all have, or that the user contradicts, is ignored.
    """
    sexes = _known(traits.get("sex") or traits.get("gender") or {}, subjects)
    patients, sites = list[list[str]](), list[list[str]]()
    for group in _by_value(
        (s.subject, contents.patient) for s, contents in opened if contents.patient
    ):
        if len(group) == len(subjects) or len({stated[s] for s in group if s in stated}) > 1:
            continue
        if len(group) <= _VISITS:
            patients.append(group)
        elif len({sexes[name][0] for name in group if name in sexes}) < 2:
            (sites if 3 * len(group) > len(subjects) else patients).append(group)
    return patients, [group for group in sites if not set(group) <= stated.keys()]


def _on_signal(sources: list[Source]) -> str:
    names = dict.fromkeys(source.name for source in sources)
    subjects = dict.fromkeys(source.subject for source in sources)
    if len({source.file for source in sources}) > 1:
        seen = f"{', '.join(names)}: these hold the same samples"
    else:
        seen = f"{sources[0].name}: the same signal is listed more than once"
    if len(subjects) > 1:
        return f"{seen}, so {in_words(list(subjects))} count as one person"
    return f"{seen}, and so count as one run"


def _on_headers(opened: Opened, patients: list[list[str]], sites: list[list[str]]) -> Iterator[str]:
    if patients:
        groups = listing((" = ".join(names) for names in patients), 10)
        yield (
            f"by their headers, these subjects are one patient, and so count as one person: "
            f"{groups}; if they are not, give each its own value of a trait `{PERSON}`"
        )
    for names in sites:
        yield Note(
            f"{counted(len(names), 'subject')} ({listing(names, 3)}) have one patient code in "
            f"their headers, which was taken for a site's or a device's. If it is one person's, "
            f"that {INFLATES}; say who is who in a trait `{PERSON}`"
        ).about(names)
    if merged := disagreements(Header(s.name, s.subject, c.patient) for s, c in opened)[1]:
        groups = listing((" ≠ ".join(files) for files in merged), 3)
        yield (
            f"by their headers, files of one subject are of different patients: {groups}; if so, "
            "correct input.pattern"
        )
