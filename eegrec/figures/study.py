"""A finished run, as figures and the page read it."""

import os
from functools import cached_property
from typing import Any

import xarray as xr

from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.options import CONDITION, PAPER
from eegrec.analyses.models.table import Table, feature_table
from eegrec.analyses.naming import Record, is_waveform, optimistic_twin
from eegrec.errors import InputError
from eegrec.features.family import Family
from eegrec.features.registry import parse_family
from eegrec.settings import choose
from eegrec.store.folder import Folder


class Study:
    def __init__(self, out: str | os.PathLike[str]) -> None:
        self.folder = Folder(out)
        self.results = self.folder.finished_results()
        self.recipe, self.simulated = self.results["recipe"], self.results["simulated"]
        self.families: dict[str, Family] = {
            name: parse_family(table) for name, table in self.recipe["features"].items()
        }
        self.learned: list[Record] = [r for r in self.results["models"] if is_waveform(r)]
        self.tabled: list[Record] = [r for r in self.results["models"] if not is_waveform(r)]
        self.honest = [record for record in self.tabled if record["validation"] != PAPER]
        self._tables: dict[str, Table] = {}

    @classmethod
    def of(cls, out: "Out") -> "Study":
        return out if isinstance(out, Study) else cls(out)

    @cached_property
    def recordings(self) -> xr.Dataset:
        return self.folder.recordings.open()

    @cached_property
    def stores(self) -> dict[str, xr.Dataset]:
        return {name: self.folder.features(name).open() for name in self.families}

    @cached_property
    def spectral(self) -> list[str]:
        """The feature sets that hold spectra rather than a few measures."""
        return [name for name, store in self.stores.items() if "frequency" in store.dims]

    @cached_property
    def held_out(self) -> dict[str, dict[str, list[Any]]]:
        return self.folder.part_of(self.results, self.folder.held_out)["models"]

    def record(self, name: str | None, needing: str = "name") -> Record:
        """The named model, or else the first, among those whose records have the key `needing`."""
        records = {r["name"]: r for r in self.tabled if needing in r}
        if not records:
            raise InputError(f"{self.folder.path}: that run has no such model; see [models]")
        return records[choose(name or next(iter(records)), records, "model")]

    def optimistic(self, record: Record) -> Record | None:
        return optimistic_twin(record, self.results["models"])

    def model(self, name: str) -> Model:
        return Model.from_json(self.stored(name))

    def stored(self, name: str) -> Record:
        return self.folder.part_of(self.results, self.folder.model(name))

    def table(self, features: str | None) -> Table:
        """Of a feature set, or several joined by +, as the models see it; by default the first."""
        if not self.families:
            raise InputError(f"{self.folder.path}: that run has no [features]; add some")
        features = features or next(iter(self.families))
        if features not in self._tables:
            what, chosen = "feature set", self.recipe["models"]["measures"]
            names = [choose(name, self.families, what) for name in features.split("+")]
            measures = {choose(name, self.families, what): each for name, each in chosen.items()}
            target = self.honest[0]["target"] if self.honest else CONDITION
            self._tables[features] = feature_table(
                {name: self.stores[name] for name in names},
                measures,
                target,
                self.recipe["models"].get("channels"),
            )
        return self._tables[features]


Out = str | os.PathLike[str] | Study
