"""Where arrays lie in memory, which decides how fast the kernels get at them."""

from typing import Any

import numpy as np


def reuse_large_blocks() -> None:
    """Once glibc has seen a block this large freed, it keeps smaller ones for their next use.

    Until then it maps each array of a few megabytes anew, and the page faults can cost a third as
    much as the work on it.
    """
    np.empty(31 * 2**20, np.uint8)


def aligned(count: int, dtype: np.dtype[Any], at: int = 0) -> np.ndarray[Any, Any]:
    """An empty array whose element `at` starts a cache line, where vectors load and store best."""
    spare = np.empty(count + 64, dtype)
    skipped = (-spare.ctypes.data // dtype.itemsize - at) % 64
    return spare[skipped : skipped + count]
