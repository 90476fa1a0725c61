"""The report's figures. Each function gives a Matplotlib `Figure`; none shows or saves it."""

from eegrec.report.features import effects, histograms, umap
from eegrec.report.models import accuracy, confusion, electrodes, projection, rfe, weights
from eegrec.report.scalp import scalp
from eegrec.report.signals import recurrence, spectra

__all__ = [
    "accuracy",
    "confusion",
    "effects",
    "electrodes",
    "histograms",
    "projection",
    "recurrence",
    "rfe",
    "scalp",
    "spectra",
    "umap",
    "weights",
]
