"""Figures of what else a recipe asks of its models: a number, sites, a baseline, probabilities."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegrec.analyses.models.showing.view import ModelView
from eegrec.figures.study import Out
from eegrec.figures.style import colour, panel, text, with_legend

_Row = tuple[str, float, list[float]]  # a name, a figure and its interval


def scatter(out: Out, model: str | None = None) -> Figure:
    """A regression's held-out prediction for each subject in the first split, against the truth."""
    study = ModelView.of(out)
    record = study.record(model, needing="mae")
    means = (
        pd.DataFrame(study.held_out[record["name"]])
        .groupby("subject")[["true", "predicted"]]
        .mean()
    )
    figure, axes = panel(f"{study.short(record['name'])}: {study.unseen}", study.simulated, 4.2)
    size = float(np.clip(1500 / len(means), 4, 24))
    axes.scatter(means.true, means.predicted, size, colour(0), alpha=0.7, linewidths=0)
    ends = [means.min(axis=None), means.max(axis=None)]
    [perfect] = axes.plot(ends, ends, color="0.3", linewidth=1)
    guess = axes.axhline(means.true.mean(), color="0.5", linestyle=":")
    target = text(record["target"], 30)
    axes.set(xlabel=f"True {target}", ylabel=f"Predicted {target}", aspect=1)
    return with_legend(figure, [perfect, guess], ["no error", "the mean"], fontsize=9)


def _forest(study: ModelView, title: str, rows: list[_Row], scale: float) -> tuple[Figure, Axes]:
    figure, axes = panel(title, study.simulated, 1.4 + 0.27 * len(rows))
    for place, (_, value, ends) in enumerate(rows):
        axes.hlines(place, *scale * np.array(ends), color=colour(0))
        axes.plot(scale * value, place, "o", color=colour(0), clip_on=False)
    axes.set_yticks(range(len(rows)), [text(row[0], 24) for row in rows], fontsize=9)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    return figure, axes


def sites(study: ModelView, model: str) -> Figure:
    """The figure in each site that was left out, and in all. The dotted marks are guessing."""
    record = study.record(model)
    every: list[Any] = [*record["by_site"], record | {"site": "all"}]
    numbers = "mae" in record
    key, ends = ("mae", "mae_interval") if numbers else ("balanced_accuracy", "balanced_interval")
    rows = [(f"{text(e['site'], 14)} (n = {e['n_subjects']})", e[key], e[ends]) for e in every]
    figure, axes = _forest(
        study, f"{study.short(model)}, by {record['hold_out']}", rows, 1 if numbers else 100
    )
    guesses = [e["mae_of_mean"] if numbers else 100 * study.chance(record) for e in every]
    places = np.arange(len(rows))
    axes.vlines(guesses, places - 0.5, places + 0.5, color="0.5", linestyle=":")
    axes.set_xlabel("Mean absolute error" if numbers else "Balanced accuracy (%)")
    return figure


def leads(study: ModelView) -> Figure:
    found: dict[str, Any] = {
        r["name"]: r["versus_baseline"] for r in study.honest if r.get("versus_baseline")
    }
    rows = [
        (study.short(name), each["difference"], each["interval"]) for name, each in found.items()
    ]
    numbers = study.options.regresses
    figure, axes = _forest(
        study, f"Lead over {study.options.baseline}", rows, 1 if numbers else 100
    )
    axes.axvline(0, color="0.5", linestyle=":")
    axes.set_xlabel("R²" if numbers else "Points of balanced accuracy")
    return figure


def calibration(study: ModelView, model: str) -> Figure:
    """How often held-out recordings had a class, against the probability that they were given."""
    record = study.record(model)
    curve, classes = pd.DataFrame(record["calibration"]), record["classes"]
    figure, axes = panel(f"{study.short(model)}: probabilities", study.simulated, 3.8)
    axes.plot([0, 100], [0, 100], color="0.5", linestyle=":")
    axes.plot(100 * curve.stated, 100 * curve.observed, "o-", color=colour(0), clip_on=False)
    for stated, observed, count in curve.itertuples(index=False):
        at = 100 * stated, 100 * observed
        axes.annotate(f"{count:,}", at, (-6, 5), textcoords="offset points", ha="right", fontsize=8)
    what = text(classes[1], 16) if len(classes) == 2 else "a class"
    axes.set(xlabel=f"Probability of {what} (%)", ylabel="Observed (%)", aspect=1)
    return figure
