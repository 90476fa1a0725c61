"""What a run holds of each recording. It is read in the background, and shown as it comes."""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.analyses.audit.cases import tested
from eegrec.analyses.choice import joined_labels
from eegrec.analyses.models.showing.umap_projection import (
    FEWEST_ROWS,
    mapped_rows,
    umap_projections,
)
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.statistics.design import mean_of_known
from eegrec.analyses.traits import class_names, traits_of
from eegrec.cleaning.quality.measuring import MISSING
from eegrec.errors import InputError
from eegrec.explorer.signals import StoredSignals
from eegrec.features.recorded import blocks
from eegrec.store.folder import Folder
from eegrec.store.ragged import pick, places, recording_counts

_AT_ONCE = 100  # subjects
_AVERAGED = "time", "other_channel"
_MOST_CLASSES = 12


class Reading:
    """Takes steps in a thread of its own."""

    def __init__(self, steps: Callable[[], Iterator[str]]) -> None:
        self.state, self.steps = "Reading…", 0  # the state is empty once all is read
        threading.Thread(target=self._take, args=[steps], daemon=True).start()

    def has_news(self, seen: int) -> bool:
        """Whether it has come half as far again since that step, or is done with the subjects."""
        return self.steps > (1.5 * seen if self.state.startswith("Reading") else seen)

    def _take(self, steps: Callable[[], Iterator[str]]) -> None:
        try:
            for self.state in steps():
                self.steps += 1
            self.state = ""
        except Exception as error:  # a damaged chunk fails in whichever codec meets it first
            self.state = f"The rest cannot be read ({error}); repeat the run."
        self.steps += 1


def _runs_of_subjects(store: xr.Dataset) -> Iterator[tuple[slice, str]]:
    count = store.sizes["subject"]
    for first in range(0, count, _AT_ONCE):
        yield slice(first, first + _AT_ONCE), f"Reading: {first:,} of {count:,} subjects…"


class Means:
    """Of one feature set: each recording's mean over its segments, and a map of those."""

    def __init__(self, store: xr.Dataset) -> None:
        self.store, features = store, store.features
        dims = [dim for dim in features.dims[4:] if dim not in _AVERAGED]
        self.measures = joined_labels([features[dim] for dim in dims]) if dims else ["mean"]
        self.channels: list[str] = store.channel.values.tolist()
        shape = *features.shape[:2], len(self.channels), len(self.measures)
        self.values = np.full(shape, np.nan, np.float32)
        self.map = np.full((*shape[:2], 2), np.nan)
        self.reading = Reading(self._steps)

    def _steps(self) -> Iterator[str]:
        features = self.store.features
        averaged = [
            features.dims.index(dim) for dim in ("segment", *_AVERAGED) if dim in features.dims
        ]
        for part, state in _runs_of_subjects(self.store):
            yield state
            for subjects, values in blocks(features[part]):
                for axis in sorted(averaged, reverse=True):
                    values = mean_of_known(values, axis)
                self.values[part][subjects] = values.reshape(len(values), *self.values.shape[1:])
        yield "Making the UMAP…"
        cells = np.argwhere(np.isfinite(self.values).any(axis=(2, 3)))
        if len(cells := cells[mapped_rows(np.arange(len(cells)), 0)]) >= FEWEST_ROWS:
            rows = self.values[*cells.T].reshape(len(cells), -1).astype(float)
            [self.map[*cells.T]] = umap_projections([rows], 0)


class Judged(NamedTuple):
    """A recording's quality."""

    trouble: float
    subject: str
    condition: str
    source: str
    second: float  # where the excerpt around its worst part starts
    faults: list[str]  # by channel
    artefacts: list[float]


class Quality:
    def __init__(self, store: xr.Dataset) -> None:
        self.store, self.recordings = store, list[Judged]()
        self.channels: list[str] = store.channel.values.tolist()
        self.reading = Reading(self._steps)

    def _steps(self) -> Iterator[str]:
        seen = set()
        for subjects, state in _runs_of_subjects(self.store):
            yield state
            at = places(recording_counts(part := self.store.isel(subject=subjects)))
            labels = part.subject.values[at[0]], part.condition.values[at[1]]
            names = "source", "excerpt_onset", "fault", "artefact_share"
            columns = (each.tolist() for each in (*labels, *(pick(part[k], at) for k in names)))
            for row in zip(*columns, strict=True):
                own = Judged(0, *row)
                shares = [
                    1.0 if fault else share
                    for fault, share in zip(own.faults, own.artefacts, strict=True)
                    if fault != MISSING
                ]
                if shares and (own.subject, own.source) not in seen:
                    seen.add((own.subject, own.source))
                    self.recordings.append(
                        own._replace(trouble=float(np.nansum(shares)) / len(shares))
                    )


class Mistakes:
    """The subjects and conditions with a recording that a model got wrong in its first split."""

    def __init__(self, run: "Run", record: dict[str, Any]) -> None:
        self.cells: set[tuple[str, str]] = set()
        self.reading = Reading(partial(self._steps, run, record))

    def _steps(self, run: "Run", record: dict[str, Any]) -> Iterator[str]:
        yield "Reading the model's answers…"
        held_out = run.folder.part_of(run.results, run.folder.held_out)["models"][record["name"]]
        table = tested(run.stores[record["features"].split("+")[0]], record, held_out)
        (recording, first), rows = table.recordings(), pd.DataFrame(held_out)
        if (answers := rows.get("predicted_by_recording")) is None:
            answers = _voted(rows, recording, table.classes)[recording]
        wrong = first[(answers.to_numpy() != rows.true.to_numpy())[first]]
        self.cells = set(
            zip(table.subjects[wrong].tolist(), table.conditions[wrong].tolist(), strict=True)
        )


def _voted(rows: pd.DataFrame, recording: Any, classes: list[str]) -> pd.Series:
    """Each recording's class, for a waveform model or for results that do not hold it."""
    votes = pd.get_dummies(rows.predicted).groupby(recording).sum().idxmax(axis=1)
    if len(classes) > 2 or "distance" not in rows:
        return votes
    lead = rows.distance.astype(float).groupby(recording).mean()
    return votes.where(lead.isna(), np.array(classes)[1 * (lead > 0)])


class Run:
    """An output folder, finished or not."""

    def __init__(self, folder: Folder, signals: StoredSignals) -> None:
        self.folder, self.signals = folder, signals
        self.stores: dict[str, xr.Dataset] = {}
        self.results: dict[str, Any] = {}
        with suppress(InputError):
            self.results = folder.finished_results()
        found = {store.path.rpartition("/")[2][:-5]: store for store in folder.feature_stores()}
        for name in dict.fromkeys([*self.results.get("recipe", {}).get("features", ()), *found]):
            with suppress(InputError, KeyError):
                self.stores[name] = found[name].open(unfinished=True)
        self.models = {
            record["name"]: record
            for record in self.results.get("models", ())
            if "classes" in record and not record["optimistic"] and self._is_current(record)
        }
        self.means = cache(lambda name: Means(self.stores[name]))
        self.mistakes = cache(lambda name: Mistakes(self, self.models[name]))

    def _is_current(self, record: dict[str, Any]) -> bool:
        """Whether its predictions are of the features as they are now."""
        now = {name: store.attrs["fingerprint"] for name, store in self.stores.items()}
        used = record["features"].split("+")
        return all(
            name in now and self.results["stores"].get(name) in (None, now[name]) for name in used
        )

    @property
    def is_finished(self) -> bool:
        return all(each.attrs["complete"] for each in (self.signals.data, *self.stores.values()))

    @cached_property
    def quality(self) -> Quality | None:
        with suppress(InputError):
            return Quality(self.folder.quality.open(unfinished=True))
        return None

    def groupings(self) -> list[str]:
        """What the models tell apart comes first."""
        traits = traits_of(self.signals.data).items()
        few = [
            name for name, each in traits if len(set(class_names(each.tolist()))) <= _MOST_CLASSES
        ]
        names = [CONDITION, *few] if len(self.signals.conditions) > 1 else [*few, CONDITION]
        targets = [record["target"] for record in self.models.values()]
        return sorted(names, key=lambda name: name not in targets)
