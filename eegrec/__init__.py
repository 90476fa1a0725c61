"""Exact, fast recurrence quantification of EEG cohorts on xarray, Zarr and Dask.

The names in `__all__` are the whole public interface. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eegrec._version import __version__
from eegrec.errors import InputError

if TYPE_CHECKING:
    import eegrec.plot as plot
    from eegrec.features.bandpower import band_power
    from eegrec.features.combined import cross_rqa, joint_rqa, multichannel_rqa
    from eegrec.features.complexity import complexity
    from eegrec.features.connectivity import recurrence_connectivity
    from eegrec.features.embedding import estimate_embedding
    from eegrec.features.lags import lag_spectrum
    from eegrec.features.matrices import line_histograms, recurrence_matrix
    from eegrec.features.rqa import rqa
    from eegrec.features.significance import rqa_significance
    from eegrec.features.spectrum import recurrence_spectrum
    from eegrec.features.states import Delay, Stft
    from eegrec.features.thresholds import Neighbours, Radius, Rate, StdFraction
    from eegrec.features.transformer import FeatureTransformer
    from eegrec.pipeline.predict import predict
    from eegrec.pipeline.run import run
    from eegrec.recordings.labelled import read
    from eegrec.waveforms.bag import BagOfWaves
    from eegrec.waveforms.kmeans import ShiftInvariantKMeans

__all__ = [
    "BagOfWaves",
    "Delay",
    "FeatureTransformer",
    "InputError",
    "Neighbours",
    "Radius",
    "Rate",
    "ShiftInvariantKMeans",
    "StdFraction",
    "Stft",
    "__version__",
    "band_power",
    "complexity",
    "cross_rqa",
    "estimate_embedding",
    "joint_rqa",
    "lag_spectrum",
    "line_histograms",
    "multichannel_rqa",
    "plot",
    "predict",
    "read",
    "recurrence_connectivity",
    "recurrence_matrix",
    "recurrence_spectrum",
    "rqa",
    "rqa_significance",
    "run",
]

_HOMES = {
    "features.bandpower": ["band_power"],
    "features.combined": ["cross_rqa", "joint_rqa", "multichannel_rqa"],
    "features.complexity": ["complexity"],
    "features.connectivity": ["recurrence_connectivity"],
    "features.embedding": ["estimate_embedding"],
    "features.lags": ["lag_spectrum"],
    "features.spectrum": ["recurrence_spectrum"],
    "features.matrices": ["line_histograms", "recurrence_matrix"],
    "features.rqa": ["rqa"],
    "features.significance": ["rqa_significance"],
    "features.states": ["Delay", "Stft"],
    "features.thresholds": ["Neighbours", "Radius", "Rate", "StdFraction"],
    "features.transformer": ["FeatureTransformer"],
    "pipeline.predict": ["predict"],
    "pipeline.run": ["run"],
    "recordings.labelled": ["read"],
    "waveforms.bag": ["BagOfWaves"],
    "waveforms.kmeans": ["ShiftInvariantKMeans"],
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("eegrec.plot")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"eegrec.{module}"), name)
    raise AttributeError(f"module 'eegrec' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
