"""A run's quality.zarr and its repairs, with one row for each recording."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.cleaning.quality.faults import RATINGS
from eegrec.cleaning.quality.measuring import MISSING
from eegrec.figures.study import Study
from eegrec.privacy import Censor
from eegrec.store.ragged import pick, places, recording_places, span_counts
from eegrec.store.store import Store

REPAIRS = ("interpolated", "dropped", "removed")


class Overview:
    """A file that holds several conditions has one row."""

    def __init__(self, study: Study) -> None:
        self.study, self.store = study, study.folder.quality.open()
        self.channels: list[str] = self.store.channel.values.tolist()
        self.cells = places_in(self.store)
        rows = self.cells.drop_duplicates(["s", "source"]).reset_index(drop=True)
        at = tuple(rows[["s", "c", "k"]].values.T)
        self.fault, self.artefact, self.hum, self.amplitude, *verdicts = (
            pick(self.store[name], at)
            for name in (
                "fault",
                "artefact_share",
                "hum",
                "amplitude",
                "rating",
                "mains",
                "unjudged",
            )
        )
        self.fault = self.fault.astype(object)
        self.faulty, sound = ~np.isin(self.fault, ["", MISSING]), self.fault == ""
        cells = self.cells[["source", "subject", "condition"]].values.tolist()
        censor = Censor({source: (subject, condition) for source, subject, condition in cells})
        self.rows = rows.assign(
            file=[*map(censor.name, rows.source)],  # as the report calls it
            **dict(zip(("rating", "mains", "unjudged"), map(list, verdicts), strict=True)),
            faulty=self.faulty.sum(axis=1) / np.maximum((self.faulty | sound).sum(axis=1), 1),
            artefact=pd.DataFrame(self.artefact).where(sound).mean(axis=1),
            amplitude=pd.DataFrame(self.amplitude).median(axis=1),
            hum=pd.DataFrame(self.hum).median(axis=1),
        )

    @cached_property
    def worst_first(self) -> list[int]:
        ranks = self.rows.rating.map({rating: k for k, rating in enumerate(RATINGS)}).fillna(-1)
        trouble = self.rows.faulty / 2 + self.rows.artefact.fillna(1)
        return np.lexsort((-trouble, -ranks)).tolist()

    def faults_of(self, row: int) -> list[str]:
        return [
            f"{self.channels[k]} {self.fault[row, k]}" for k in np.flatnonzero(self.faulty[row])
        ]

    @cached_property
    def repairs(self) -> pd.DataFrame:
        """For each row, the texts of what was done; no columns if the recipe repairs nothing."""
        spans = self.study.recordings
        if "span_dropped" not in spans:
            return pd.DataFrame(index=self.rows.index)
        at = places(span_counts(spans))
        names = ("source", *REPAIRS)
        table = pd.DataFrame({"s": spans.subject.values[at[0]].tolist()})
        table = table.assign(**{k: pick(spans[f"span_{k}"], at).tolist() for k in names})
        own = pd.MultiIndex.from_frame(self.rows[["subject", "source"]])
        table = table.drop_duplicates(["s", "source"]).set_index(["s", "source"])
        return table.reindex(own, fill_value="").reset_index(drop=True)

    def by_class(self) -> tuple[str, list[dict[str, Any]]]:
        """What the first model tells apart, or else the condition; and a summary of each value."""
        target = next((each["target"] for each in self.study.results["models"]), "condition")
        rows = self.cells.merge(self.rows.drop(columns=["condition"]), on=["subject", "source"])
        traits = self.study.recordings.subject
        if target in traits.coords and target != "subject":
            values = dict(zip(traits.values.tolist(), traits[target].values.tolist(), strict=True))
            rows = self.rows.assign(condition=self.rows.subject.map(values).replace("", np.nan))
        return target, [
            {
                "name": f"{name:g}" if isinstance(name, float) else name,
                "count": len(own),
                "ratings": [int((own.rating == rating).sum()) for rating in RATINGS],
                "faulty": own.faulty.mean(),
                "artefact": own.artefact.mean(),
                "amplitude": own.amplitude.median() * 1e6,
                "hum": own.hum.median() * 1e6,
            }
            for name, own in rows.groupby("condition", sort=False)
        ]

    def values(self, store: Store, name: str, row: int) -> Any:
        return store.values(name, tuple(self.rows.loc[row, ["s", "c", "k"]]))


def places_in(store: xr.Dataset) -> pd.DataFrame:
    """Where a store along `recording` has one: by the indices s, c and k, and by labels."""
    s, c, k = at = recording_places(store)
    sources = pick(store.source, at).astype(object)
    labels = {
        "subject": store.subject.values[s].tolist(),
        "condition": store.condition.values[c].tolist(),
    }
    return pd.DataFrame({"s": s, "c": c, "k": k, **labels, "source": sources})
