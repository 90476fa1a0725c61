"""Feature stores as the table that models learn from: one row a segment."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eegrec.analyses.arrays import Labels
from eegrec.analyses.folds import obstacle
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.scores import numbered
from eegrec.errors import InputError
from eegrec.recordings.finding.records import column_name
from eegrec.recordings.names import chosen_channels
from eegrec.settings import choose


class Column(NamedTuple):
    features: str  # the feature set
    channel: str
    label: str  # along the remaining dimensions, such as "alpha DET"


class Table(NamedTuple):
    values: NDArray[np.float64]  # (row, column), NaN where undefined
    columns: list[Column]
    subjects: Labels
    conditions: Labels
    groups: Labels  # the run, file or trial
    segments: NDArray[np.int64]
    classes: list[str]
    y: NDArray[np.int64]  # each row's class, as an index

    def recordings(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each row's recording (a subject, condition and group), and each recording's first row."""
        return numbered(zip(self.subjects, self.conditions, self.groups, strict=True))

    def obstacle(self, target: str) -> str | None:
        """Why it can have no model, if it cannot."""
        classes = [self.classes[k] for k in self.y]
        return obstacle(self.subjects.tolist(), classes, class_noun(target))


def feature_table(
    stores: Mapping[str, xr.Dataset],
    measures: Mapping[str, Sequence[str] | None],
    target: str = CONDITION,
    channels: Sequence[str] | None = None,
) -> Table:
    """The stores' columns side by side, for each segment with a class and at least one value."""
    blocks, columns = [], []
    for name, store in stores.items():
        features = store.features
        if wanted := measures.get(name):
            known = store.measure.values.tolist()
            features = features.sel(
                measure=list(dict.fromkeys(choose(each, known, "measure") for each in wanted))
            )
        if channels:
            features = features.sel(
                channel=chosen_channels(channels, store.channel.values.tolist(), "models.channels")
            )
        blocks.append(features.values.reshape(*features.shape[:3], -1))
        labels = [
            " ".join(each)
            for each in product(*(_texts(features[dim]) for dim in features.dims[4:]))
        ]
        columns += [
            Column(name, *pair) for pair in product(features.channel.values.tolist(), labels)
        ]
    values = np.concatenate(blocks, axis=-1)
    names = np.array(class_names(store[target].values.tolist()))
    of_cell = np.broadcast_to(names if target == CONDITION else names[:, None], values.shape[:2])
    at = np.nonzero(~np.isnan(values).all(axis=-1) & (of_cell != "")[..., None])
    met = set(of_cell[at[:2]].tolist())
    classes = [
        name for name in (names.tolist() if target == CONDITION else sorted(met)) if name in met
    ]
    return Table(
        values[at],
        columns,
        np.array(store.subject.values.tolist())[at[0]],
        np.array(store.condition.values.tolist())[at[1]],
        np.array(store.span_group.values[at].tolist()),
        at[2],
        classes,
        np.array([classes.index(name) for name in of_cell[at[:2]]], np.int64),
    )


def target_in(store: xr.Dataset, given: str) -> str:
    return target_name(given, [str(name) for name in store.subject.coords if name != "subject"])


def target_name(given: str, traits: list[str]) -> str:
    """The coordinate that holds the classes. A trait may have gained the prefix subject_."""
    name = column_name(given)
    if name != CONDITION and not traits:
        raise InputError(
            f"models.target: the subjects have no {given!r}, nor any other trait; name a "
            "table of them in input.traits"
        )
    if name == CONDITION or f"subject_{name}" not in traits:
        return choose(name, [CONDITION, *traits], "trait in models.target")
    return f"subject_{name}"


def class_noun(target: str) -> str:
    return target if target == CONDITION else f"{target} value"


def class_names(values: Iterable[Any]) -> list[str]:
    """A trait's values as the names of classes; empty where it is unknown."""
    return [
        value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.15g}"
        for value in values
    ]


def _texts(labels: xr.DataArray) -> list[str]:
    return [
        each if isinstance(each, str) else f"{labels.name}={each:g}"
        for each in labels.values.tolist()
    ]
