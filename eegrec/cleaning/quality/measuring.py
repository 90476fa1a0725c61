"""One recording's quality, as the variables that `eegrec.quality` and quality.zarr share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegrec.cleaning.quality.faults import artefact_time, judge, mains_of, rate
from eegrec.cleaning.quality.figures import Figures, figures_of
from eegrec.cleaning.quality.windows import HIGHEST, Array, Windows

MISSING = "missing"  # the fault of a channel that a recording lacks, or marks as bad
FREQUENCIES = np.arange(1.0, HIGHEST + 1)

_NUMBERS = ("amplitude", "flat", "clipped", "hum", "noise", "agreement", "artefact_share")
VARIABLES: dict[str, tuple[tuple[str, ...], Any]] = {
    "fault": (("channel",), MISSING),
    **dict.fromkeys(_NUMBERS, (("channel",), np.nan)),
    "bridged_to": (("channel",), ""),
    "spectrum": (("channel", "frequency"), np.nan),
    "mains": ((), np.nan),
    "rating": ((), ""),
    "unjudged": ((), ""),
}
"""Each one's dimensions, and its value where nothing was measured."""

Values = dict[str, Any]


def measure(
    windows: Windows, hertz: Array, names: Sequence[str], intracranial: bool
) -> tuple[Values, Figures]:
    figures = figures_of(windows, hertz)
    (faults, unjudged), (mains, hum) = judge(figures, intracranial), mains_of(figures)
    values = {
        **{name: getattr(figures, name) for name in _NUMBERS if name in Figures._fields},
        "fault": faults,
        "hum": hum,
        "artefact_share": figures.artefact.mean(axis=0),
        "bridged_to": np.where(faults == "bridged", np.array(names, object)[figures.nearest], ""),
        "spectrum": on_grid(windows.power.mean(axis=0), hertz),
        "mains": mains,
        "rating": rate(faults, artefact_time(figures, faults)),
        "unjudged": unjudged,
    }
    return values, figures


def on_grid(spectra: Array, hertz: Array) -> Array:
    """At the `FREQUENCIES`, with NaN at those that were not measured."""
    rows = [np.interp(FREQUENCIES, hertz.round(), row, np.nan, np.nan) for row in spectra]
    return np.reshape(rows, (-1, len(FREQUENCIES)))


def blank(channels: int) -> Values:
    sizes = {"channel": channels, "frequency": len(FREQUENCIES)}
    return {
        name: np.full(
            [sizes[dim] for dim in dims], fill, object if isinstance(fill, str) else float
        )
        for name, (dims, fill) in VARIABLES.items()
    }


def too_short(channels: int) -> Values:
    return blank(channels) | {
        "fault": np.full(channels, "", object),
        "unjudged": "it is too short to be judged",
    }


def spread_out(values: Values, rows: Sequence[int], channels: int) -> Values:
    """The values of some `rows`, among that many channels."""
    every = blank(channels)
    for name, (dims, _) in VARIABLES.items():
        if dims:
            every[name][list(rows)] = values[name]
        else:
            every[name] = np.asarray(values[name]).item()
    return every
