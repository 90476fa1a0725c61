"""Figures of a run's features. They describe all the data, and no accuracy depends on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from eegrec.analyses.arrays import Floats
from eegrec.analyses.models.learning.preparation import outlier_bounds
from eegrec.analyses.models.showing.umap_projection import FEWEST_ROWS, umap_projections
from eegrec.analyses.models.showing.view import ModelView
from eegrec.analyses.models.table import Column, Table
from eegrec.errors import InputError
from eegrec.figures.scalp import MOST_MAPS, scalp
from eegrec.figures.study import Out
from eegrec.figures.style import canvas, colour, open_axes, panel, text, with_legend
from eegrec.settings import choose

_MARKERS = "os^Dv"
_SUBJECTS = 30  # with a row of their own
_BINS = 36


def histograms(out: Out, features: str | None = None, measure: str | None = None) -> Figure:
    """One measure over all channels and segments, by class: pooled, and for each subject.

    `out` is a run's folder. Outliers are dropped, by robust Chauvenet rejection within each class.
    """
    study = ModelView.of(out)
    table = study.table(features)
    labels = column_labels(table.columns)
    label = choose(measure or labels[0], dict.fromkeys(labels), "measure")
    values = table.values[:, np.array(labels) == label]
    total = np.isfinite(values).sum()
    if not total:
        raise InputError(f"{label} has no defined value; choose another measure")
    for k in range(len(table.classes)):
        own = values[table.y == k]
        low, high = outlier_bounds(np.sort(own, axis=None)[None])
        values[table.y == k] = np.where((own >= low) & (own <= high), own, np.nan)
    edges = _edges(values[np.isfinite(values)])
    subjects = list(dict.fromkeys(table.subjects.tolist()))
    shown = subjects[:: (len(subjects) - 1) // _SUBJECTS + 1]
    name = features or study.feature_sets[0]
    figure = canvas(f"{name}: {label}", 2.8 + 0.16 * len(shown), study.simulated)
    pooled, each = map(
        open_axes, figure.subplots(2, 1, sharex=True, height_ratios=[1.3, 0.3 + 0.16 * len(shown)])
    )
    handles = []
    for k in range(len(table.classes)):
        style: dict[str, Any] = {"fill": True, "color": colour(k), "alpha": 0.5, "linewidth": 0}
        handles.append(pooled.stairs(np.histogram(values[table.y == k], edges)[0], edges, **style))
        for row, subject in enumerate(shown):
            counts = np.histogram(values[(table.y == k) & (table.subjects == subject)], edges)[0]
            each.stairs(0.9 * counts / max(counts.max(), 1) - row, edges, baseline=-row, **style)
    pooled.set(ylabel="Pooled")
    each.set_yticks(
        0.4 - np.arange(len(shown)), [text(subject, 14) for subject in shown], fontsize=8
    )
    each.tick_params(axis="y", length=0)
    each.locator_params(axis="x", nbins=4)
    each.ticklabel_format(axis="x", useOffset=False)
    dropped = 1 - np.isfinite(values).sum() / total
    some = f"; {len(shown)} of {len(subjects)} subjects" * (len(shown) < len(subjects))
    each.set(
        xlabel=f"{text(label, 24)} ({100 * dropped:.1f} % outliers dropped{some})".replace(
            "; ", ";\n"
        ),
        ylim=(0.8 - len(shown), 1),
    )
    return with_legend(figure, handles, table.classes)


def _edges(values: Floats) -> Floats:
    low, high = values.min(), values.max()
    margin = 0 if high - low > 1e-12 * abs(high) else 0.01 * abs(high) or 0.5
    return np.linspace(low - margin, high + margin, _BINS + 1)


def umap(out: Out, features: str | None = None) -> Figure:
    """UMAP of a run's segments. It is made without the classes, which only colour it."""
    study = ModelView.of(out)
    name = features or next(iter(study.feature_sets), "")
    if len(study.table(name).y) < FEWEST_ROWS:
        raise InputError(
            f"UMAP needs {FEWEST_ROWS} segments; set segments.length, or add recordings"
        )
    [points] = umap_projections([study.mapped(name).values], study.options.seed)
    return umap_figure(study, name, points)


def umap_figure(study: ModelView, name: str, points: Floats) -> Figure:
    table, count = study.mapped(name), len(study.table(name).y)
    sample = f": {len(points):,} of {count:,} segments" * (len(points) < count)
    figure, axes = panel(study.short(name) + sample, study.simulated)
    size = float(np.clip(3000 / len(points), 6, 34))
    handles = [
        axes.scatter(
            points[table.y == k, 0],
            points[table.y == k, 1],
            s=size,
            color=colour(k),
            marker=_MARKERS[k % len(_MARKERS)],
            alpha=0.8,
            linewidths=0,
        )
        for k in range(len(table.classes))
    ]
    axes.set(xlabel="UMAP 1", ylabel="UMAP 2", xticks=[], yticks=[])
    return with_legend(figure, handles, table.classes, markerscale=(34 / size) ** 0.5)


def effects(out: Out, features: str | None = None) -> Figure:
    """Scalp maps of how far the classes differ, between the means of subjects.

    For two classes this is Cohen's d; for more, the share of the variance that lies between them.
    """
    study = ModelView.of(out)
    table = study.table(features)
    if len(table.classes) < 2:
        raise InputError("an effect needs two classes; this run has one")
    first, second, *more = table.classes
    label = "Share of variance between classes" if more else f"Cohen's d, {second} − {first}"
    title = f"{features or study.feature_sets[0]}: effects"
    return scalp_maps(effect_sizes(table), table.columns, title, label, study.simulated)


def effect_sizes(table: Table) -> Floats:
    means = pd.DataFrame(table.values).groupby([table.y, table.persons]).mean()
    classes = means.groupby(level=0)
    within = ((means - classes.transform("mean")) ** 2).sum()
    within = within.where(within > 0)
    if len(table.classes) != 2:
        return (1 - within / ((means - means.mean()) ** 2).sum()).to_numpy()
    return (classes.mean().diff().iloc[1] / (within / (means.count() - 2)) ** 0.5).to_numpy()


def column_labels(columns: Sequence[Column]) -> list[str]:
    """Each column's label, after its feature set where sets are joined."""
    joined = columns[0].features != columns[-1].features
    return [f"{column.features} {column.label}" if joined else column.label for column in columns]


def strongest(values: Floats, columns: Sequence[Column], count: int) -> xr.DataArray:
    """A value for each column, as (label, channel), for the labels whose values are largest."""
    labels, channels = column_labels(columns), [column.channel for column in columns]
    grid = pd.Series(values, pd.MultiIndex.from_arrays([labels, channels])).unstack()
    grid = grid.loc[list(dict.fromkeys(labels))]
    kept = (grid**2).mean(axis=1).dropna().nlargest(count).index
    return xr.DataArray(grid[grid.index.isin(kept)], dims=("label", "channel"))


def scalp_maps(
    values: Floats, columns: Sequence[Column], title: str, label: str, simulated: bool
) -> Figure:
    return scalp(
        strongest(values, columns, MOST_MAPS),
        title=title + "\n(simulated data)" * simulated,
        label=label,
    )
