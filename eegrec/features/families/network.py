"""Recurrence networks: the states as nodes, and their recurrences as links."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from eegrec.features.family import Extractor
from eegrec.features.lazy import apply
from eegrec.features.recurrence import Plotter, Recurrence
from eegrec.features.states import NO_ESTIMATE, Series
from eegrec.settings import some_of

MEASURES = ("transitivity", "clustering", "assortativity", "path_length")


def recurrence_network(
    x: Any,
    *,
    window: int | str | None = None,
    step: int | str | None = None,
    sfreq: float | None = None,
    **options: Any,
) -> xr.DataArray:
    """Transitivity, clustering, assortativity and mean path length; lazy if `x` is.

    The options are `states`, `threshold`, `metric`, `scale`, `bands`, `window` and `step`, as in
    `rqa`; `measures`, of which `path_length` costs by far the most; and `theiler` (1): states with
    |i − j| below it are not linked.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> line = np.random.default_rng(0).random(2000)
    >>> f = eegrec.recurrence_network(line, states=eegrec.Delay(1), threshold=eegrec.Rate(0.02))
    >>> f.sel(measure="transitivity").round(2).item()
    0.75
    """
    return apply(Network.of_arguments(**options), x, sfreq, window, step)


class Network(Recurrence):
    citations = Recurrence.citations | {
        "Donner et al. 2010": "Donner RV, Zou Y, Donges JF, Marwan N, Kurths J (2010). New J. "
        "Phys. 12, 033025."
    }
    family: str = "recurrence_network"
    measures: Annotated[list[str], some_of("measure", *MEASURES), Field(min_length=1)] = [*MEASURES]
    theiler: int = Field(default=1, ge=0, le=2**31)

    def describe(self) -> str:
        return self.describe_as("measures (Donner et al. 2010) of the network of the recurrences")

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        plotter = Plotter(self, sfreq)
        labels = {**plotter.sweeps, "measure": self.measures}

        def measure(series: Series) -> Series:
            from eegrec.kernels.quantify.network import network_measures

            each = (
                network_measures(m.plot, self.measures, self.theiler)
                for m in plotter.plots([series])
            )
            rows = [[values[name] for name in self.measures] for values in each]
            return np.reshape(rows, [len(own) for own in labels.values()])

        return Extractor(
            measure, labels, plotter.settings(), plotter.shortest, NO_ESTIMATE, plotter.check_length
        )
