"""Assemble the report: one HTML file that needs nothing else."""

import base64
import io
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import jinja2
import matplotlib
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eegrec.features.family import OK, Family
from eegrec.features.rqa import Rqa
from eegrec.features.stored import status_counts
from eegrec.kernels.bits import density, mirror
from eegrec.models.projection import FEWEST_ROWS, umap_projections
from eegrec.models.settings import CLASSIFIERS
from eegrec.models.table import feature_table
from eegrec.recordings.convert import signal_notes
from eegrec.report import figures
from eegrec.settings import counted, grouped_notes
from eegrec.store.store import Store

_PIXELS = 540  # a recurrence plot with more states is averaged down to about this many
_EXAMPLES = 6  # conditions with a recurrence plot

Picture = tuple[str, Figure]  # with its description


@dataclass(frozen=True)
class Study:
    """What the earlier stages stored."""

    results: dict[str, Any]
    held_out: dict[str, dict[str, list[Any]]]
    recordings: Store
    stores: Mapping[str, Store]
    families: Mapping[str, Family]
    measures: Mapping[str, list[str] | None]


def render(study: Study, fingerprint: str) -> str:
    recordings = study.recordings.open()
    conditions = recordings.condition.values.tolist()
    with matplotlib.rc_context(figures.STYLE):
        pictures = {
            "projections": _embed(_projections(study, conditions)),
            "umaps": _embed(_umaps(study, conditions)),
            "plots": _embed(_recurrence_plots(study)),
        }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("eegrec.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = lambda share: f"{100 * share:.1f}"
    environment.filters["counted"] = counted
    return environment.get_template("page.html").render(
        **study.results,
        **pictures,
        stamp=fingerprint,
        classifiers=CLASSIFIERS,
        conditions=conditions,
        unmodelled=grouped_notes(study.results["not_modelled"].items(), "feature set"),
        sizes=recordings.sizes,
        sfreq=f"{recordings.attrs['sfreq']:g}",
        notes=recordings.attrs["notes"] + signal_notes(study.recordings),
        statuses={name: status_counts(store) for name, store in study.stores.items()},
        settings=list(_flatten(study.results["recipe"])),
    )


def _embed(pictures: Iterator[Picture]) -> list[dict[str, str]]:
    embedded = []
    for description, figure in pictures:
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=170, metadata={"Software": None})
        embedded.append({"alt": description, "data": base64.b64encode(buffer.getvalue()).decode()})
    return embedded


def _title(study: Study, title: str) -> str:
    """A figure that is copied out of the report must still say that it is simulated."""
    return title + " (simulated)" * study.results["simulated"]


def _projections(study: Study, conditions: list[str]) -> Iterator[Picture]:
    for record in study.results["models"]:
        rows, name = study.held_out[record["name"]], record["features"]
        distances = np.array(rows["distance"], float)
        known = ~np.isnan(distances)
        if known.any():
            labels = np.array(rows["condition"])[known]
            figure = figures.svm_projection(
                _title(study, name), distances[known], labels, conditions
            )
            yield f"Held-out distances from the SVM's boundary, {name} features", figure


def _umaps(study: Study, conditions: list[str]) -> Iterator[Picture]:
    tables = {
        name: table
        for name, store in study.stores.items()
        if len((table := feature_table(store.open(), study.measures.get(name))).values)
        >= FEWEST_ROWS
    }
    seed = study.results["recipe"]["models"]["seed"]
    maps = umap_projections([table.values for table in tables.values()], seed)
    for (name, table), points in zip(tables.items(), maps, strict=True):
        figure = figures.umap_scatter(_title(study, name), points, table.conditions, conditions)
        yield f"UMAP of the {name} features", figure


def _recurrence_plots(study: Study) -> Iterator[Picture]:
    spans = study.recordings.open()
    sfreq = spans.attrs["sfreq"]
    for name, family in study.families.items():
        if not isinstance(family, Rqa):
            continue
        store = study.stores[name].open()
        for subject, condition, index, channel in _examples(store):
            segment = store.isel(
                subject=subject, condition=condition, segment=index, channel=channel
            )
            span = spans.isel(subject=subject, condition=condition, span=int(segment.span))
            start = int(span.span_start) + round(float(segment.onset - span.span_onset) * sfreq)
            stop = start + round(float(segment.duration) * sfreq)
            signal = study.recordings.read(subject, condition, start, stop)[channel].astype(float)
            matrix, states, radius = family.in_samples(sfreq).recurrence(signal)
            mirror(matrix)
            labels = ", ".join(
                str(segment[dim].values) for dim in ("subject", "condition", "channel")
            )
            title = f"{_title(study, labels)}\n{name}, radius {radius:.4g}"
            plot = figures.Plot(
                title, signal, sfreq, density(matrix, states, states // _PIXELS + 1), states
            )
            yield f"Recurrence plot of {labels}, {name} states", figures.recurrence_plot(plot)


def _examples(store: xr.Dataset) -> Iterator[tuple[int, int, int, int]]:
    """A segment for each condition: of one channel (O1 if it will do), from few subjects."""
    good = store.status.values == OK
    merit = 2 * good.any(axis=2).sum(axis=1) + (store.channel.values == "O1")
    channel = int(merit.max(axis=0).argmax())
    for condition in np.flatnonzero(good[..., channel].any(axis=(0, 2)))[:_EXAMPLES].tolist():
        found = good[:, condition, :, channel]
        subject = int((merit[:, channel] * found.any(axis=1)).argmax())
        yield subject, condition, int(found[subject].argmax()), channel


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, json.dumps(value, ensure_ascii=False)
