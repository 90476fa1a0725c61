"""Values of channels as maps of the scalp."""

import cmath
import math

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eegrec.errors import InputError
from eegrec.figures.style import canvas, text
from eegrec.recordings.names import standard_name
from eegrec.recordings.positions import standard_montage

FEWEST_POSITIONS = 4
MOST_MAPS = 6


def on_scalp(channels: list[str]) -> dict[str, int]:
    """The 10-05 positions among these channels, each with its index."""
    known = set(standard_montage().ch_names)
    return {
        name: k for k, each in enumerate(channels) if (name := standard_name(str(each))) in known
    }


def flattened(channels: list[str]) -> dict[int, complex]:
    """By index: where those with a 10-05 name lie, seen from above, with the ears at about ±1."""
    points = standard_montage().get_positions()["ch_pos"]
    centre = np.mean([points[name] for name in ("Fpz", "Oz", "T7", "T8")], axis=0)
    found = {}
    for name, index in on_scalp(channels).items():
        x, y, z = points[name] - centre
        found[index] = cmath.rect(math.atan2(math.hypot(x, y), z) / 1.65, math.atan2(y, x))
    return found


def scalp(
    values: xr.DataArray, *, title: str = "", label: str = "", marked: xr.DataArray | None = None
) -> Figure:
    """A map of a DataArray along `channel`, or one for each label of its other dimension.

    Channels need 10-05 names; the others are left out. `label` describes the colour bar.
    Channels get a white dot where `marked`, which has the labels of `values`, is true.
    """
    import mne

    if "channel" not in getattr(values, "dims", ()) or values.ndim > 2:
        raise InputError(
            "a scalp map takes a DataArray with `channel` and at most one dimension more"
        )
    positions = on_scalp(values.channel.values.tolist())
    grid = np.atleast_2d(values.transpose(..., "channel").values)[:, list(positions.values())]
    if np.isfinite(grid).sum(axis=1).max(initial=0) < FEWEST_POSITIONS:
        raise InputError(
            f"a scalp map needs values at {FEWEST_POSITIONS} channels with 10-05 names, such as Cz"
        )
    flags = (
        xr.zeros_like(values, bool)
        if marked is None
        else marked.reindex_like(values, fill_value=False).broadcast_like(values)
    )
    marks = np.atleast_2d(flags.transpose(..., "channel").values)[:, list(positions.values())]
    names = [
        name for dim in values.dims if dim != "channel" for name in values[dim].values.tolist()
    ]
    info = mne.create_info(list(positions), 1.0, "eeg").set_montage(standard_montage())
    columns = min(len(grid), 2 if len(grid) == 4 else 3)
    rows = math.ceil(len(grid) / columns)
    figure = canvas(title, 1.3 + rows * min(4.2 / columns + 0.1, 2.8))
    top = float(np.abs(grid[np.isfinite(grid)]).max()) or 1.0
    signed = bool((grid < 0).any())
    for index, row in enumerate(grid):
        axes, known = figure.add_subplot(rows, columns, index + 1), np.flatnonzero(np.isfinite(row))
        axes.set_title(text(names[index], 54 // columns) if names else "", fontsize=9)
        if len(known) < FEWEST_POSITIONS:
            axes.set_axis_off()
            continue
        image, _ = mne.viz.plot_topomap(
            row[known],
            mne.pick_info(info, known),
            axes=axes,
            show=False,
            contours=0,
            mask=marks[index, known].astype(bool),
            mask_params={"markersize": 3.5, "markeredgewidth": 0.5, "markerfacecolor": "w"},
            vlim=(-top * signed, top),
            cmap="RdBu_r" if signed else "Reds",
        )
    bar = figure.colorbar(image, ax=figure.axes, location="bottom", shrink=0.7, aspect=25)
    bar.set_label(text(label, 56), fontsize=9)
    return figure
