"""Short hashes of settings and of data, and the versions that made them."""

import hashlib
import json
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib import resources
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec._version import __version__
from eegrec.settings import Settings

_PACKAGES = (
    "dask",
    "mne",
    "numba",
    "numpy",
    "scikit-learn",
    "scipy",
    "umap-learn",
    "xarray",
    "zarr",
)


def fingerprint(*parts: Any) -> str:
    """A hash of JSON values; the order of keys does not matter."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def stated(settings: Settings) -> dict[str, Any]:
    """Give a table of settings as fingerprints hold it, without the values in implied.toml.

    Leaving out today's defaults instead would reuse old values when a default changes.
    """
    implied, table = _implied().get(type(settings).__name__, {}), {}
    for key, value in settings.model_dump().items():
        given = getattr(settings, key) if key in type(settings).model_fields else None
        if isinstance(given, Settings):
            value = stated(given)
        elif isinstance(given, dict):
            value = {
                k: stated(v) if isinstance(v, Settings) else value[k] for k, v in given.items()
            }
        if value != implied.get(key):
            table[key] = value
    return table


@cache
def _implied() -> dict[str, dict[str, Any]]:
    return tomllib.loads(resources.files(__package__).joinpath("implied.toml").read_text("utf-8"))


def digest(arrays: Iterable[NDArray[Any]]) -> str:
    """A hash of the values in arrays of floats or strings."""
    hashed = hashlib.sha256()
    for array in arrays:
        if array.dtype.kind == "f":
            # A chunk of nothing but NaN is not stored, so only one kind of NaN survives.
            if (lost := np.isnan(array)).any():
                array = np.where(lost, array.dtype.type(np.nan), array)
            hashed.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).ravel().data)
        else:
            hashed.update(json.dumps(array.tolist()).encode())
    return hashed.hexdigest()[:32]


def versions() -> dict[str, str]:
    return {"eegrec": __version__} | {name: version(name) for name in _PACKAGES}
