"""What is compared, among whom, and adjusted for what.

Every question becomes one regression over subjects, where linked ones count as one. A
subject's response is its mean over the conditions, or its changes between them. Changes are tested
against 0, or against a trait.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert

from eegrec.analyses.arrays import Floats, Labels, Mask
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.statistics.options import Statistics
from eegrec.analyses.statistics.persons import roll_of_persons
from eegrec.analyses.traits import (
    Covariate,
    Roll,
    centred,
    check_covariates,
    class_names,
    coded,
    is_number,
    known,
    on_codes,
    span,
    trait_name,
)
from eegrec.errors import InputError
from eegrec.messages import counted, in_words, listing

_PAIRED = 0.25  # of the subjects must have every condition, for the others to be left out


class Design(NamedTuple):
    used: Mask  # by person. The arrays below are of these alone
    conditions: list[str]  # that each of them has; none if they differ in that
    changes: bool  # whether the response is the change between the conditions
    trait: str  # that the response is tested against; none for a paired test
    values: Labels  # of that trait
    levels: list[str]  # of that trait, unless it is a number
    covariates: list[str]
    nuisance: Floats  # the covariates as columns
    notes: list[str]

    @property
    def tested(self) -> Floats:
        if not self.trait:
            return np.ones((len(self.values), 1))
        return Covariate(self.trait, self.levels[1:]).columns(self.values)

    @property
    def members(self) -> Floats:
        """(group, subject): 1 for each group's own. Without groups, all are in one."""
        if not self.levels:
            return np.ones((1, len(self.values)))
        return 1.0 * (np.array(self.levels)[:, None] == self.values)

    @property
    def signed(self) -> bool:
        """Whether it has one degree of freedom, and so a t."""
        return len(self.levels) <= 2 and (not self.changes or len(self.conditions) == 2)

    @property
    def effect(self) -> str:
        if not self.signed:
            return "partial η²"
        if self.trait and not self.levels:
            return "partial r" if self.covariates else "r"
        return "Cohen's d" if self.trait else "Cohen's dz"

    @property
    def contrast(self) -> str:
        between, within = _versus(self.levels) or self.trait, _versus(self.conditions)
        if not self.changes:
            return between
        return f"{between}, in the change {within}" if self.trait else within

    def responses(self, means: Floats) -> Floats:
        """(subject, contrast, feature), from every person's (condition, feature) means."""
        own = means[self.used]
        if self.changes:
            return -helmert(len(self.conditions)) @ own
        return (own.mean(axis=1) if self.conditions else mean_of_known(own, 1))[:, None]

    def groups(self, means: Floats) -> dict[str, Floats]:
        """(subject, condition, feature) by level. Conditions that are not tested are one."""
        values = means[self.used] if self.changes else self.responses(means)
        values = np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values)
        return {name: values[self.values == name] for name in self.levels} or {"": values}


def _versus(names: list[str]) -> str:
    return " − ".join(names[::-1]) if len(names) == 2 else " vs ".join(names)


def mean_of_known(values: Floats, axis: int) -> Floats:
    there = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.sum(values, axis, where=there) / there.sum(axis)


def design_of(roll: Roll, options: Statistics, prefix: str = "") -> Design:
    """Refuses what these subjects cannot answer. `prefix` stands before the keys in messages."""
    by = list(dict.fromkeys(trait_name(e, roll.traits, f"{prefix}by", True) for e in options.by))
    if len(by) == 2 and CONDITION not in by:
        raise InputError(f"{prefix}by: give one trait, and {by[1]} as a covariate if it matters")
    key, trait = f"{prefix}covariates", next((name for name in by if name != CONDITION), "")
    covariates = list(dict.fromkeys(trait_name(e, roll.traits, key) for e in options.covariates))
    people, disputed = roll_of_persons(roll)
    linked, roll = np.bincount(roll.persons) > 1, people
    repeated, used, notes = _with_conditions(roll, by, prefix)
    for name in dict.fromkeys(filter(None, [trait, *covariates])):
        if (torn := used & disputed.get(name, False)).any():
            notes.append(
                f"statistics leave out the subjects who are one person but differ in {name}: "
                f"{roll.named(torn)}"
            )
            used &= ~torn
        if (unknown := used & ~known(roll.traits[name])).any():
            notes.append(f"statistics leave out the subjects with no {name}: {roll.named(unknown)}")
            used &= ~unknown
    if (linked := linked & used).any():
        notes.append(
            "statistics count the subjects who are one person once, by their mean: "
            f"{roll.named(linked)}"
        )
    if not used.any():
        raise InputError(f"{prefix}by: no subject is left, since {'; '.join(notes)}")
    traits = {name: roll.traits[name][used] for name in covariates}
    if trait:
        values, levels = _levels(roll.traits[trait][used])
    elif repeated:
        values, levels = np.zeros(used.sum()), []
    else:
        trait, values = CONDITION, np.array(roll.conditions)[roll.has[used].argmax(axis=1)]
        levels = [name for name in roll.conditions if name in values]
    design = Design(
        used,
        roll.conditions if repeated else [],
        repeated and CONDITION in by,
        trait,
        values,
        levels,
        covariates,
        coded([Covariate.of(*each) for each in traits.items()], traits, len(values)),
        [*notes, *on_codes(traits | {trait: values})],
    )
    _check_levels(design, prefix)
    check_covariates(traits, design.tested, trait, key)
    terms = design.tested.shape[1] + span(centred(design.nuisance)).shape[1] + bool(trait)
    if len(values) <= terms:
        raise InputError(
            f"{prefix}by: {counted(len(values), 'subject')} cannot test {counted(terms, 'term')}; "
            "the subject is the unit, so add subjects" + ", or drop covariates" * bool(covariates)
        )
    return design


def _with_conditions(roll: Roll, by: list[str], prefix: str) -> tuple[bool, Mask, list[str]]:
    """Whether the conditions are repeated within subjects; who can be used; and who cannot."""
    counts = roll.has.sum(axis=1)
    whole, some = counts == len(roll.conditions), counts > 0
    notes = [f"statistics leave out the subjects with no value: {roll.named(~some)}"]
    notes *= not some.all()
    if CONDITION in by and len(roll.conditions) < 2:
        raise InputError(
            f"{prefix}by: there is only the condition {listing(roll.conditions)}; name a trait"
            + f", such as {listing(roll.traits, 3)}" * bool(roll.traits)
        )
    parallel = np.count_nonzero(roll.has[counts == 1].sum(axis=0) > 1) > 1
    paired = whole.sum() >= max(2, _PAIRED * some.sum()) or (by == [CONDITION] and not parallel)
    if len(roll.conditions) > 1 and whole.any() and (paired or len(by) == 2):
        lacking = (
            f"statistics leave out the subjects who lack a condition: {roll.named(some & ~whole)}"
        )
        return True, whole, notes + [lacking] * bool((some & ~whole).any())
    if len(by) == 2 or (by == [CONDITION] and not parallel and counts.max() > 1):
        raise InputError(
            f"{prefix}by: no subject has all of {in_words(roll.conditions)}, so no change is "
            "known; choose fewer conditions"
        )
    if by != [CONDITION]:
        return False, some, notes
    twice = f"statistics leave out the subjects who are in two groups: {roll.named(counts > 1)}"
    return False, counts == 1, notes + [twice] * bool((counts > 1).any())


def _levels(values: Labels) -> tuple[Labels, list[str]]:
    """A number with just two values is a code for two groups."""
    distinct = np.unique(values).tolist()
    if is_number(values) and len(distinct) > 2:
        return values, []
    return np.array(class_names(values.tolist())), class_names(distinct)


def _check_levels(design: Design, prefix: str) -> None:
    if len(design.levels) == 1:
        raise InputError(
            f"{prefix}by: every subject's {design.trait} is {design.levels[0]}; name another trait"
        )
    if lone := [name for name in design.levels if np.sum(design.values == name) < 2]:
        raise InputError(
            f"{prefix}by: a group takes two subjects, and only one has the {design.trait} "
            f"{listing(map(repr, lone))}; correct that, or exclude those subjects"
        )
