"""Exact, fast recurrence quantification of EEG cohorts on xarray, Zarr and Dask.

The names in `__all__` are the whole public interface. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eegrec._version import __version__
from eegrec.errors import InputError

if TYPE_CHECKING:
    from eegrec.features.bandpower import band_power
    from eegrec.features.rqa import rqa
    from eegrec.features.states import Delay, Stft
    from eegrec.features.thresholds import Radius, Rate
    from eegrec.pipeline.run import run
    from eegrec.recordings.labelled import read

__all__ = [
    "Delay",
    "InputError",
    "Radius",
    "Rate",
    "Stft",
    "__version__",
    "band_power",
    "read",
    "rqa",
    "run",
]

_HOMES = {
    "Delay": "features.states",
    "Radius": "features.thresholds",
    "Rate": "features.thresholds",
    "Stft": "features.states",
    "band_power": "features.bandpower",
    "read": "recordings.labelled",
    "rqa": "features.rqa",
    "run": "pipeline.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'eegrec' has no attribute {name!r}")
    return getattr(import_module(f"eegrec.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
