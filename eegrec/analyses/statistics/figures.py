"""Figures of a run's statistics. `out` is the run's folder, and `features` a feature set."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegrec.analyses.analysis import Record
from eegrec.analyses.arrays import Floats
from eegrec.analyses.statistics.design import Design, mean_of_known
from eegrec.analyses.statistics.findings import label
from eegrec.analyses.statistics.neighbours import PAIR
from eegrec.analyses.statistics.options import LEVEL
from eegrec.analyses.statistics.view import StatisticsView
from eegrec.figures.scalp import FEWEST_POSITIONS, MOST_MAPS, on_scalp, scalp
from eegrec.figures.study import Out
from eegrec.figures.style import canvas, colour, open_axes, text, with_legend

_PANELS, _TICKS, _ROWS = 4, 20, 20


def differences(out: Out, features: str | None = None) -> Figure:
    """The clearest effects, with the significant ones marked.

    They are scalp maps; or tiles, for pairs of channels, spectra, and channels without positions.
    """
    study = StatisticsView.of(out)
    record = study.record(features)
    found = study.found(record)
    if PAIR[1] in found.dims:
        return _tiles(study, record, _clearest(found, PAIR, 2))
    if "frequency" in found.dims:
        kept = "frequency", "time" if "time" in found.dims else "channel"
        return _tiles(study, record, _clearest(found, kept, 2))
    if len(on_scalp(found.channel.values.tolist())) < FEWEST_POSITIONS:
        rows = _clearest(found, ["channel"], _ROWS).rename(label="measure")
        return _tiles(study, record, rows.expand_dims(label=[""]))
    return on_the_scalp(study, record)


def on_the_scalp(study: StatisticsView, record: Record) -> Figure:
    best = _clearest(study.found(record), ["channel"], MOST_MAPS)
    title = f"{record['features']}: {record['contrast']}" + "\n(simulated data)" * study.simulated
    marked = best.p_corrected <= LEVEL
    return scalp(best.effect.where(np.isfinite), title=title, label=_bar(record), marked=marked)


def _bar(record: Record) -> str:
    return f"{record['effect']}; white dots: corrected p ≤ {LEVEL}"


def _clearest(found: xr.Dataset, kept: Any, count: int) -> xr.Dataset:
    """Along `label`, which joins the other dimensions, and the `kept` ones."""
    others = [dim for dim in found.p.dims if dim not in kept]
    found = found[["effect", "p", "p_corrected"]]
    if not others:
        return found.expand_dims(label=[""]).transpose("label", *kept)
    stacked = found.stack(label=others).transpose("label", *kept)
    least = stacked.p.min(kept).values, ~(stacked.p_corrected.min(kept) <= LEVEL).values
    best = stacked.isel(label=np.sort(np.lexsort(least)[: min(count, np.isfinite(least[0]).sum())]))
    names = [label(dict(zip(others, each, strict=True)), others) for each in best.label.values]
    return best.drop_vars(["label", *others]).assign_coords(label=names)


def _tiles(study: StatisticsView, record: Record, best: xr.Dataset) -> Figure:
    _, down, across = best.effect.dims
    height = 3.1 if down == "channel" else min(0.9 + 0.15 * best.sizes[down], 2.4)
    title = f"{record['features']}: {record['contrast']}"
    figure = canvas(title, 1.1 + height * best.sizes["label"], study.simulated)
    effects = best.effect.where(np.isfinite).values
    top, signed = np.nanmax(np.abs(effects), initial=1e-9), record["statistic"] == "t"
    shades = {"cmap": "RdBu_r" if signed else "Reds", "vmin": -top * signed, "vmax": top}
    for k, name in enumerate(best.label.values):
        axes = figure.add_subplot(len(effects), 1, k + 1)
        origin: Any = "lower" if down == "frequency" else "upper"
        image = axes.imshow(
            effects[k], aspect="auto", origin=origin, interpolation="nearest", **shades
        )
        rows, columns = np.nonzero(best.p_corrected.values[k] <= LEVEL)
        size = np.clip((90 / max(effects[k].shape)) ** 2, 4, 14)
        axes.scatter(columns, rows, size, "w", edgecolors="k", linewidths=0.4)
        axes.set_title(text(name), fontsize=9)
        _name_ticks(axes.yaxis, best[down])
        _name_ticks(axes.xaxis, best[across], rotation=90 * (across != "time"))
    bar = figure.colorbar(image, ax=figure.axes, location="bottom", shrink=0.7, aspect=25)
    bar.set_label(_bar(record), fontsize=9)
    return figure


def _name_ticks(axis: Any, labels: xr.DataArray, rotation: int = 0) -> None:
    units = {"time": "Time (s)", "frequency": "Frequency (Hz)"}.get(str(labels.name), "")
    places = range(0, len(labels), math.ceil(len(labels) / (7 if units else _TICKS)))
    names = [f"{x:.3g}" if units else text(x, 22) for x in labels.values[places].tolist()]
    axis.set_ticks(places, names, fontsize=7, rotation=rotation)
    axis.set_label_text(units, fontsize=9)


def subjects(out: Out, features: str | None = None) -> Figure:
    """Each subject's value in the features with the clearest effects, before any adjustment."""
    study = StatisticsView.of(out)
    record = study.record(features)
    (_, means, design, _), shown = study.sample(record), record["strongest"][:_PANELS]
    rows = math.ceil(len(shown) / 2)
    figure = canvas(f"{record['features']}: subjects", 0.8 + 1.9 * rows, study.simulated)
    for k, each in enumerate(shown):
        axes = open_axes(figure.add_subplot(rows, min(len(shown), 2), k + 1))
        groups = design.groups(means.whole[..., [each["cell"]]])
        handles = _points(axes, design, {name: own[..., 0] for name, own in groups.items()})
        heading = f"{text(each['label'], 24)}\ncorrected p = {each['p_corrected']:.2g}"
        axes.set_title(heading, fontsize=9)
        axes.tick_params(labelsize=8)
        axes.yaxis.set_major_formatter("{x:.7g}")
    return with_legend(figure, handles, design.levels) if design.changes and handles[1:] else figure


def _points(axes: Axes, design: Design, groups: dict[str, Floats]) -> list[Any]:
    """`groups` hold (subject, condition) values. Gives a handle for each."""
    faint, random, handles = min(0.7, 4 / len(design.values) ** 0.5), np.random.default_rng(0), []
    if design.trait and not design.levels:
        [values] = groups.values()
        shown = values[:, -1] - values[:, 0] if design.changes else values[:, 0]
        axes.scatter(design.values, shown, 12, colour(0), alpha=faint, linewidths=0)
        axes.set_xlabel(text(design.trait, 24), fontsize=9)
        axes.set_ylabel("Last condition − first" * design.changes, fontsize=9)
        return []
    for k, values in enumerate(groups.values()):
        if design.changes:
            axes.plot(
                values.T, ".-", color=colour(k), alpha=faint * 0.6, linewidth=0.6, markersize=4
            )
            handles += axes.plot(mean_of_known(values, 0), color=colour(k), linewidth=2.5)
        else:
            places = k + random.uniform(-0.2, 0.2, len(values))
            axes.scatter(places, values, 12, colour(k), alpha=faint, linewidths=0)
            axes.hlines(mean_of_known(values, 0), k - 0.3, k + 0.3, color="k")
    names = [text(name, 12) for name in (design.conditions if design.changes else groups)]
    axes.set_xticks(range(len(names)), names, rotation=20 * (sum(map(len, names)) > 16))
    axes.set_xlim(-0.5, len(names) - 0.5)
    return handles
