"""Numba's options, set in one place."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name
from numba.core.codegen import get_host_cpu_features
from numba.extending import register_jitable

Array = np.ndarray[Any, np.dtype[Any]]
Kernel = Callable[..., Any]


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=str):
        if entry.is_dir():
            yield from _sources(entry)
        elif entry.name.endswith(".py"):
            yield entry.read_bytes()


# Numba's cache knows a kernel by its name and its own file, and would miss a change in a callee's.
# Two versions of Numba, or two kinds of processor, that share a cache can mix up their entries.
_SOURCES = b"".join(_sources(resources.files("eegrec.kernels")))
_MAKER = numba.__version__, numba.config.CPU_NAME, numba.config.CPU_FEATURES, get_host_cpu_name()
_STAMP = hashlib.sha256(_SOURCES + repr((_MAKER, get_host_cpu_features())).encode()).hexdigest()[:8]


def has(feature: str) -> bool:
    """Whether kernels are compiled for a processor with this feature, as LLVM names it."""
    chosen = numba.config.CPU_FEATURES
    return f"+{feature}" in (get_host_cpu_features() if chosen is None else chosen).split(",")


def _with_a_safe_cache(compiled: Kernel) -> Kernel:
    """Mend two faults of Numba's cache, which has no public hook.

    It numbers a kernel's variants as they are saved, and takes no lock, so two processes that save
    at once can give one's code the other's number. And a damaged file fails every later use.
    """
    cache: Any = getattr(compiled, "_cache", None)
    if not getattr(cache, "cache_path", None):
        return compiled
    load, save = cache.load_overload, cache.save_overload

    def load_or_miss(*arguments: Any) -> Any:
        with suppress(Exception):  # a damaged pickle fails in many ways
            return load(*arguments)
        return None

    def save_alone(*arguments: Any) -> None:
        from filelock import FileLock

        # A full disk, or a lock that is not to be had, only costs compiling again.
        with suppress(OSError), FileLock(f"{cache.cache_path}/saving.lock", timeout=10):
            try:
                save(*arguments)
            except (EOFError, pickle.UnpicklingError, ValueError):  # its index is damaged
                cache.flush()
                save(*arguments)

    cache.load_overload, cache.save_overload = load_or_miss, save_alone
    return compiled


def _compiled(function: Kernel, **options: Any) -> Kernel:
    """Kernels are serial and release the GIL: Dask supplies the parallelism.

    The cache lies beside the source or, if that is read-only, in the user's cache folder.
    """
    function.__qualname__ += f"_{_STAMP}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return _with_a_safe_cache(numba.njit(cache=True, **options)(function))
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
    """Like `bare`, but compiled only into the kernels that call it, even where LLVM would not."""
    options = {"_nrt": False, "forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return register_jitable(**options)(function)
