"""The recurrence matrix itself, and the histograms of its lines."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.features.combined import prepare, ungrouped, warn_unused
from eegrec.features.families.rqa import RULES, Rqa
from eegrec.features.inputs import as_labelled
from eegrec.features.lazy import channels_of, map_extractor
from eegrec.features.recurrence import Plotter
from eegrec.features.states import Series

LINES = ["diagonal", "vertical", "white"]
_MOST_CELLS = 2**32


def recurrence_matrix(
    x: Any, y: Any = None, *, sfreq: float | None = None, **options: Any
) -> xr.DataArray:
    """The matrix R[i, j] of each series, as booleans, computed at once.

    The options are `states`, `threshold`, `metric`, `scale` and `bands`, as in `rqa`, and
    `combine`: "cross" (the default with a `y`), "joint" or "multichannel". The coordinates
    `radius`, `n_states` and `status` describe each matrix; one with fewer states than the
    largest is padded with False.

    Examples
    --------
    >>> import eegrec
    >>> options = {"states": eegrec.Delay(1), "threshold": eegrec.Radius(0.5)}
    >>> eegrec.recurrence_matrix([0, 1, 0], **options).astype(int).values.tolist()
    [[1, 0, 1], [0, 1, 0], [1, 0, 1]]
    """
    warn_unused(options, ["measures", *RULES])
    family, signal, plotter = _prepared(x, y, sfreq, options)
    channels = channels_of(signal, family)
    most = plotter.most_states(signal.sizes["time"])
    count = signal.size // signal.sizes["time"] // max(len(channels), 1)
    count *= int(np.prod([len(each) for each in plotter.sweeps.values()]))
    if count * most**2 > _MOST_CELLS:
        raise InputError(
            f"{count:,} matrices of {most:,} states would take {count * most**2 / 1e9:,.0f} GB; "
            "select fewer series or a shorter time"
        )
    plots: list[Any] = []

    def measure(signals: list[Series]) -> NDArray[np.float64]:
        first = len(plots)
        plots.extend(made := list(plotter.plots(signals)))
        return np.array([[first + k, each.radius, each.plot.rows] for k, each in enumerate(made)])

    labels = {**plotter.sweeps, "fact": ["index", "radius", "n_states"]}
    extractor = family.extractor(plotter, measure, labels, channels)
    facts = ungrouped(map_extractor(extractor, "matrix", signal.compute()), family)
    if not plots:
        raise InputError(
            f"the signal gives no matrix: its status is {facts.status.values.flat[0]!r}"
        )
    index, radius, states = (facts.sel(fact=fact, drop=True) for fact in labels["fact"])
    rows, columns = np.max([(each.plot.rows, each.plot.columns) for each in plots], axis=0)
    cells = np.zeros((*index.shape, rows, columns), bool)
    for place in np.argwhere(index.notnull().values):
        plot = plots[int(index.values[tuple(place)])].plot
        cells[tuple(place)][: plot.rows, : plot.columns] = plot.cells()
    coords = {
        **index.coords,
        "radius": radius.variable,
        "n_states": states.fillna(0).astype(int).variable,
    }
    coords |= {"i": np.arange(rows), "j": np.arange(columns)}
    return xr.DataArray(cells, coords, (*index.dims, "i", "j"), "recurrence", facts.attrs)


def line_histograms(
    x: Any, y: Any = None, *, sfreq: float | None = None, **options: Any
) -> xr.DataArray:
    """How many diagonal, vertical and white vertical lines have each length; lazy if `x` is.

    The dimensions `line` and `length` take the place of `time`. The options are those of
    `recurrence_matrix`, with `theiler` and `theiler_vertical` as in `rqa`.

    Examples
    --------
    >>> import eegrec
    >>> options = {"states": eegrec.Delay(1), "threshold": eegrec.Radius(0.5)}
    >>> eegrec.line_histograms([0, 1, 0, 1], **options).sel(line="diagonal").values.tolist()
    [0.0, 2.0, 0.0, 0.0]
    """
    warn_unused(options, ["measures", *(rule for rule in RULES if rule.startswith("min"))])
    family, signal, plotter = _prepared(x, y, sfreq, options)
    longest = max(1, plotter.most_states(signal.sizes["time"]))

    def measure(signals: list[Series]) -> NDArray[np.float64]:
        from eegrec.kernels.quantify.measures import diagonal_histogram, vertical_histograms

        counts = []
        for plot, _, _ in plotter.plots(signals):
            counts.append(diagonal_histogram(plot, family.theiler or 0))
            counts += vertical_histograms(plot, family.theiler_vertical)[:2]
        return np.array([np.pad(each[1:], (0, longest + 1 - len(each))) for each in counts], float)

    labels = {**plotter.sweeps, "line": LINES, "length": list(range(1, longest + 1))}
    extractor = family.extractor(plotter, measure, labels, channels_of(signal, family))
    return ungrouped(map_extractor(extractor, "lines", signal), family).rename("lines")


def _prepared(
    x: Any, y: Any, sfreq: float | None, options: dict[str, Any]
) -> tuple[Rqa, xr.DataArray, Plotter]:
    family, x, sfreq = prepare(Rqa, x, y, sfreq, options)
    signal, sfreq = as_labelled(x, sfreq)
    family = family.complete().model_copy(update={"measures": None})
    return family, signal, Plotter(family, sfreq, family.combine)
