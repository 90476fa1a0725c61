"""Hints to the allocator and the garbage collector, which change no result but save time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


def reuse_large_blocks() -> None:
    """Once glibc has seen a block this large freed, it keeps smaller ones for their next use.

    Until then it maps each array of a few megabytes anew, and the page faults can cost a third as
    much as the work on it.
    """
    np.empty(31 * 2**20, np.uint8)


@contextmanager
def without_collecting() -> Iterator[None]:
    """For work that makes millions of objects, as importing and compiling do."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def aligned(count: int, dtype: np.dtype[Any], at: int = 0) -> np.ndarray[Any, Any]:
    """An empty array whose element `at` starts a cache line, where vectors load and store best."""
    spare = np.empty(count + 64, dtype)
    skipped = (-spare.ctypes.data // dtype.itemsize - at) % 64
    return spare[skipped : skipped + count]
