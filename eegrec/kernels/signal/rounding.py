"""The grid to which a file has rounded its samples."""

import numpy as np

from eegrec.kernels.simd.compiler import Array

MOST_TIES = 0.25
"""If more samples than this equal their neighbours, the grid hides how the signal moves."""
_SLACK = 0.05  # of a step


def grid_step(signal: Array) -> float:
    """Give the step between the values that the samples take, or 0 if they lie on no grid."""
    gaps = np.diff(np.sort(signal))
    steps = gaps[gaps > 0]
    if not 0 < len(steps) < len(gaps):  # without ties, a grid is too fine to matter
        return 0.0
    # The wide gaps of the tails are left out, since they multiply the error of the least.
    multiples = steps[steps <= np.median(steps)] / steps.min()
    on_grid = np.abs(multiples - multiples.round()).max() < _SLACK
    return float(steps.min()) if on_grid else 0.0
