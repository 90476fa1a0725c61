"""Zbilut and Marwan's spectrum: the Fourier transform of the recurrence rate by lag."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from eegrec.errors import InputError
from eegrec.features.family import NO_LINES, TOO_SHORT, Extractor, Undefined
from eegrec.features.lazy import apply
from eegrec.features.recurrence import Plotter, Recurrence
from eegrec.features.states import Series, Stft
from eegrec.settings import Length


def lag_spectrum(
    x: Any,
    *,
    window: int | str | None = None,
    step: int | str | None = None,
    sfreq: float | None = None,
    **options: Any,
) -> xr.DataArray:
    """The amplitude spectrum of the recurrence rate by lag, along `frequency`; lazy if `x` is.

    The options are `states`, `threshold`, `metric`, `scale`, `bands`, `window` and `step`, as in
    `rqa`, and `max_lag`: the lags below this length are used, by default those of half the states.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> sine = np.sin(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> options = {"states": eegrec.Delay(2, 6), "threshold": eegrec.Rate(0.2), "max_lag": "1s"}
    >>> eegrec.lag_spectrum(sine, sfreq=250, **options).idxmax().item()
    10.0
    """
    return apply(LagSpectrum.of_arguments(**options), x, sfreq, window, step)


class LagSpectrum(Recurrence):
    citations = Recurrence.citations | {
        "Zbilut and Marwan 2008": "Zbilut JP, Marwan N (2008). The Wiener–Khinchin theorem and "
        "recurrence quantification. Phys. Lett. A 372, 6622–6626. "
        "doi:10.1016/j.physleta.2008.09.027"
    }
    family: str = "lag_spectrum"
    max_lag: Length | None = None

    @property
    def quantity(self) -> str:
        return "Amplitude of the rate by lag"

    def describe(self) -> str:
        return self.describe_as(
            "the spectrum (Zbilut and Marwan 2008) of the recurrence rate by lag"
        )

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        if sfreq is None:
            raise InputError("a spectrum needs the sampling rate; pass sfreq=")
        plotter = Plotter(self, sfreq)
        hop = int(plotter.states.hop) if isinstance(plotter.states, Stft) else 1
        lags = plotter.lags(self.max_lag) if self.max_lag else plotter.most_states(length) // 2
        lags = max(lags, 2)
        labels = {**plotter.sweeps, "frequency": np.fft.rfftfreq(lags, hop / sfreq).tolist()}

        def measure(series: Series) -> Series:
            from eegrec.kernels.quantify.measures import lag_rates

            spectra = []
            for plot, radius, *_ in plotter.plots([series]):
                if plot.rows < lags:
                    raise Undefined(TOO_SHORT)
                rates = lag_rates(plot, np.arange(lags)) if radius else np.full(lags, np.nan)
                spectra.append(2 * np.abs(np.fft.rfft(rates - rates.mean())) / lags)
            return np.reshape(spectra, [len(each) for each in labels.values()])

        return Extractor(
            measure=measure,
            labels=labels,
            settings=plotter.settings() | {"max_lag": lags * hop, "sfreq": sfreq},
            shortest=max(
                plotter.shortest, *(each._shortest(lags) for each in plotter.states._variants())
            ),
            undefined=NO_LINES,
            check_length=plotter.check_length,
        )
