"""The report's figures. Each function gives a Matplotlib `Figure`; none shows or saves it."""

from eegrec.analyses.audit.figures import flow
from eegrec.analyses.contrast.figures import mean_spectrum, time_frequency
from eegrec.analyses.models.showing.feature_figures import effects, histograms, umap
from eegrec.analyses.models.showing.model_figures import (
    accuracy,
    confusion,
    electrodes,
    projection,
    rfe,
    roc,
    weights,
)
from eegrec.analyses.models.showing.question_figures import scatter
from eegrec.analyses.statistics.figures import differences, subjects
from eegrec.analyses.waveforms.figures import occurrences, waveforms
from eegrec.figures.scalp import scalp
from eegrec.figures.signals import recurrence, spectra

__all__ = [
    "accuracy",
    "confusion",
    "differences",
    "effects",
    "electrodes",
    "flow",
    "histograms",
    "mean_spectrum",
    "occurrences",
    "projection",
    "recurrence",
    "rfe",
    "roc",
    "scalp",
    "scatter",
    "spectra",
    "subjects",
    "time_frequency",
    "umap",
    "waveforms",
    "weights",
]
