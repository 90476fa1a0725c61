"""Numba's options, set in one place."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Kernel = Callable[..., Any]

# Kernels are serial and release the GIL: Dask supplies the parallelism.
_OPTIONS = {"nogil": True, "cache": True, "error_model": "numpy"}


def kernel(function: Kernel) -> Kernel:
    """Compile with strict IEEE arithmetic, so that every processor gives the same bits."""
    return numba.njit(**_OPTIONS)(function)


def reordered(function: Kernel) -> Kernel:
    """Compile with sums in any order, which vectorises them. The last bits may vary."""
    return numba.njit(fastmath={"reassoc"}, **_OPTIONS)(function)


def inlined(function: Kernel) -> Kernel:
    """Compile into each caller. A call that passes arrays costs more than a few lines do."""
    return numba.njit(inline="always", **_OPTIONS)(function)
