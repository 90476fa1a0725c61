"""The report's figures. Each function takes plain values and gives a Matplotlib figure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

# Labels are users' text: a $ in one must not start a formula.
STYLE: Any = {
    "text.parse_math": False,
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
}

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv"


class Plot(NamedTuple):
    """A recurrence plot, and the signal it came from."""

    title: str
    signal: NDArray[Any]
    sfreq: float
    density: NDArray[np.float64]
    states: int


def svm_projection(
    name: str, distances: NDArray[np.float64], labels: NDArray[Any], conditions: Sequence[str]
) -> Figure:
    """Histograms, by condition, of held-out distances from the SVM's boundary."""
    figure, axes = _panel(name)
    step = np.abs(distances).max() * 1.001 / int(np.clip(np.sqrt(len(distances)), 5, 25)) or 1.0
    edges = step * np.arange(np.floor(distances.min() / step), np.floor(distances.max() / step) + 2)
    handles = []
    for index, condition in enumerate(conditions):
        counts, colour = np.histogram(distances[labels == condition], edges)[0], _colour(index)
        handles.append(axes.stairs(counts, edges, fill=True, color=colour, alpha=0.45))
        axes.stairs(counts, edges, color=colour, linewidth=1.2)
    axes.axvline(0, color="0.2", linestyle="--", linewidth=1)
    axes.set(xlabel="Distance from the boundary", ylabel="Segments")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return _with_legend(figure, handles, conditions)


def umap_scatter(
    name: str, points: NDArray[np.float64], labels: NDArray[Any], conditions: Sequence[str]
) -> Figure:
    figure, axes = _panel(name)
    size = float(np.clip(3000 / len(points), 6, 34))
    handles = [
        axes.scatter(
            points[labels == condition, 0],
            points[labels == condition, 1],
            s=size,
            color=_colour(index),
            marker=_MARKERS[index % len(_MARKERS)],
            alpha=0.8,
            linewidths=0,
        )
        for index, condition in enumerate(conditions)
    ]
    axes.set(xlabel="UMAP 1", ylabel="UMAP 2", xticks=[], yticks=[])
    return _with_legend(figure, handles, conditions, markerscale=(34 / size) ** 0.5)


def recurrence_plot(plot: Plot) -> Figure:
    figure = Figure(figsize=(4.2, 5.0), layout="constrained")
    trace, image = figure.subplots(2, 1, height_ratios=(1, 4.5))
    time = np.arange(len(plot.signal)) / plot.sfreq
    trace.plot(time, plot.signal * 1e6, color="0.15", linewidth=0.4)
    trace.set(title=plot.title, xlim=(0, time[-1]), xlabel="Time (s)", ylabel="µV")
    extent = (0, plot.states, 0, plot.states)
    image.imshow(
        np.sqrt(plot.density),
        cmap="binary",
        origin="lower",
        extent=extent,
        vmin=0,
        vmax=1,
        aspect="auto",
    )
    image.set(xlabel="State", ylabel="State")
    image.spines[:].set_visible(True)
    return figure


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _panel(title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(3.6, 3.3), layout="constrained")
    return figure, figure.add_subplot(title=title)


def _with_legend(
    figure: Figure, handles: list[Any], conditions: Sequence[str], **options: Any
) -> Figure:
    columns = 3 if max(map(len, conditions)) <= 6 else 2
    figure.legend(
        handles, conditions, loc="outside lower center", ncols=columns, frameon=False, **options
    )
    return figure
