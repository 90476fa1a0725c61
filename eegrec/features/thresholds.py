"""The rules that decide which states count as recurrent."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError


def _within(value: Any, limit: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < limit


@dataclass(frozen=True)
class Radius:
    """States recur if their distance is below `radius`, in the units of the states."""

    radius: float

    def __post_init__(self) -> None:
        if not _within(self.radius, math.inf):
            raise InputError(f"radius must be a positive number, not {self.radius!r}")
        object.__setattr__(self, "radius", float(self.radius))

    def _matrix(self, states: NDArray[np.float64]) -> tuple[NDArray[np.uint64], float]:
        from eegrec.kernels.recurrence import at_radius

        return at_radius(states, self.radius), self.radius


@dataclass(frozen=True)
class Rate:
    """The radius is element floor(rate·(N² − 1)) of all N² sorted distances, exactly.

    Ties can leave the recurrence rate below `rate`; the measure `RR` says what was reached.
    """

    rate: float

    def __post_init__(self) -> None:
        if not _within(self.rate, 1):
            raise InputError(f"rate must lie between 0 and 1 (0.04 for 4 %), not {self.rate!r}")
        object.__setattr__(self, "rate", float(self.rate))

    def _matrix(self, states: NDArray[np.float64]) -> tuple[NDArray[np.uint64], float]:
        from eegrec.kernels.recurrence import at_rate

        return at_rate(states, self.rate)
