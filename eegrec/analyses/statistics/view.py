"""A finished run, as the statistics' figures and their section read it."""

import math
import os

import xarray as xr

from eegrec.analyses.analysis import Record
from eegrec.analyses.statistics.comparison import Sample, sample_of
from eegrec.analyses.statistics.findings import notes_of
from eegrec.analyses.statistics.options import CORRECTIONS, STATISTICS, Statistics
from eegrec.errors import InputError
from eegrec.figures.study import Study
from eegrec.settings import choose


class StatisticsView(Study):
    corrections = CORRECTIONS

    def __init__(self, out: str | os.PathLike[str]) -> None:
        super().__init__(out)
        every = self.results.get(STATISTICS, [])
        self.records: list[Record] = [each for each in every if "obstacle" not in each]
        self.notes = notes_of(every)

    def record(self, features: str | None) -> Record:
        """Of that feature set, or else of the first."""
        if not (records := {each["features"]: each for each in self.records}):
            raise InputError(f"{self.folder.path}: that run has no statistics; add [statistics]")
        return records[choose(features or next(iter(records)), records, "feature set")]

    @staticmethod
    def described(mean: float, spread: float) -> str:
        """To two digits of the spread, so that a DET of 0.99993 is not 1."""
        power = math.floor(math.log10(spread or abs(mean) or 1))
        shift = 3 * (power // 3) * (max(abs(mean), spread) < 1e-3 or power > 5)
        both = " ± ".join(f"{x / 10**shift:.{max(0, shift + 1 - power)}f}" for x in (mean, spread))
        return (f"({both})e{shift}" if shift else both).replace("-", "−")

    def found(self, record: Record) -> xr.Dataset:
        return self.folder.statistics(record["features"]).open(self.results["fingerprint"])

    def sample(self, record: Record) -> Sample:
        options = Statistics.parse(self.recipe[STATISTICS]).spelt_as(self.feature_sets, STATISTICS)
        return sample_of(self.stores[record["features"]], record["features"], options)
