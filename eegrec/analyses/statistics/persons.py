"""Subjects who are one person, as one row of values and of traits."""

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Labels, Mask
from eegrec.analyses.traits import Roll, is_number, known


def roll_of_persons(roll: Roll) -> tuple[Roll, dict[str, Mask]]:
    """Merge linked subjects. Also gives, for each trait, the persons whose subjects disagree on it.

    A person has every condition that any of their subjects has. A quantity is averaged, as their
    features are. A group on which the subjects disagree is unknown.
    """
    persons = roll.persons
    count = persons.max() + 1
    if count == len(persons):
        return roll, {}
    names: list[list[str]] = [[] for _ in range(count)]
    for person, subject in zip(persons, roll.subjects, strict=True):
        names[person].append(subject)
    has = np.zeros((count, len(roll.conditions)), bool)
    np.logical_or.at(has, persons, roll.has)
    traits, disputed = {}, {}
    for name, values in roll.traits.items():
        traits[name], disputed[name] = _merged(values, known(values) & roll.has.any(1), persons)
    return Roll(["=".join(each) for each in names], roll.conditions, has, traits), disputed


def _merged(values: Labels, counted: Mask, persons: Integers) -> tuple[Labels, Mask]:
    """One trait by person, from the `counted` subjects; and who has it in dispute."""
    disputed = np.zeros(persons.max() + 1, bool)
    if is_number(values) and len(np.unique(values[counted])) > 2:
        return person_means(np.where(counted, values, np.nan), persons), disputed
    unknown = np.nan if is_number(values) else ""
    merged = np.full(len(disputed), unknown, values.dtype)
    merged[persons[counted]] = values[counted]
    disputed[persons[counted & (values != merged[persons])]] = True
    merged[disputed] = unknown
    return merged, disputed


def person_means(values: Floats, persons: Integers, axis: int = 0) -> Floats:
    """Average the known values of each person's subjects, which lie along the `axis`."""
    if persons.max() + 1 == len(persons):
        return values
    order = np.argsort(persons, kind="stable")
    starts = np.flatnonzero(np.diff(persons[order], prepend=-1))
    values = values.take(order, axis)
    there = np.isfinite(values)
    sums = np.add.reduceat(np.where(there, values, 0), starts, axis)
    with np.errstate(invalid="ignore"):
        return sums / np.add.reduceat(there, starts, axis, np.int64)
