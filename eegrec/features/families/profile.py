"""The diagonal profile: the recurrence rate at each signed lag."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from eegrec.features.combined import apply_combined, warn_unused
from eegrec.features.families.rqa import COUNTING, Rqa
from eegrec.features.family import TOO_SHORT, Extractor
from eegrec.features.recurrence import Plotter
from eegrec.features.states import Series
from eegrec.settings import Length


def recurrence_profile(
    x: Any, y: Any = None, *, max_lag: int | str, **options: Any
) -> xr.DataArray:
    """The recurrence rate along `lag`, in samples from −`max_lag` to `max_lag`; lazy if `x` is.

    At a positive lag, `y` repeats what `x` did that much earlier. The options are those of
    `recurrence_matrix`, with `window` and `step`.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> x = np.random.default_rng(0).normal(size=500)
    >>> options = {"states": eegrec.Delay(2), "threshold": eegrec.Rate(0.05), "max_lag": 20}
    >>> int(eegrec.recurrence_profile(x, np.roll(x, 7), **options).idxmax())
    7
    """
    warn_unused(options, COUNTING)
    return apply_combined(Profile, x, y, options | {"max_lag": max_lag})


class Profile(Rqa):
    family: str = "recurrence_profile"
    max_lag: Length

    def describe(self) -> str:
        return self.describe_as(f"the {self.combine or 'own'} recurrence rate by signed lag")

    def spreads(self, sfreq: float, length: int) -> bool:
        return False

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        plotter = Plotter(self, sfreq, self.combine)
        hop = int(getattr(plotter.states, "hop", 1))
        most = plotter.lags(self.max_lag)

        def measure(signals: list[Series]) -> Series:
            from eegrec.kernels.quantify.measures import signed_lag_rates

            return np.array(
                [
                    signed_lag_rates(plot, most) if radius else np.full(2 * most + 1, np.nan)
                    for plot, radius, *_ in plotter.plots(signals)
                ]
            )

        labels = {**plotter.sweeps, "lag": list(range(-most * hop, most * hop + 1, hop))}
        found = self.extractor(plotter, measure, labels, channels)
        return replace(
            found, undefined=TOO_SHORT, settings=found.settings | {"max_lag": most * hop}
        )
