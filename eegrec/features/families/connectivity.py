"""Connectivity: how often two channels recur at the same moments."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from eegrec.errors import InputError
from eegrec.features.doubts import collected
from eegrec.features.extractors import PairExtractor
from eegrec.features.family import NO_LINES, Extractor
from eegrec.features.lazy import apply
from eegrec.features.recurrence import Plotter, Recurrence
from eegrec.settings import some_of

MEASURES = "JRR", "overlap", "log_overlap"
_MOST_BYTES = 2**32


def recurrence_connectivity(
    x: Any,
    *,
    window: int | str | None = None,
    step: int | str | None = None,
    sfreq: float | None = None,
    **options: Any,
) -> xr.DataArray:
    """Joint recurrence of every two channels, along `channel` and `other_channel`; lazy if `x` is.

    The measure `JRR` is the share of cells in which both recur. `overlap` divides it by the
    geometric mean of their recurrence rates: it is 1 for equal matrices. For independent white
    noises it is about the recurrence rate, and for short and smooth signals more. Its base-10
    logarithm suits linear models better, and is given if `measures` names `log_overlap`. The other
    options are `states`, `threshold`, `metric`, `scale`, `bands`, `window` and `step`, as in `rqa`,
    and `theiler` (1): cells with |i − j| below it are left out.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> x = np.random.default_rng(0).normal(size=(2, 500))[[0, 0, 1]]
    >>> c = eegrec.recurrence_connectivity(x, states=eegrec.Delay(2), threshold=eegrec.Rate(0.1))
    >>> c.sel(measure="overlap")[0].values.round(1).tolist()
    [1.0, 1.0, 0.1]
    """
    return apply(Connectivity.of_arguments(**options), x, sfreq, window, step)


class Connectivity(Recurrence):
    meanings = dict.fromkeys(
        MEASURES, "two channels often return to earlier states at the same moments"
    )
    family: str = "connectivity"
    measures: Annotated[list[str], some_of("measure", *MEASURES), Field(min_length=1)] | None = None
    theiler: int = Field(default=1, ge=0, le=2**31)

    @property
    def across_channels(self) -> bool:
        return True

    @property
    def gist(self) -> str:
        return "joint recurrence between channels" + self._in_bands

    def describe(self) -> str:
        return self.describe_as("joint recurrence between channels")

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        plotter, names = Plotter(self, sfreq), self.measures or [*MEASURES[:2]]

        def measure(signals: Any) -> NDArray[np.float64]:
            from eegrec.kernels.quantify.joint_rates import joint_rates

            found, (signals, slack) = [], plotter.without_rounding(signals)
            for states, prepared in plotter.embeddings(signals):
                with collected():  # one channel's radius says nothing of the others' status
                    made = [list(plotter.at_each_threshold(states, [s], slack)) for s in prepared]
                for each in zip(*made, strict=True):
                    rates = joint_rates([plot for plot, *_ in each], self.theiler)
                    empty = [not radius for _, radius, *_ in each]
                    rates[empty] = rates[:, empty] = np.nan
                    found.append(_of_rates(rates, each[0].plot.rows, names))
            return np.stack(found, axis=2)

        def check_length(length: int) -> None:
            plotter.check_length(length)
            held = (
                len(channels)
                * len(self.threshold._variants())
                * plotter.most_states(length) ** 2
                / 8
            )
            if held > _MOST_BYTES:
                raise InputError(
                    f"the matrices of {len(channels)} channels would take {held / 1e9:,.0f} GB; "
                    "analyse shorter segments or fewer channels"
                )

        return PairExtractor(
            measure=measure,
            labels={
                "other_channel": list(channels),
                **plotter.sweeps,
                "measure": names,
            },
            settings=plotter.settings(),
            shortest=plotter.shortest,
            undefined=NO_LINES,
            check_length=check_length,
            rows=list(channels),
        )


def _of_rates(rates: NDArray[np.float64], states: int, names: list[str]) -> NDArray[np.float64]:
    """For the logarithm, two channels that share no cell count as sharing one."""
    own = np.sqrt(np.where(rates.diagonal() > 0, rates.diagonal(), np.nan))
    both = np.outer(own, own)
    values = rates, rates / both, np.log10(np.maximum(rates, states**-2.0) / both)
    return np.stack([values[MEASURES.index(name)] for name in names], axis=-1)
