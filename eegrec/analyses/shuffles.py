"""Shuffle classes as they could be exchanged if the signals told nothing about them.

What shares more than its class must move as one *unit*:

- A subject with one class exchanges it, whole, with other such subjects.
- Trials whose classes are mixed in a file exchange them singly, within that file.
- A subject's other files and blocks of trials may share a sitting, or a stretch of time. So all
  those of one class exchange it, together, with the subject's other classes.
- Subjects who are one person are taken for one subject. Their trials never move singly, since their
  files may be copies.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Labels

_TRIAL = re.compile(r"(.*):(\d+)", re.DOTALL)  # the group of an event: its run or file, and number
_MIXED = 0.6  # of the changes of class that a random order would have


def runs_of(groups: Labels) -> Labels:
    """The run or file of each group."""
    names, of_row = np.unique(groups, return_inverse=True)
    runs = [trial[1] if (trial := _TRIAL.fullmatch(str(name))) else str(name) for name in names]
    return np.array(runs, str)[of_row]


def independent(subjects: Labels, groups: Labels, persons: Labels | None = None) -> Labels:
    """What counts as one case: the person; or in a single subject, the run or file."""
    if len(set(subjects.tolist())) == 1:
        return runs_of(groups)
    return subjects if persons is None else persons


def exchanged(
    persons: Integers, random: np.random.Generator, sites: Labels | None = None
) -> Integers:
    """Shuffle the subjects' numbers: for each subject, the one whose number it takes.

    A person exchanges all its subjects with a person who has as many, and is of the same site.
    """
    sizes = np.bincount(persons)
    pools = [sizes[persons]] if sites is None else [sizes[persons], sites]
    places, order = random.random(len(sizes))[persons], np.empty(len(persons), np.int64)
    order[np.lexsort([persons, *pools])] = np.lexsort([places, *pools])
    return order


class Units(NamedTuple):
    of_recording: Integers
    pool: Integers  # by unit, ascending: the units of one pool exchange their classes
    y: Integers  # by unit

    @classmethod
    def of(
        cls,
        cases: Labels,
        groups: Labels,
        y: Integers,
        sites: Labels | None = None,
        subjects: Labels | None = None,
    ) -> Self:
        """From the case, group and class of each recording. No class leaves its site.

        The cases are those of `independent`. Give the `subjects` if a case may hold several.
        """
        by_case, whole, pools = defaultdict(list), defaultdict(list), list[list[Integers]]()
        for index, case in enumerate(cases.tolist()):
            by_case[case].append(index)
        for own in map(np.array, by_case.values()):
            if not np.ptp(y[own]):
                whole[None if sites is None else sites[own[0]]].append(own)
            elif subjects is not None and len(set(subjects[own].tolist())) > 1:
                pools.append(_by_class(own, y))
            else:
                pools += _pools(own, groups, y)
        units = [(k, unit) for k, pool in enumerate([*whole.values(), *pools]) for unit in pool]
        of_recording = np.empty(len(y), np.int64)
        for index, (_, unit) in enumerate(units):
            of_recording[unit] = index
        return cls(of_recording, np.array([k for k, _ in units]), y[[unit[0] for _, unit in units]])

    def shuffled(self, random: np.random.Generator) -> Integers:
        """A class for each unit."""
        return self.y[np.argsort(self.pool + random.random(len(self.y)) / 2)]

    def worth(self) -> Floats:
        """What each recording counts for in a shuffled class.

        In a true class all count alike. Were one class's units longer, they would dominate every
        shuffled class, and shuffles would vary less than the truth does.
        """
        sizes = np.bincount(self.y[self.of_recording]) / np.bincount(self.y)
        return 1 / sizes[self.y[self.of_recording]]


def _pools(own: Integers, groups: Labels, y: Integers) -> Iterator[list[Integers]]:
    """Of one subject's recordings."""
    files, blocked = defaultdict(list), set(own.tolist())
    for index in own.tolist():
        if trial := _TRIAL.fullmatch(str(groups[index])):
            files[trial[1]].append((int(trial[2]), index))
    for trials in files.values():
        order = np.array([index for _, index in sorted(trials)])
        # The files of two conditions may have one run's name. Then their trials' numbers recur.
        if len(dict(trials)) == len(trials) and _mixed(y[order]):
            blocked -= set(order.tolist())
            yield list(order[:, None])
    yield _by_class(np.array(sorted(blocked), np.int64), y)


def _by_class(recordings: Integers, y: Integers) -> list[Integers]:
    return [recordings[y[recordings] == k] for k in np.unique(y[recordings])]


def _mixed(y: Integers) -> bool:
    counts = np.bincount(y)
    by_chance = len(y) - counts @ counts / len(y)
    return bool(np.count_nonzero(np.diff(y)) > max(1, _MIXED * by_chance))
