"""Figures of the feature sets that have a `frequency` dimension."""

import math

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from eegrec.analyses.contrast.regions import Contrast, is_picture, mean_over_persons
from eegrec.errors import InputError
from eegrec.features.registry import parse_family
from eegrec.figures.study import Out, Study
from eegrec.figures.style import canvas, colour, panel, text, with_legend
from eegrec.settings import choose, seconds

_HALO = withStroke(linewidth=2.6, foreground="white")  # shows a frame on any colour
_SCALES = {
    "percent": "Change from baseline (%)",
    "db": "Change from baseline (dB)",
    "none": "Share of each picture's largest value",
}


def time_frequency(out: Out, condition: str | None = None, channel: str | None = None) -> Figure:
    """A run's time-frequency pictures side by side, as `[contrast]` normalises them.

    Each tested region has a frame, which is solid where it differs from the baseline.
    """
    study = Study.of(out)
    contrast = Contrast.parse(study.recipe.get("contrast", {}))
    stores = {
        name: store
        for name, store in study.stores.items()
        if is_picture(store.features.dims[4:], store.attrs["settings"])
    }
    if not stores:
        raise InputError(f"{study.folder.path}: that run has no time-frequency feature set")
    conditions = study.recordings.condition.values.tolist()
    condition = choose(condition or conditions[0], conditions, "condition")
    channel = _channel(study, channel)
    rows = math.ceil(len(stores) / 2)
    figure = canvas(f"{condition}, {channel}", 1.3 + 1.7 * rows, study.simulated)
    grid = figure.subplots(rows, min(2, len(stores)), sharex=True, sharey=True, squeeze=False)
    maps = {name: contrast.normalised(each, condition, channel) for name, each in stores.items()}
    style = {"cmap": "magma", "vmin": 0.0, "vmax": 1.0}
    if contrast.normalise == "none":
        maps = {name: each / each.max() for name, each in maps.items()}
    else:
        sizes = np.abs(np.concatenate([each.values.ravel() for each in maps.values()]))
        limit = float(np.nanpercentile(np.append(sizes, 1e-9), 97)) or 1.0
        style = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    found = {
        (test["features"], test["region"])
        for test in study.results["contrasts"]
        if test["significant"] and (test["condition"], test["channel"]) == (condition, channel)
    }
    for axes, (name, values) in zip(grid.flat, maps.items(), strict=False):
        mesh = axes.pcolormesh(values.time, values.frequency, values.T, shading="nearest", **style)
        axes.set_facecolor("0.8")
        axes.set_title(text(name, 20), fontsize=10)
        for label, region in contrast.regions.items():
            (start, stop), (low, high) = map(seconds, region.times), region.frequencies
            solid = (name, label) in found
            frame = Rectangle((start, low), stop - start, high - low, fill=False)
            frame.set(linestyle="-" if solid else ":", linewidth=1.5 if solid else 1.0)
            frame.set_path_effects([_HALO])
            axes.add_artist(frame)
    for axes in grid.flat[len(maps) :]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set(ylabel="Frequency (Hz)")
    for axes in grid[-1]:
        axes.set(xlabel="Time (s)")
    label = _SCALES[contrast.normalise]
    figure.colorbar(mesh, ax=grid, location="bottom", label=label, aspect=35, extend="both")
    return figure


def mean_spectrum(out: Out, features: str | None = None, channel: str | None = None) -> Figure:
    """Each condition's spectrum: the mean over time and segments, then over subjects.

    Of several bands or swept values, the first is drawn.
    """
    study = Study.of(out)
    if not study.spectral:
        raise InputError(f"{study.folder.path}: that run has no feature set with frequencies")
    name = choose(features or study.spectral[0], study.spectral, "feature set")
    store, channel = study.stores[name], _channel(study, channel)
    values = store.features.sel(channel=channel).reset_coords(drop=True)
    values = values.isel({dim: 0 for dim in values.dims[3:-1] if dim != "time"})
    own = xr.concat([each.mean(each.dims[1:-1]) for each in values], "subject", coords="minimal")
    means = mean_over_persons(own, store)
    figure, axes = panel(f"{name}, {channel}", study.simulated, 3.0)
    lines = [axes.plot(each.frequency, each, color=colour(k))[0] for k, each in enumerate(means)]
    quantity = parse_family(study.recipe["features"][name]).quantity
    axes.set(xlabel="Frequency (Hz)", ylabel=quantity)
    if quantity.startswith("Power") and (means > 0).all():
        axes.set_yscale("log")
    return with_legend(figure, lines, means.condition.values.tolist())


def shown_channels(study: Study) -> list[str]:
    """Those of `[contrast]`; or else O1, or the first."""
    present = study.recordings.channel.values.tolist()
    contrast = Contrast.parse(study.recipe.get("contrast", {}))
    return (
        contrast.chosen(present) if contrast.channels else ["O1" if "O1" in present else present[0]]
    )


def _channel(study: Study, channel: str | None) -> str:
    present = study.recordings.channel.values.tolist()
    return choose(channel or shown_channels(study)[0], present, "channel")
