"""Exact, fast recurrence quantification of EEG cohorts on xarray, Zarr and Dask.

The names in `__all__` are the whole public interface. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eegrec._version import __version__
from eegrec.errors import InputError

if TYPE_CHECKING:
    import eegrec.plot as plot
    from eegrec.analyses.waveforms.learning.bag import BagOfWaves
    from eegrec.analyses.waveforms.learning.kmeans import ShiftInvariantKMeans
    from eegrec.commands.compare import compare
    from eegrec.commands.predict import predict
    from eegrec.commands.run import run
    from eegrec.commands.validate import validate
    from eegrec.features.combined import cross_rqa, joint_rqa, multichannel_rqa
    from eegrec.features.families.aperiodic import aperiodic
    from eegrec.features.families.bandpower import band_power
    from eegrec.features.families.complexity import complexity
    from eegrec.features.families.connectivity import recurrence_connectivity
    from eegrec.features.families.coupling import coupling
    from eegrec.features.families.covariance import covariance
    from eegrec.features.families.embedding import estimate_embedding
    from eegrec.features.families.lag_spectrum import lag_spectrum
    from eegrec.features.families.network import recurrence_network
    from eegrec.features.families.profile import recurrence_profile
    from eegrec.features.families.rqa import rqa
    from eegrec.features.families.significance import rqa_significance
    from eegrec.features.families.spectrum import recurrence_spectrum
    from eegrec.features.matrices import (
        distance_matrix,
        line_histograms,
        matrix_rqa,
        recurrence_matrix,
    )
    from eegrec.features.own.decorator import feature
    from eegrec.features.signal_quality import quality
    from eegrec.features.states import Delay, Stft
    from eegrec.features.thresholds import Neighbours, Radius, Rate, StdFraction
    from eegrec.features.transformer import FeatureTransformer
    from eegrec.recordings.labelled import read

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
    "aperiodic",
    "band_power",
    "compare",
    "complexity",
    "coupling",
    "covariance",
    "cross_rqa",
    "distance_matrix",
    "estimate_embedding",
    "feature",
    "joint_rqa",
    "lag_spectrum",
    "line_histograms",
    "matrix_rqa",
    "multichannel_rqa",
    "plot",
    "predict",
    "quality",
    "read",
    "recurrence_connectivity",
    "recurrence_matrix",
    "recurrence_network",
    "recurrence_profile",
    "recurrence_spectrum",
    "rqa",
    "rqa_significance",
    "run",
    "validate",
]

_HOMES = {
    "features.families.aperiodic": ["aperiodic"],
    "features.families.coupling": ["coupling"],
    "features.families.covariance": ["covariance"],
    "features.families.network": ["recurrence_network"],
    "features.families.profile": ["recurrence_profile"],
    "features.families.bandpower": ["band_power"],
    "features.combined": ["cross_rqa", "joint_rqa", "multichannel_rqa"],
    "features.families.complexity": ["complexity"],
    "features.families.connectivity": ["recurrence_connectivity"],
    "features.families.embedding": ["estimate_embedding"],
    "features.families.lag_spectrum": ["lag_spectrum"],
    "features.families.spectrum": ["recurrence_spectrum"],
    "features.matrices": ["distance_matrix", "line_histograms", "matrix_rqa", "recurrence_matrix"],
    "features.families.rqa": ["rqa"],
    "features.families.significance": ["rqa_significance"],
    "features.own.decorator": ["feature"],
    "features.signal_quality": ["quality"],
    "features.states": ["Delay", "Stft"],
    "features.thresholds": ["Neighbours", "Radius", "Rate", "StdFraction"],
    "features.transformer": ["FeatureTransformer"],
    "commands.compare": ["compare"],
    "commands.predict": ["predict"],
    "commands.validate": ["validate"],
    "commands.run": ["run"],
    "recordings.labelled": ["read"],
    "analyses.waveforms.learning.bag": ["BagOfWaves"],
    "analyses.waveforms.learning.kmeans": ["ShiftInvariantKMeans"],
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
