"""Assemble the report: one HTML file that needs nothing else."""

import base64
import io
import json
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2

from eegrec.analyses.models.options import CLASSIFIERS, COUNT_CLASSIFIERS
from eegrec.analyses.models.section import pictures
from eegrec.analyses.naming import Record
from eegrec.analyses.waveforms.figures import top_waveforms
from eegrec.cleaning.converter import signal_notes
from eegrec.features.writing import status_counts
from eegrec.figures.study import Study
from eegrec.messages import bears_on_accuracy, counted, grouped_notes
from eegrec.report.methods import methods
from eegrec.store.folder import FIGURE_MARK


def render(out: Path, fingerprint: str) -> tuple[str, dict[str, bytes]]:
    """The page, and its figures as PNG files by name."""
    study = Study(out)
    files, sections = {}, defaultdict(list)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the page's text has them
        for section, name, description, figure in pictures(study):
            buffer = io.BytesIO()
            figure.savefig(buffer, format="png", dpi=150, metadata={"Software": FIGURE_MARK})
            files[f"{section}-{name}".removesuffix("-")] = buffer.getvalue()
            sections[section].append(
                {"alt": description, "data": base64.b64encode(buffer.getvalue()).decode()}
            )
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("eegrec", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = lambda share, digits=1: f"{100 * share:.{digits}f}"
    environment.filters["counted"] = counted
    environment.tests["bearing_on_accuracy"] = bears_on_accuracy
    paragraph, references = methods(study, "umap" in sections)
    recordings = study.recordings
    page = environment.get_template("report/page.html").render(
        **study.results,
        study=study,
        sections=sections,
        stamp=fingerprint,
        baseline=_baseline(study),
        classifiers=CLASSIFIERS | COUNT_CLASSIFIERS,
        top_waveforms=top_waveforms,
        conditions=recordings.condition.values.tolist(),
        unmodelled=grouped_notes(study.results["not_modelled"].items(), "feature set"),
        sizes=recordings.sizes,
        sfreq=f"{recordings.attrs['sfreq']:g}",
        notes=recordings.attrs["notes"] + signal_notes(study.folder.recordings),
        statuses={name: status_counts(study.folder.features(name)) for name in study.families},
        methods=paragraph,
        references=references,
        settings=list(_flatten(study.recipe)),
    )
    return page, files


def _baseline(study: Study) -> Record | None:
    """The first model's classifier on band power alone, unless that is the first model."""
    families = study.recipe["features"]
    plain = (
        r for r in study.honest if families.get(r["features"], {}).get("family") == "bandpower"
    )
    found = next(plain, None)
    return found if study.honest and found is not study.honest[0] else None


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, json.dumps(value, ensure_ascii=False)
