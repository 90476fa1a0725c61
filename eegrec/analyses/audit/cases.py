"""The recordings that a model was tested on."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.analyses.arrays import Floats, Integers, Labels
from eegrec.analyses.models.question import halves
from eegrec.analyses.models.table import Table
from eegrec.analyses.traits import Roll
from eegrec.store.ragged import pick


class Cases(NamedTuple):
    """Along the recordings, but for `places` and `of_segment`."""

    target: str
    classes: list[str]
    y: Integers
    subjects: Labels
    conditions: Labels
    groups: Labels
    places: tuple[Integers, Integers, Integers]  # of each segment in the feature store
    of_segment: Integers
    links: Labels | None = None  # the first subject of each one's person, if any are linked

    @classmethod
    def of(cls, store: xr.Dataset, table: Table, target: str) -> Self:
        """Only the table's labels are used."""
        places = (
            _indices(store.subject.values.tolist(), table.subjects),
            _indices(store.condition.values.tolist(), table.conditions),
            table.segments,
        )
        of_segment, first = table.recordings()
        labels = table.y, table.subjects, table.conditions, table.groups
        y, subjects, conditions, groups = (each[first] for each in labels)
        roll = Roll.of_store(store, np.empty(0, bool))
        links = None if roll.links is None else roll.person_names[places[0][first]]
        return cls(
            target, table.classes, y, subjects, conditions, groups, places, of_segment, links
        )

    def mean(self, by_segment: Any) -> Floats:
        """Of the values that are known."""
        return pd.Series(by_segment, dtype=float).groupby(self.of_segment).mean().to_numpy()

    def first(self, by_segment: Any) -> Any:
        return np.asarray(by_segment)[np.unique(self.of_segment, return_index=True)[1]]


def tested(store: xr.Dataset, record: dict[str, Any], held_out: dict[str, Any]) -> Table:
    """The rows of any kind of model, without their values."""
    subjects, conditions, segments = (
        np.array(held_out[key]) for key in ("subject", "condition", "segment")
    )
    at = (
        _indices(store.subject.values.tolist(), subjects),
        _indices(store.condition.values.tolist(), conditions),
        segments,
    )
    groups = pick(store.span_group, at)
    true, values = np.array(held_out["true"]), np.empty((len(subjects), 0))
    if "classes" in record:
        classes, y = record["classes"], _indices(record["classes"], true)
    else:
        classes, y = halves(record["target"], true, subjects)
    return Table(values, [], subjects, conditions, np.array(groups.tolist()), segments, classes, y)


def _indices(names: Sequence[str], labels: Labels) -> Integers:
    places = {name: k for k, name in enumerate(names)}
    return np.array([places[label] for label in labels.tolist()], np.int64)
