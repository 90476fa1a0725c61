"""Nonlinear measures beside RQA: sample entropy, DFA, Hurst and the correlation dimension."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from eegrec.errors import InputError
from eegrec.features.family import Extractor, Family
from eegrec.features.lazy import apply
from eegrec.features.recurrence import MOST_STATES
from eegrec.features.states import NO_ESTIMATE, Series
from eegrec.messages import in_words
from eegrec.settings import Length, samples, some_of

MEASURES = ("SampEn", "DFA", "Hurst", "D2")
_SHORTEST = 100  # samples: fewer give the exponents too few sizes of box
_ALGORITHM = 1  # raise it when stored values would change


def complexity(
    x: Any,
    *,
    measures: Sequence[str] | None = None,
    entropy_dim: int = 2,
    tolerance: float = 0.2,
    dim: int = 5,
    delay: int | str = 1,
    radii: Sequence[float] = (0.1, 0.5),
    theiler: int | None = None,
    sfreq: float | None = None,
) -> xr.DataArray:
    """Sample entropy, the DFA and Hurst exponents and the correlation dimension; lazy if `x` is.

    Parameters
    ----------
    x
        A DataArray with a `time` dimension, an array with time last, or an MNE Raw or Epochs.
    measures
        By default SampEn, DFA, Hurst and D2.
    entropy_dim, tolerance
        For SampEn: the length of the stretches, and how near they must be, in standard deviations.
    dim, delay, radii, theiler
        For D2: the delay states; the range of the fit, in standard deviations; and the least
        |i − j| of a pair, by default so that its two states do not overlap in time.
    sfreq
        The sampling rate in Hz, if `delay` is a time and `x` does not carry it.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> walk = np.random.default_rng(0).normal(size=5000).cumsum()
    >>> round(eegrec.complexity(walk, measures="DFA").item(), 1)
    1.5
    """
    family = Complexity.of_arguments(
        measures=measures,
        entropy_dim=entropy_dim,
        tolerance=tolerance,
        dim=dim,
        delay=delay,
        radii=radii,
        theiler=theiler,
    )
    return apply(family, x, sfreq)


class Complexity(Family):
    cost_power = 2
    family: str = "complexity"
    measures: Annotated[list[str], some_of("measure", *MEASURES), Field(min_length=1)] = list(
        MEASURES
    )
    entropy_dim: int = Field(default=2, ge=1)
    tolerance: float = Field(default=0.2, gt=0)
    dim: int = Field(default=5, ge=1)
    delay: Length = 1
    radii: list[float] = Field(default=[0.1, 0.5], min_length=2, max_length=2)
    theiler: int | None = Field(default=None, ge=1, le=2**31)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < 1.1 * self.radii[0] <= self.radii[1]:
            raise InputError(f"radii {self.radii} must run from above 0 to at least 10 % more")
        return self

    def describe(self) -> str:
        return in_words(self.measures)

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        delay = samples(self.delay, sfreq, "delay")
        reach = (self.dim - 1) * delay
        theiler = self.theiler or reach + 1

        def measure(series: Series) -> Series:
            from eegrec.kernels.signal import complexity as kernels
            from eegrec.kernels.signal.states import delay_states

            spread = float(series.std())
            low, high = (share * spread for share in self.radii)
            functions: dict[str, Callable[[], float]] = {
                "SampEn": lambda: kernels.sample_entropy(
                    series, self.entropy_dim, self.tolerance * spread
                ),
                "DFA": lambda: kernels.fluctuation_exponent(series),
                "Hurst": lambda: kernels.hurst_exponent(series),
                "D2": lambda: kernels.correlation_dimension(
                    delay_states(series, self.dim, delay), low, high, theiler
                ),
            }
            return np.array([functions[name]() for name in self.measures])

        def check_length(length: int) -> None:
            if length > MOST_STATES and {"SampEn", "D2"} & set(self.measures):
                raise InputError(
                    f"SampEn and D2 take at most {MOST_STATES:,} samples, not {length:,}; analyse "
                    "shorter segments"
                )

        return Extractor(
            measure=measure,
            labels={"measure": self.measures},
            settings={
                **self.model_dump(),
                "delay": delay,
                "theiler": theiler,
                "algorithm": _ALGORITHM,
            },
            shortest=max(
                _SHORTEST, self.entropy_dim + 2, (reach + theiler + 1) * ("D2" in self.measures)
            ),
            undefined=NO_ESTIMATE,
            check_length=check_length,
        )
