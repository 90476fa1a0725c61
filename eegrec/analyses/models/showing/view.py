"""A finished run, as the models' figures and their section read it."""

import os
from functools import cached_property
from typing import Any

import numpy as np

from eegrec.analyses.analysis import Record
from eegrec.analyses.models.options import CLASSIFIERS, Models
from eegrec.analyses.models.question import asked
from eegrec.analyses.models.showing import verdicts
from eegrec.analyses.models.showing.umap_projection import mapped_rows
from eegrec.analyses.models.table import Table, feature_table
from eegrec.analyses.naming import CONDITION, PAPER, WITHIN, combined, model_name, shortened
from eegrec.errors import InputError
from eegrec.figures.study import Study
from eegrec.settings import choose


class ModelView(Study):
    verdicts = verdicts

    def __init__(self, out: str | os.PathLike[str]) -> None:
        super().__init__(out)
        self.options = Models.stored(self.recipe["models"]).spelt_as(self.feature_sets)
        modelled = self.options.features or []
        self.records: list[Record] = [
            r for r in self.results["models"] if r["features"] in modelled
        ]
        self.honest = [record for record in self.records if record["validation"] != PAPER]
        self.balanced = all("balanced_accuracy" in record for record in self.records)
        self.within = any(record["validation"] == WITHIN for record in self.honest)
        self.classifiers = dict.fromkeys(self.options.kinds, "from a plug-in") | CLASSIFIERS
        self._tables: dict[str, Table] = {}

    @property
    def unseen(self) -> str:
        """What the models were tested on."""
        if self.within:
            return "unseen runs of one person"
        site = self.honest and self.honest[0].get("hold_out")
        return f"an unseen {site}" if site else "unseen subjects"

    @property
    def case(self) -> str:
        """What no fold splits, and what the intervals count."""
        if self.within:
            return "run"
        return "person" if any("n_persons" in record for record in self.honest) else "subject"

    @property
    def combined(self) -> list[str]:
        """The feature sets for which that word stands."""
        return long.split("+") if (long := combined(self.records)) else []

    def short(self, name: str) -> str:
        return shortened(name, self.records)

    @cached_property
    def held_out(self) -> dict[str, dict[str, list[Any]]]:
        return self.folder.part_of(self.results, self.folder.held_out)["models"]

    @property
    def baseline(self) -> Record | None:
        """The first model's classifier on the baseline or on band power, unless it is that."""
        plain = [k for k, each in self.recipe["features"].items() if each["family"] == "bandpower"]
        wanted = [self.options.baseline] if self.options.baseline else plain
        found = next((record for record in self.honest if record["features"] in wanted), None)
        return found if self.honest and found is not self.honest[0] else None

    def figures(self, holder: Record) -> tuple[Any, Any]:
        """The balanced accuracy and its interval; of a run that has none, the plain ones."""
        prefix = "balanced_" * self.balanced
        return holder[f"{prefix}accuracy"], holder.get(f"{prefix}interval")

    def chance(self, record: Record) -> float:
        return 1 / len(record["classes"]) if self.balanced else record["majority"]

    def record(self, name: str | None, needing: str = "name") -> Record:
        """The named model, or else the first, among those whose records have the key `needing`."""
        records = {r["name"]: r for r in self.records if needing in r}
        if not records:
            raise InputError(f"{self.folder.path}: that run has no such model; see [models]")
        return records[choose(name or next(iter(records)), records, "model")]

    def under_paper(self, record: Record) -> Record | None:
        """The same model under the paper's protocol."""
        name = model_name(record["features"], record["model"], PAPER)
        return next((each for each in self.records if each["name"] == name != record["name"]), None)

    def mapped(self, features: str) -> Table:
        """The rows that UMAP shows."""
        table = self.table(features)
        chosen = np.zeros(len(table.y), bool)
        chosen[mapped_rows(table.recordings()[0], self.options.seed)] = True
        return table.take(chosen)

    def table(self, features: str | None) -> Table:
        """Of a feature set, or several joined by +, as the models see it; by default the first."""
        if not self.feature_sets:
            raise InputError(f"{self.folder.path}: that run has no [features]; add some")
        features = features or self.feature_sets[0]
        if features not in self._tables:
            names = [choose(name, self.feature_sets, "feature set") for name in features.split("+")]
            stores, options = {name: self.stores[name] for name in names}, self.options
            self._tables[features] = (
                asked(stores, options)[1]
                if self.honest
                else feature_table(stores, options.measures, CONDITION, options.channels)
            )
        return self._tables[features]
