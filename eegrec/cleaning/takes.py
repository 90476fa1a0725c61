"""A take is all that a cohort uses of one file for one subject. The docs call it a recording.

It is judged and repaired as a whole, whatever conditions it holds, so no decision sees a class.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from eegrec.cleaning.quality.windows import Load
from eegrec.recordings.cohort import Cohort, Span, Surveys
from eegrec.recordings.finding.sources import File, Input, Source
from eegrec.recordings.positions import Positions
from eegrec.recordings.recording import Stretch
from eegrec.recordings.survey import Survey, open_file
from eegrec.recordings.traits import trait_coordinates
from eegrec.store.fingerprints import fingerprint
from eegrec.store.layout import Layout, Place, Unit, Variable
from eegrec.store.ragged import ragged_tables

Key = tuple[str, File]  # a subject and a file
DIMS = ("subject", "condition", "recording")
_FILES = {"source": "", "format": "", "device": "", "sfreq": np.nan}


class Take(NamedTuple):
    source: Source
    digest: str
    sfreq: float  # the file's
    channels: dict[str, str]  # its own name of each good one that is wanted, by the cohort's name
    stretches: list[Stretch]  # the file's samples that are analysed
    positions: Positions
    intracranial: bool
    places: list[Place]  # one in each of its conditions
    format: str = ""
    device: str = ""
    unbroken: Mapping[Stretch, Stretch] = {}  # the file's whole stretch around each of those

    @property
    def key(self) -> Key:
        return self.source.subject, self.source.file

    def identity(self) -> tuple[Any, ...]:
        return self.digest, list(self.channels), self.stretches, self.intracranial

    def loader(self, reading: Input, names: Iterable[str]) -> Load:
        contents, load = open_file(self.source.file, reading, thorough=False)
        rows = [contents.channels.index(self.channels[name]) for name in names]
        return lambda start, stop: load(start, stop)[rows]


def key_of(span: Span) -> Key:
    return span.source.subject, span.source.file


def takes_of(cohort: Cohort, surveys: Surveys, channels: Sequence[str]) -> list[Take]:
    spans, places = defaultdict(list), defaultdict(list)
    for cell, found in sorted(cohort.spans.items()):
        for span in found:
            spans[key_of(span)].append(span)
        for index, key in enumerate(dict.fromkeys(map(key_of, found))):
            places[key].append((*cell, index))
    takes = []
    for key, found in spans.items():
        survey, first = surveys[key[1]], found[0]
        assert isinstance(survey, Survey)
        contents, own = survey.contents, {name.casefold(): name for name in first.channels}
        unbroken = {_analysed(s, cohort.sfreq, contents.sfreq): s.piece.cleaned for s in found}
        takes.append(
            Take(
                first.source,
                first.digest,
                contents.sfreq,
                {name: own[name.casefold()] for name in channels if name.casefold() in own},
                sorted(unbroken),
                contents.positions,
                contents.intracranial,
                places[key],
                contents.format,
                first.source.device or contents.device,
                unbroken,
            )
        )
    return takes


def _analysed(span: Span, stored_rate: float, own_rate: float) -> Stretch:
    start = span.piece.kept.onset
    return span.piece.cleaned.within(start, start + span.length / stored_rate, own_rate)


def takes_layout(
    kind: str,
    cohort: Cohort,
    inputs: Iterable[tuple[Take, Any]],
    variables: Mapping[str, tuple[tuple[str, ...], Any]],
    labels: Mapping[str, Any],
    settings: dict[str, Any],
) -> Layout:
    """A unit for each place of each take, which comes with whatever else goes into it."""
    takes, units = dict[Place, Take](), []
    for take, more in inputs:
        takes |= dict.fromkeys(take.places, take)
        units += [Unit(place, 1, fingerprint(take.identity(), more)) for place in take.places]
    rows = defaultdict[tuple[int, int], list[tuple[Any, ...]]](list)
    for place, take in sorted(takes.items()):
        own = rows[place[:2]]
        own += [tuple(_FILES.values())] * (place[2] - len(own))  # a take may suit no ICA
        own.append((take.source.name, take.format, take.device, take.sfreq))
    files = ragged_tables("recording", (len(cohort.subjects), len(cohort.conditions)), rows, _FILES)
    coords = {
        "subject": cohort.subjects,
        "condition": cohort.conditions,
        "recording": np.arange(max(map(len, rows.values()))),
        **labels,
    }
    traits = trait_coordinates(cohort.traits, cohort.subjects)
    taken = {*coords, *files, *variables}
    traits = {k if k not in taken else f"subject_{k}": v for k, v in traits.items()}
    return Layout(
        kind=kind,
        variables={
            name: Variable((*DIMS, *dims), "str" if isinstance(fill, str) else _dtype(fill), fill)
            for name, (dims, fill) in variables.items()
        },
        tables=xr.Dataset(coords=coords | traits),
        ragged=files,
        block=1,
        units=sorted(units),
        settings=settings,
        attrs={"simulated": cohort.simulated},
    )


def _dtype(fill: Any) -> str:
    return "float32" if type(fill) is float else fill.dtype.name
