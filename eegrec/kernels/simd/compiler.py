"""Numba's options, set in one place."""

import hashlib
from collections.abc import Callable, Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any

import numba
import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Kernel = Callable[..., Any]


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=str):
        if entry.is_dir():
            yield from _sources(entry)
        elif entry.name.endswith(".py"):
            yield entry.read_bytes()


# Numba's cache knows a kernel by its name and its own file, and would miss a change in a callee's.
# Two versions of Numba that share a cache can read each other's half-written entries.
_SOURCES = b"".join(_sources(resources.files("eegrec.kernels")))
_STAMP = hashlib.sha256(_SOURCES + numba.__version__.encode()).hexdigest()[:8]


def _compiled(function: Kernel, **options: Any) -> Kernel:
    """Kernels are serial and release the GIL: Dask supplies the parallelism.

    The cache lies beside the source or, if that is read-only, in the user's cache folder.
    """
    function.__qualname__ += f"_{_STAMP}"
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither can be written
        return numba.njit(**options)(function)


def kernel(function: Kernel) -> Kernel:
    """Compile with strict IEEE arithmetic, so that every processor gives the same bits."""
    return _compiled(function)


def reordered(function: Kernel) -> Kernel:
    """Compile with sums in any order, which vectorises them. The last bits may vary."""
    return _compiled(function, fastmath={"reassoc"})


def bare(function: Kernel) -> Kernel:
    """Like `kernel`, but it can make no array, and so need not count references to views."""
    return _compiled(function, _nrt=False)


def inlined(function: Kernel) -> Kernel:
    """Compile into each caller, for a few lines in a hot loop that LLVM would leave as a call."""
    return _compiled(function, inline="always")
