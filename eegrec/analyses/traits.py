"""Subjects' traits as analyses use them: found by name, and coded as classes or as covariates."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from eegrec.analyses.arrays import Floats, Integers, Labels, Mask
from eegrec.analyses.naming import CONDITION
from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.privacy import quoted
from eegrec.recordings.cohort import Cohort
from eegrec.recordings.finding.records import column_name
from eegrec.recordings.traits import PERSON, trait_coordinates
from eegrec.settings import choose
from eegrec.text import number

Traits = Mapping[str, Labels]
"""By subject: numbers with NaN, or texts that are empty where unknown."""

GROUPING = re.compile(r"(?i)group|gruppe|groupe|grupo|diagnos\w*|dx|class|label|patholog\w*")
"""The names of a trait that seems to hold the groups of a study."""

_PLACE = re.compile(
    r"(.*_)?(site|cent(re|er)|clinic|hospital|lab|device|scanner|batch|group)(_id)?"
)


class Roll(NamedTuple):
    """Who there is. A cohort tells it before any work, and a store afterwards."""

    subjects: list[str]
    conditions: list[str]
    has: Mask  # (subject, condition)
    traits: Traits
    links: Labels | None = None  # the coordinate `person`, if there is one

    @classmethod
    def of_cohort(cls, cohort: Cohort) -> Self:
        has = np.zeros((len(cohort.subjects), len(cohort.conditions)), bool)
        has[*np.transpose(list(cohort.spans))] = True
        found = trait_coordinates(cohort.traits, cohort.subjects)
        traits = {name: np.array(values.tolist()) for name, (_, values) in found.items()}
        links = traits.pop(PERSON, None)
        return cls(cohort.subjects, cohort.conditions, has, traits, links)

    @classmethod
    def of_store(cls, store: xr.Dataset | xr.DataArray, has: Mask) -> Self:
        subjects, conditions = (store[dim].values.tolist() for dim in ("subject", CONDITION))
        return cls(subjects, conditions, has, traits_of(store), links_of(store))

    @property
    def persons(self) -> Integers:
        """A number for each subject, which the subjects who are one person share.

        Persons are numbered from 0, in the order of their first subjects.
        """
        links = [""] * len(self.subjects) if self.links is None else class_names(self.links)
        numbers: dict[str | int, int] = {}
        return np.array(
            [numbers.setdefault(link or k, len(numbers)) for k, link in enumerate(links)], np.int64
        )

    @property
    def person_names(self) -> Labels:
        """For each subject, the first of the subjects who are the same person."""
        persons = self.persons
        return np.array(self.subjects)[np.unique(persons, return_index=True)[1][persons]]

    def named(self, chosen: Mask) -> str:
        return listing(np.array(self.subjects)[chosen])


def traits_of(store: xr.Dataset | xr.DataArray) -> Traits:
    """The coordinates that describe the subjects. `person` only links them, and is no trait."""
    return {
        str(name): np.array(trait.values.tolist())
        for name, trait in store.coords.items()
        if trait.dims == ("subject",) and name not in ("subject", PERSON)
    }


def links_of(store: xr.Dataset | xr.DataArray) -> Labels | None:
    """The subject coordinate `person`. Subjects with the same non-empty value are one person."""
    if PERSON in store.coords and store[PERSON].dims == ("subject",):
        return np.array(store[PERSON].values.tolist())
    return None


def trait_name(given: str, traits: Iterable[str], key: str, or_condition: bool = False) -> str:
    """The coordinate that a recipe's `key` means. A trait may have gained the prefix subject_."""
    name, names = column_name(given), list(traits)
    if name == CONDITION and or_condition:
        return name
    if not names:
        raise InputError(
            f"{key}: the subjects have no {given!r}, nor any other trait; name a table of them in "
            "input.traits"
        )
    if f"subject_{name}" in names:
        return f"subject_{name}"
    return choose(name, [CONDITION] * or_condition + names, f"trait in {key}")


def is_number(values: Labels) -> bool:
    return values.dtype.kind == "f"


def known(values: Labels) -> Mask:
    return np.isfinite(values) if is_number(values) else values != ""


def class_names(values: Iterable[Any]) -> list[str]:
    """A trait's values as the names of classes; empty where it is unknown."""
    return [
        value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.15g}"
        for value in values
    ]


class Covariate(NamedTuple):
    name: str
    levels: list[str]  # none if it is a number

    @classmethod
    def of(cls, name: str, values: Labels) -> Self:
        return cls(name, [] if is_number(values) else np.unique(values[known(values)]).tolist())

    def columns(self, values: Labels) -> Floats:
        """The number, or a column for each level."""
        if not self.levels:
            return values.astype(float)[:, None]
        return 1.0 * (np.array(class_names(values.tolist()))[:, None] == self.levels)


def coded(covariates: Sequence[Covariate], traits: Traits, count: int) -> Floats:
    """(subject, column)."""
    return np.hstack([np.empty((count, 0)), *(c.columns(traits[c.name]) for c in covariates)])


def span(columns: Floats, apart_from: Floats | None = None) -> Floats:
    """Orthonormal columns for what these hold, in whatever units, beyond another such basis."""
    sizes = np.linalg.norm(columns, axis=0)
    rest = columns / np.where(sizes > 0, sizes, 1)
    if apart_from is not None:
        rest = rest - apart_from @ (apart_from.T @ rest)
    basis, extents, _ = np.linalg.svd(rest, full_matrices=False)
    return basis[:, extents > 1e-7]


def centred(columns: Floats) -> Floats:
    """A constant column becomes exactly 0."""
    shifted = columns - columns[:1]
    return shifted - shifted.mean(axis=0)


def check_covariates(traits: Traits, tested: Floats, what: str, key: str) -> None:
    """`traits` are the covariates, and `tested` the columns of `what`, of the subjects in use."""
    every = [Covariate.of(*each) for each in traits.items()]
    for name, levels in every:
        words = [level for level in levels if number(level, ".") is None]
        if 0 < 4 * len(words) < len(levels):
            raise InputError(
                f"{key}: {name} is text because of {quoted(listing(words))}, and each of its "
                "numbers would be a group; correct that, or write n/a"
            )
        if 2 * len(levels) > max(len(tested), 4):
            some_levels = quoted(listing(levels, 4))
            raise InputError(
                f"{key}: {name} is text with {len(levels)} values ({some_levels}) in "
                f"{len(tested)} subjects; if it is a number, correct its cells, or leave it out"
            )
    own = centred(tested)
    for some in (*([each] for each in every), every):
        basis = span(centred(coded(some, traits, len(tested))))
        if span(own, basis).shape != span(own).shape:
            raise InputError(
                f"{key}: {what} follows from {listing(each.name for each in some)}, so their "
                "effects cannot be told apart; leave that covariate out"
            )


def on_codes(traits: Traits) -> Iterator[str]:
    """Notes on traits that are used as numbers, but look like codes."""
    for name, values in traits.items():
        if is_number(values) and _PLACE.fullmatch(name) and len(set(values[known(values)])) > 2:
            yield f"{name} is taken as a quantity; if its numbers are codes, write them as text"
