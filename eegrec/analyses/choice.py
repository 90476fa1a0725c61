"""The keys with which an analysis chooses among the stored features."""

from collections.abc import Collection, Sequence
from itertools import product
from typing import Annotated, Self

import xarray as xr
from pydantic import Field

from eegrec.analyses.analysis import Plan
from eegrec.errors import about
from eegrec.recordings.names import chosen_channels
from eegrec.settings import Settings, choose


class Choice(Settings):
    features: list[str] | None = None
    measures: dict[str, Annotated[list[str], Field(min_length=1)]] = {}
    channels: Annotated[list[str], Field(min_length=1)] | None = None

    def spelt_as(self, sets: Collection[str], table: str) -> Self:
        """With `features` filled in, and each feature set named as it is among `sets`."""

        def spelt(name: str) -> str:
            return choose(name, sets, f"feature set in [{table}]")

        measures = {spelt(name): each for name, each in self.measures.items()}
        joined = (
            "+".join(dict.fromkeys(map(spelt, each.split("+"))))
            for each in (sets if self.features is None else self.features)
        )
        return self.model_copy(update={"measures": measures, "features": [*dict.fromkeys(joined)]})

    def check(self, plan: Plan, table: str) -> None:
        used = {name for joined in self.features or () for name in joined.split("+")}
        for name, extractor in plan.extractors.items():
            with about(f"features.{name}"):
                known = extractor.labels.get("measure", ())
                for measure in self.measures.get(name, ()) if name in used else ():
                    choose(measure, known, f"measure in {table}.measures")
                channels = extractor.rows or plan.cohort.channels
                if name in used:
                    chosen_channels(self.channels or (), channels, f"{table}.channels")


def chosen(
    store: xr.Dataset, measures: Sequence[str] | None, channels: Sequence[str] | None, table: str
) -> xr.DataArray:
    features = store.features
    if measures:
        known = store.measure.values.tolist()
        names = dict.fromkeys(choose(each, known, "measure") for each in measures)
        features = features.sel(measure=list(names))
    if channels:
        present = store.channel.values.tolist()
        features = features.sel(channel=chosen_channels(channels, present, f"{table}.channels"))
    return features


def joined_labels(dims: Sequence[xr.DataArray]) -> list[str]:
    """For each cell of these dimensions, a text such as "alpha DET" or "frequency=10"."""
    texts = (
        [each if isinstance(each, str) else f"{dim.name}={each:g}" for each in dim.values.tolist()]
        for dim in dims
    )
    return [" ".join(each) for each in product(*texts)]
