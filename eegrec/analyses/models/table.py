"""Feature stores as the table that models learn from: one row a segment."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from eegrec.analyses.arrays import Floats, Integers, Labels, Mask
from eegrec.analyses.choice import chosen, joined_labels
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.scores import numbered
from eegrec.analyses.shuffles import Units, independent
from eegrec.analyses.traits import Covariate, Roll, Traits, class_names, coded
from eegrec.features.recorded import read_rows, segment_counts
from eegrec.store.ragged import pick, places


class Column(NamedTuple):
    features: str  # the feature set
    channel: str
    label: str  # along the remaining dimensions, such as "alpha DET"


class Table(NamedTuple):
    values: Floats  # (row, column), NaN where undefined
    columns: list[Column]
    subjects: Labels
    conditions: Labels
    groups: Labels  # the run, file or trial
    segments: Integers
    classes: list[str]  # in a regression: the subjects up to the median, and above it
    y: Integers  # each row's class, as an index
    traits: Traits = {}  # by row
    covariates: Sequence[Covariate] = ()
    hold_out: str = ""  # the trait whose values are the folds
    number: str = ""  # the trait that a regression predicts
    links: Labels | None = None  # by row: the first subject of its person, if any are linked

    @classmethod
    def of(
        cls,
        roll: Roll,
        target: str,
        at: Sequence[Integers],
        groups: Labels,
        values: Floats,
        columns: list[Column],
    ) -> Self:
        """Of the rows `at` these subjects, conditions and segments, as far as they have a class."""
        subjects, conditions = np.array(roll.subjects)[at[0]], np.array(roll.conditions)[at[1]]
        if target == CONDITION:
            classes, y = roll.conditions, at[1]
        else:
            names, of_subject = np.unique(
                class_names(roll.traits[target].tolist()), return_inverse=True
            )
            classes, y = names.tolist(), of_subject[at[0]]
        traits = {name: each[at[0]] for name, each in roll.traits.items()}
        table = cls(values, columns, subjects, conditions, groups, at[2], classes, y, traits)
        if roll.links is not None:
            table = table._replace(links=roll.person_names[at[0]])
        return table.take(np.array(classes)[y] != "")

    def take(self, rows: Mask) -> Self:
        """Classes that have no row any more are dropped."""
        present, y = np.unique(self.y[rows], return_inverse=True)
        some: Any = slice(None) if rows.all() else rows
        by_row = "values", "subjects", "conditions", "groups", "segments"
        return self._replace(
            **{name: getattr(self, name)[some] for name in by_row},
            classes=[self.classes[k] for k in present],
            y=y,
            traits={name: each[some] for name, each in self.traits.items()},
            links=None if self.links is None else self.links[some],
        )

    def recordings(self) -> tuple[Integers, Integers]:
        """Each row's recording (a subject, condition and group), and each recording's first row."""
        return numbered(zip(self.subjects, self.conditions, self.groups, strict=True))

    @property
    def within(self) -> bool:
        """Whether it is of one subject."""
        return len(set(self.subjects.tolist())) == 1

    @property
    def persons(self) -> Labels:
        """By row, a name that the subjects who are one person share."""
        return self.subjects if self.links is None else self.links

    @property
    def units(self) -> Labels:
        """What no fold may split."""
        return independent(self.subjects, self.groups, self.persons)

    @property
    def sites(self) -> Labels | None:
        return np.array(class_names(self.traits[self.hold_out].tolist())) if self.hold_out else None

    def nuisance(self) -> Floats:
        """(row, column) of the covariates."""
        return coded(self.covariates, self.traits, len(self.y))

    def exchangeable(self) -> Units:
        """By recording."""
        first, sites = self.recordings()[1], self.sites
        labels = self.units[first], self.groups[first], self.y[first]
        return Units.of(*labels, None if sites is None else sites[first], self.subjects[first])


def feature_table(
    stores: Mapping[str, xr.Dataset],
    measures: Mapping[str, Sequence[str] | None],
    target: str = CONDITION,
    channels: Sequence[str] | None = None,
) -> Table:
    """The stores' columns side by side, for each segment with a class and at least one value."""
    arrays, columns, edges = [], list[Column](), [0]
    for name, store in stores.items():
        arrays.append(features := chosen(store, measures.get(name), channels, "models"))
        labels = joined_labels([features[dim] for dim in features.dims[4:]])
        columns += [
            Column(name, *pair) for pair in product(features.channel.values.tolist(), labels)
        ]
        edges.append(len(columns))
    at = places(segment_counts(features))
    values = np.empty((len(at[0]), len(columns)))
    for array, (first, stop) in zip(arrays, pairwise(edges), strict=True):
        read_rows(array, values[:, first:stop])
    if not (filled := ~np.isnan(values).all(axis=1)).all():
        values, at = values[filled], tuple(each[filled] for each in at)
    has = np.zeros(features.shape[:2], bool)
    has[at[:2]] = True
    groups = np.array(pick(store.span_group, at).tolist())
    return Table.of(Roll.of_store(store, has), target, at, groups, values, columns)
