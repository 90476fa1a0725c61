"""Make the allocator reuse large arrays."""

import numpy as np


def reuse_large_blocks() -> None:
    """Once glibc has seen a block this large freed, it keeps smaller ones for their next use.

    Until then it maps each array of a few megabytes anew, and the page faults can cost a third as
    much as the work on it.
    """
    np.empty(31 * 2**20, np.uint8)
