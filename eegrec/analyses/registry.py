"""The analyses that a recipe can ask for, in the order of their results and their sections."""

from typing import Any

from eegrec.analyses.analysis import Analysis
from eegrec.analyses.contrast.analysis import ContrastAnalysis
from eegrec.analyses.models.analysis import ModelAnalysis
from eegrec.analyses.statistics.analysis import StatisticsAnalysis
from eegrec.analyses.waveforms.analysis import WaveformAnalysis

ANALYSES: list[type[Analysis[Any]]] = [
    WaveformAnalysis,
    ModelAnalysis,
    StatisticsAnalysis,
    ContrastAnalysis,
]
