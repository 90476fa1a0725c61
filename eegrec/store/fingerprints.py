"""Short hashes of settings and of data, and the versions that made them."""

import hashlib
import json
from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec._version import __version__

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
