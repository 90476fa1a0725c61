"""The report's figures. Each function gives a Matplotlib `Figure`; none shows or saves it."""

from eegrec.report.features import effects, histograms, umap
from eegrec.report.models import accuracy, confusion, electrodes, projection, rfe, weights
from eegrec.report.scalp import scalp
from eegrec.report.signals import recurrence, spectra
from eegrec.report.spectra import mean_spectrum, time_frequency
from eegrec.report.waveforms import occurrences, waveforms

__all__ = [
    "accuracy",
    "confusion",
    "effects",
    "electrodes",
    "histograms",
    "mean_spectrum",
    "occurrences",
    "projection",
    "recurrence",
    "rfe",
    "scalp",
    "spectra",
    "time_frequency",
    "umap",
    "waveforms",
    "weights",
]
