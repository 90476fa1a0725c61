"""Assemble the report: one HTML file that needs nothing else."""

import base64
import io
import json
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, groupby, zip_longest
from typing import Any

import jinja2

from eegrec.errors import InputError
from eegrec.features.family import Family
from eegrec.features.writing import status_counts
from eegrec.figures.examples import examples
from eegrec.figures.quality.section import quality_section
from eegrec.figures.section import Picture, Section
from eegrec.figures.study import Study
from eegrec.messages import counted, grouped_notes, listing
from eegrec.recordings.finding.sources import NO_CONDITION
from eegrec.report.methods import methods
from eegrec.store.folder import FIGURE_MARK, Folder


def render(
    folder: Folder, families: Mapping[str, Family], sections: list[Section], fingerprint: str
) -> tuple[str, dict[str, bytes]]:
    """The page, and its figures as PNG files by name."""
    study = Study(folder.path)
    sections = [examples(study, families), *sections, quality_section(study)]
    files, pictures = {}, defaultdict(list)
    for (group, name, description, _), image in _drawn(sections):
        files[f"{group}-{name}".removesuffix("-")] = image
        pictures[group].append({"alt": description, "data": base64.b64encode(image).decode()})
    paragraph, references = methods(study, families, sections)
    recordings = study.recordings
    conditions = recordings.condition.values.tolist()
    page = _template().render(
        **study.results,
        sections=sections,
        families=families,
        pictures=pictures,
        stamp=fingerprint,
        conditions=[] if conditions == [NO_CONDITION] else conditions,
        unmodelled=grouped_notes(study.results["not_modelled"].items(), "feature set"),
        sizes=recordings.sizes,
        sfreq=f"{recordings.attrs['sfreq']:g}",
        statuses=_statuses(folder, families),
        methods=paragraph,
        references=references,
        settings=list(_flatten(study.recipe)),
    )
    return page, files


def _statuses(folder: Folder, names: Iterable[str]) -> list[tuple[list[str], Counter[str]]]:
    """Feature sets whose counts are equal share a line."""
    counts = {name: status_counts(folder.features(name)) for name in names}
    runs = groupby(counts, counts.__getitem__)
    return [(list(alike), own) for own, alike in runs]


def _drawn(sections: list[Section]) -> list[tuple[Picture, bytes]]:
    """A figure that these data do not allow, such as a scalp map without positions, is left out.

    Sections take turns, so that one whose last figure waits for another process holds up none.
    """
    drawn = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the page's text has them
        turns = zip_longest(*(section.pictures for section in sections))
        for picture in filter(None, chain.from_iterable(turns)):
            with suppress(InputError), io.BytesIO() as png:
                picture.draw().savefig(
                    png, format="png", dpi=150, metadata={"Software": FIGURE_MARK}
                )
                drawn.append((picture, png.getvalue()))
    return drawn


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("eegrec", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = lambda share, digits=1: f"{100 * share:.{digits}f}"
    environment.filters["percents"] = lambda ends: f"{100 * ends[0]:.0f}–{100 * ends[1]:.0f}"
    environment.filters |= {"counted": counted, "listing": listing}
    return environment.get_template("report/page.html")


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, json.dumps(value, ensure_ascii=False)
