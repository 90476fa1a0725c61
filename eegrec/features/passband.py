"""The frequencies that filters have left in a signal, and the default ranges that keep to them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import xarray as xr

from eegrec.errors import InputError
from eegrec.features.family import Family
from eegrec.recordings.labelled import read

TOP = 40.0  # Hz. Hum at 50 Hz leaks under this through neither a band filter nor a short window
USUAL_BANDS = {
    "delta": [2.0, 4.0],
    "theta": [4.0, 8.0],
    "alpha": [8.0, 13.0],
    "beta": [13.0, 30.0],
    "gamma": [30.0, TOP],
}
_UNDER_ALIASING = 0.4  # of the sampling rate: above this, the filter against aliasing sets in
_NOTCH = 1.0  # Hz on either side
_NARROWEST = 2.0  # Hz


class Passband(NamedTuple):
    """The range in Hz that the known filters pass, and the notches in it."""

    low: float = 0.0
    high: float = math.inf
    notches: tuple[float, ...] = ()

    @classmethod
    def of_rate(cls, sfreq: float | None) -> "Passband":
        return cls(high=round(_UNDER_ALIASING * sfreq, 9)) if sfreq else cls()

    @classmethod
    def of_signal(cls, signal: xr.DataArray) -> "Passband":
        """Take the filters from the attributes that `read_mne` sets."""
        return cls(signal.attrs.get("highpass") or 0.0, signal.attrs.get("lowpass") or math.inf)

    def overlap(self, other: "Passband") -> "Passband":
        return Passband(
            max(self.low, other.low), min(self.high, other.high), self.notches + other.notches
        )

    def clipped(self, edges: Sequence[float]) -> list[float] | None:
        """Give the part of a range that is passed, or None if too little is.

        Of a range that holds a notch, the side with more octaves is kept.
        """
        low, high = max(edges[0], self.low), min(edges[1], self.high)
        for notch in sorted(self.notches):
            if low - _NOTCH < notch < high + _NOTCH:
                below = notch**2 >= low * high
                low, high = (low, notch - _NOTCH) if below else (notch + _NOTCH, high)
        return [float(low), float(high)] if high - low >= _NARROWEST else None

    def default_frequencies(self, edges: Sequence[float]) -> list[float]:
        if clipped := self.clipped(edges):
            return clipped
        raise _nothing_left("frequencies", *edges)

    def default_bands(self) -> dict[str, list[float]]:
        """Clip the usual bands, and leave out those of which too little is passed."""
        bands = {name: self.clipped(edges) for name, edges in USUAL_BANDS.items()}
        if not any(bands.values()):
            raise _nothing_left("bands", USUAL_BANDS["delta"][0], TOP)
        return {name: edges for name, edges in bands.items() if edges}


def _nothing_left(key: str, low: float, high: float) -> InputError:
    return InputError(
        f"the filters and the sampling rate leave too little of {low:g}–{high:g} Hz, where the "
        f"default {key} lie; state the {key}"
    )


class PassbandFamily(Family):
    """A family whose default ranges keep to the passband. A range that is stated stays as it is."""

    _passband: Passband = Passband()

    def passband(self, sfreq: float | None = None) -> Passband:
        return self._passband.overlap(Passband.of_rate(sfreq))


def within(family: Family, passband: Passband) -> Family:
    """Give the family as it applies to signals that were filtered to this passband."""
    if not isinstance(family, PassbandFamily) or passband == Passband():
        return family
    narrowed = family.model_copy()
    narrowed._passband = family._passband.overlap(passband)
    return narrowed


def read_mne(instance: Any) -> xr.DataArray:
    """Read a Raw, Epochs or a list of Epochs, with the edges of its filters as attributes."""
    infos = [part.info for part in (instance if isinstance(instance, list | tuple) else [instance])]
    return read(instance).assign_attrs(
        highpass=max(info["highpass"] or 0.0 for info in infos),
        lowpass=min(info["lowpass"] or math.inf for info in infos),
    )
