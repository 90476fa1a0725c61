"""Distances that are equal but for the rounding of float64, which must share their fate.

What single precision does to a quantised signal is undone before, in `signal.grid`.
"""

from eegrec.kernels.matrix.distances import MAXIMUM, total_of
from eegrec.kernels.simd.compiler import Array, inlined, kernel

_TIED = 2.0**-36  # of the radius: far more than rounding, and far less than distances lie apart
_NEGLIGIBLE = 1e-9  # of a typical distance
_PROBES = 15


@inlined
def below_ties(radius: float) -> float:
    """The limit that the distances under `radius` are under, but none that ties with it."""
    return radius * (1 - _TIED)


@kernel
def ties_with_zero(states: Array, radius: float) -> bool:
    """Whether the radius is mere rounding, as that among the cycles of an exact sine is."""
    count, far = len(states), 0
    for k in range(_PROBES):
        i = k * count // _PROBES
        far += radius < _NEGLIGIBLE * total_of(states, i, (i + k + 1) % count, MAXIMUM)
    return radius == 0 or 2 * far > _PROBES
