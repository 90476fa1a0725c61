"""Figures of a run's models. `out` is the run's folder, and `model` a name in results.json."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, ScalarFormatter

from eegrec.analyses.analysis import Record
from eegrec.analyses.models.showing.feature_figures import scalp_maps
from eegrec.analyses.models.showing.view import ModelView
from eegrec.analyses.models.table import Column
from eegrec.analyses.roc import FALSE_ALARMS
from eegrec.errors import InputError
from eegrec.figures.study import Out
from eegrec.figures.style import colour, panel, text, with_legend
from eegrec.settings import choose

_PAPER = "paper's protocol (sees test data)"


def accuracy(out: Out) -> Figure:
    """Every model's balanced accuracy on unseen subjects, with its 95 % interval."""
    study = ModelView.of(out)
    first, records = study.record(None, "classes"), study.honest
    names = [study.short(record["name"]) for record in records]
    names = [name.replace("+", "+\n") if len(name) > 22 else name for name in names]
    pitch = 0.27 + 0.12 * max(name.count("\n") for name in names)
    figure, axes = panel("Accuracy", study.simulated, 1.9 + pitch * len(records))
    handles = {}
    for row, record in enumerate(records):
        share, ends = study.figures(record)
        axes.hlines(row, *100 * np.array(ends), color=colour(0))
        [handles[f"{study.unseen}, 95 % interval"]] = axes.plot(
            100 * share, row, "o", color=colour(0), clip_on=False
        )
        if paper := study.under_paper(record):
            [handles[_PAPER]] = axes.plot(
                100 * study.figures(paper)[0], row, "x", color=colour(1), clip_on=False
            )
    handles["chance"] = axes.axvline(100 * study.chance(first), color="0.5", linestyle=":")
    if (control := study.results.get("control")) and first is study.results["models"][0]:
        handles["control: no brain activity"] = axes.axvline(
            100 * control["balanced_accuracy"], color=colour(2), linestyle="--", linewidth=1
        )
    axes.set_yticks(range(len(records)), [text(name, 22) for name in names], fontsize=9)
    axes.set(xlabel=_measure(study), ylim=(len(records) - 0.5, -0.5))
    axes.set_xlim(right=100)
    return with_legend(figure, list(handles.values()), list(handles), fontsize=9)


def roc(out: Out, model: str | None = None) -> Figure:
    """Held-out ROC curves, on average over the splits: by default, of the first classifier."""
    study = ModelView.of(out)
    first = study.record(model, "classes")
    if "roc" not in first:
        raise InputError(f"{study.folder.path}: that run stored no ROC curves; repeat it")
    records = [first] if model else [r for r in study.honest if r["model"] == first["model"]][:7]
    figure, axes = panel("ROC", study.simulated, 3.7 + 0.2 * len(records))
    axes.plot([0, 100], [0, 100], color="0.5", linestyle=":")
    handles = [
        axes.plot(
            [0, *100 * FALSE_ALARMS], [0, *100 * np.array(r["roc"])], color=colour(k), clip_on=False
        )[0]
        for k, r in enumerate(records)
    ]
    other, sought, *more = (text(name, 16) for name in first["classes"])
    axes.set(
        xlabel="False alarms (%), mean of the pairs of classes"
        if more
        else f"{other} taken for {sought} (%)",
        ylabel="Found (%)" if more else f"{sought} found (%)",
        xlim=(0, 100),
        ylim=(0, 100),
        aspect=1,
    )
    labels = [
        f"AUC {r['auc']:.2f}: {study.short(r['name'])}" + (f"\n{_PAPER}" if r["optimistic"] else "")
        for r in records
    ]
    return with_legend(figure, handles, labels, fontsize=9)


def confusion(out: Out, model: str | None = None) -> Figure:
    """How held-out recordings were classified, on average over the splits."""
    study = ModelView.of(out)
    record = study.record(model, "classes")
    counts, names = np.array(record["confusion"]), [text(name, 14) for name in record["classes"]]
    shares = counts / counts.sum(axis=1, keepdims=True)
    figure, axes = panel(_title(study, record), study.simulated)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts if len(names) <= 10 else np.empty((0, 0))):
        ink = "white" if shares[row, column] > 0.55 else "black"
        axes.text(
            column,
            row,
            f"{round(count, 1):g}",
            ha="center",
            va="center",
            color=ink,
            fontsize=min(11, 55 / len(names)),
        )
    axes.set_xticks(range(len(names)), names, rotation=90 * (sum(map(len, names)) > 24))
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Predicted", ylabel="True")
    axes.spines[:].set_visible(False)
    return figure


def projection(out: Out, model: str | None = None) -> Figure:
    """Histograms of each segment's distance from the boundary of a model not trained on it."""
    study = ModelView.of(out)
    record = study.record(model, "classes")
    rows = study.held_out[record["name"]]
    distances, classes = np.array(rows["distance"], float), np.array(rows["true"])
    if np.isnan(distances).all():
        raise InputError(f"{record['name']} has no single boundary; see plot.confusion instead")
    step = (
        np.nanmax(np.abs(distances)) * 1.001 / int(np.clip(np.sqrt(len(distances)), 5, 25)) or 1.0
    )
    edges = step * np.arange(np.nanmin(distances) // step, np.nanmax(distances) // step + 2)
    figure, axes = panel(_title(study, record), study.simulated)
    handles = []
    for k, name in enumerate(record["classes"]):
        counts = np.histogram(distances[classes == name], edges)[0]
        handles.append(axes.stairs(counts, edges, fill=True, color=colour(k), alpha=0.45))
        axes.stairs(counts, edges, color=colour(k), linewidth=1.2)
    axes.axvline(0, color="0.2", linestyle="--", linewidth=1)
    axes.set(xlabel="Distance from the boundary", ylabel="Segments")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return with_legend(figure, handles, record["classes"])


def rfe(out: Out, model: str | None = None) -> Figure:
    """Held-out accuracy against the number of features that elimination has left."""
    study = ModelView.of(out)
    record = study.record(model, needing="rfe")
    figure, axes = panel(f"{study.short(record['features'])}: feature elimination", study.simulated)
    handles = {}
    for each in filter(None, (record, study.under_paper(record))):
        curve, ink = each["rfe"], colour(each["optimistic"])
        [handles[_PAPER if each["optimistic"] else study.unseen]] = axes.plot(
            curve["sizes"],
            100 * np.array(study.figures(curve)[0]),
            color=ink,
            linestyle="--" if each["optimistic"] else "-",
        )
    _count_axes(axes, "Features", record["n_features"], study)
    return with_legend(figure, list(handles.values()), list(handles))


def electrodes(out: Out, features: str | None = None) -> Figure:
    """Accuracy on unseen subjects against the number of electrodes chosen in each training fold."""
    study = ModelView.of(out)
    curves = {curve["features"]: curve for curve in study.results["electrodes"]}
    if not curves:
        raise InputError(f"{study.folder.path}: that run has no such curve; set models.electrodes")
    curve = curves[choose(features or next(iter(curves)), curves, "feature set")]
    figure, axes = panel(f"{study.short(curve['features'])}: electrodes", study.simulated)
    shares, ends = study.figures(curve)
    [line] = axes.plot(curve["counts"], 100 * np.array(shares), ".-", color=colour(0))
    band = axes.fill_between(
        curve["counts"],
        *100 * np.transpose(ends),
        color=colour(0),
        alpha=0.15,
        linewidth=0,
    )
    _count_axes(axes, "Electrodes", curve["counts"][-1], study)
    return with_legend(figure, [line, band], [study.unseen, "95 % interval"])


def weights(out: Out, model: str | None = None) -> Figure:
    """Scalp maps of the weights that the model of the whole cohort gives to scaled features."""
    study = ModelView.of(out)
    record = study.record(model)
    if record["optimistic"]:
        raise InputError(f"{record['name']} is only validated, not stored; drop the -paper")
    if "weights" not in (stored := study.stored(record["name"])):
        raise InputError(f"{record['name']} is no weighted sum of features; choose another model")
    classes, each = stored["classes"], np.array(stored["weights"])
    if not classes:
        values, label = each[0], f"Weight towards a higher {record['target']}"
    elif len(classes) == 2:
        values, label = each[1] - each[0], f"Weight towards {classes[1]}"
    else:
        values, label = each.std(axis=0), "Spread of the classes' weights"
    columns = [Column(*column) for column in stored["columns"]]
    return scalp_maps(
        values, columns, f"{study.short(record['name'])}: weights", label, study.simulated
    )


def _title(study: ModelView, record: Record) -> str:
    return study.short(record["name"]) + f"\n{_PAPER}" * record["optimistic"]


def _measure(study: ModelView) -> str:
    return "Balanced accuracy (%)" if study.balanced else "Accuracy (%)"


def _count_axes(axes: Axes, what: str, most: int, study: ModelView) -> None:
    axes.axhline(100 * study.chance(study.honest[0]), color="0.5", linestyle=":")
    axes.set(xscale="log", xlabel=what, ylabel=_measure(study))
    ticks = [k * 10**power for power in range(7) for k in ((1, 2, 5) if most < 500 else (1,))]
    axes.set_xticks([tick for tick in ticks if tick <= most])
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_ylim(top=101)
