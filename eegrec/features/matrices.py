"""The recurrence matrix itself, its distances and its lines; the measures of a user's own."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.features.combined import prepare, ungrouped, warn_unused
from eegrec.features.families.network import MEASURES as NETWORK
from eegrec.features.families.rqa import COUNTING, MEASURES, MICROSTATES, RULES, Rqa
from eegrec.features.family import OK
from eegrec.features.inputs import as_labelled
from eegrec.features.lazy import channels_of, map_extractor
from eegrec.features.recurrence import Plotter
from eegrec.features.states import Delay, Series
from eegrec.features.thresholds import Radius
from eegrec.settings import as_list, choose, known_keys, plain

LINES = ["diagonal", "vertical", "white"]
_MOST_CELLS, _MOST_DISTANT = 2**32, 20_000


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
    warn_unused(options, COUNTING)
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
    `recurrence_matrix`, with `theiler`, `theiler_vertical` and `border` as in `rqa`.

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

        counts, empty = [], []
        for made in plotter.plots(signals):
            plot, rules = family.counted(made.plot, made.known)
            counts.append(diagonal_histogram(plot, rules.theiler, family.border))
            counts += vertical_histograms(plot, rules.theiler_vertical)[:2]
            empty += [not made.radius] * len(LINES)
        found = np.array([np.pad(each[1:], (0, longest + 1 - len(each))) for each in counts], float)
        found[empty] = np.nan
        return found

    labels = {**plotter.sweeps, "line": LINES, "length": list(range(1, longest + 1))}
    extractor = family.extractor(plotter, measure, labels, channels_of(signal, family))
    return ungrouped(map_extractor(extractor, "lines", signal), family).rename("lines")


def distance_matrix(
    x: Any, y: Any = None, *, sfreq: float | None = None, **options: Any
) -> xr.DataArray:
    """The unthresholded plot: the distances of the states, along `i` and `j`; lazy if `x` is.

    The options are those of `recurrence_matrix`, without `threshold`. NaN pads a smaller matrix.

    Examples
    --------
    >>> import eegrec
    >>> eegrec.distance_matrix([0, 3, 1], states=eegrec.Delay(1)).values.tolist()
    [[0.0, 3.0, 1.0], [3.0, 0.0, 2.0], [1.0, 2.0, 0.0]]
    """
    warn_unused(options, ["threshold", *COUNTING])
    family, signal, plotter = _prepared(x, y, sfreq, options | {"threshold": Radius(1)})
    if family.combine == "joint" or family.missing:
        raise InputError("joint and masked matrices have no distances; leave that option out")
    most = max(1, plotter.most_states(signal.sizes["time"]))
    if most > _MOST_DISTANT:
        raise InputError(
            f"{most:,} states would take {8e-9 * most**2:.0f} GB; select a shorter time"
        )

    def measure(signals: list[Series]) -> NDArray[np.float64]:
        each = (plotter.distances(*embedded) for embedded in plotter.embeddings(signals))
        pads = ((own, [(0, most - size) for size in own.shape]) for own in each)
        return np.array([np.pad(own, pad, constant_values=np.nan) for own, pad in pads])

    labels = {**plotter.sweeps, "i": list(range(most)), "j": list(range(most))}
    extractor = family.extractor(plotter, measure, labels, channels_of(signal, family))
    found = map_extractor(replace(extractor, undefined=OK), "distances", signal)
    return ungrouped(found, family).rename("distance")


def matrix_rqa(matrix: Any, **options: Any) -> xr.DataArray:
    """The measures of a recurrence matrix of your own, of 0 and 1, computed at once.

    Its last two dimensions are i and j, or those that are named so. The options are those of `rqa`
    from `measures` on that concern lines; the measures may also be those of `recurrence_network`.
    For a cross matrix that is square, give `theiler=0`.

    Examples
    --------
    >>> import eegrec
    >>> eegrec.matrix_rqa([[1, 0, 1], [0, 1, 0], [1, 0, 1]], measures="RR").round(2).item()
    0.56
    """
    from eegrec.kernels.matrix.bit_matrix import Plot, set_rows, zeros
    from eegrec.kernels.quantify.network import network_measures

    cells, keys = (
        _as_cells(matrix),
        known_keys(options, COUNTING),
    )
    *outer, rows, columns = cells.shape
    every = [*MEASURES[1:], MICROSTATES, *NETWORK * (rows == columns)]
    given = as_list(plain(keys.pop("measures", None) or MEASURES[1:]))
    measures = list(dict.fromkeys(choose(name, every, "measure") for name in given))
    of_lines = [name for name in measures if name not in NETWORK] or ["RR"]
    keys = {"theiler": int(rows == columns)} | keys | {"measures": of_lines}
    family = Rqa.of_arguments(states=Delay(1), threshold=Radius(1), **keys).complete()
    values = np.empty((*outer, len(measures)))
    sizes = cells.n_states.values if "n_states" in cells.coords and rows == columns else 0
    for index in np.ndindex(*outer):
        size = int(np.broadcast_to(sizes, outer)[index]) or None  # without the padding
        own, bits = cells.values[index][:size, :size], zeros(size or max(rows, columns))
        set_rows(bits, 0, own)
        found = family.of_matrix(plot := Plot(bits, len(own), own.shape[1], upper=False))
        if of_links := set(NETWORK) & set(measures):
            found |= network_measures(plot, of_links, family.theiler or 0)
        values[index] = [found[name] for name in measures]
    coords = {k: c for k, c in cells.coords.items() if not set(c.dims) & set(cells.dims[-2:])}
    return xr.DataArray(
        values, coords | {"measure": measures}, (*cells.dims[:-2], "measure"), "features"
    )


def _as_cells(matrix: Any) -> xr.DataArray:
    cells = xr.DataArray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
    cells = cells.transpose(..., "i", "j") if {"i", "j"} <= set(cells.dims) else cells
    if cells.ndim < 2 or not cells.size or not np.isin(cells.values, (0, 1)).all():
        raise InputError(
            "a recurrence matrix has rows and columns of 0 and 1; of distances, take those under "
            "a radius first"
        )
    return cells.astype(bool).compute()


def _prepared(
    x: Any, y: Any, sfreq: float | None, options: dict[str, Any]
) -> tuple[Rqa, xr.DataArray, Plotter]:
    family, x, sfreq = prepare(Rqa, x, y, sfreq, options)
    signal, sfreq = as_labelled(x, sfreq)
    family = family.complete().model_copy(update={"measures": None})
    return family, signal, Plotter(family, sfreq, family.combine)
