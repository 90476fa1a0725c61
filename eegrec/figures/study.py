"""A finished run, as figures and the page read it."""

import os
from functools import cached_property
from typing import Any, Self

import xarray as xr

from eegrec.store.folder import Folder


class Study:
    def __init__(self, out: str | os.PathLike[str]) -> None:
        self.folder = Folder(out)
        self.results = self.folder.finished_results()
        self.recipe, self.simulated = self.results["recipe"], self.results["simulated"]
        self.feature_sets: list[str] = list(self.recipe["features"])

    @classmethod
    def of(cls, out: "Out") -> Self:
        if isinstance(out, cls):
            return out
        return cls(out.folder.path if isinstance(out, Study) else out)

    @cached_property
    def recordings(self) -> xr.Dataset:
        return self.folder.recordings.open()

    @cached_property
    def stores(self) -> dict[str, xr.Dataset]:
        return {name: self.folder.features(name).open() for name in self.feature_sets}

    @cached_property
    def spectral(self) -> list[str]:
        """The feature sets that hold spectra rather than a few measures."""
        return [name for name, store in self.stores.items() if "frequency" in store.dims]

    def stored(self, name: str) -> dict[str, Any]:
        """The content of a model's file."""
        return self.folder.part_of(self.results, self.folder.model(name))


Out = str | os.PathLike[str] | Study
