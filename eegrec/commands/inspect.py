"""`eegrec inspect`: what a file, a cohort or a store holds, and what is wrong with it."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from eegrec.cleaning.converter import signal_notes
from eegrec.cluster.console import Console
from eegrec.commands.comparison import compare, length_of, notes_of, rate_of
from eegrec.commands.health import COMPLETE, results_states, state_of
from eegrec.commands.overview import Look, look_at
from eegrec.commands.quality import files_quality, stored_quality
from eegrec.errors import InputError
from eegrec.features.recorded import segment_counts
from eegrec.features.writing import status_counts
from eegrec.messages import counted, listing
from eegrec.recordings.finding import find_sources, names_its_subjects
from eegrec.recordings.finding.pattern import EACH_FILE
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.formats import is_folder
from eegrec.recordings.recording import Contents
from eegrec.recordings.remarks import on_who_is_who
from eegrec.recordings.remote.paths import input_path
from eegrec.recordings.traits import dirty_cells
from eegrec.store.folder import Folder, files_in
from eegrec.store.places import is_url
from eegrec.store.ragged import pick, recording_places, span_counts
from eegrec.store.store import Store, kind_of


class Inspection(NamedTuple):
    lines: list[str]
    faulty: bool


def inspect(path: Path, options: Input, console: Console, quality: bool = False) -> Inspection:
    stores = [path, *(path / f"{kind}.zarr" for kind in ("quality", "ica", "recordings"))]
    stores += files_in(path / "features", ".zarr")
    if found := [Store(store, kind) for store in stores if (kind := kind_of(store))]:
        states = [state_of(store) for store in found]
        lines = [
            line
            for pair in zip(found, states, strict=True)
            for line in [*_describe_store(*pair), ""]
        ]
        if quality:
            lines += [*stored_quality(found, path), ""]
        others = {} if kind_of(path) else dict(results_states(Folder(path)))
        lines += [f"{name}: {state}" for name, state in others.items()]
        return Inspection(
            lines if others else lines[:-1], {*states, *others.values()} != {COMPLETE}
        )
    if is_url(path) and not (path := input_path(path)).exists():
        raise InputError(f"{path}: there is no eegrec store or recording here; check the URL")
    if (path / "zarr.json").exists():
        raise InputError(f"{path}: this Zarr store was not written by eegrec; open it with xarray")
    cohort = find_sources(path, options)
    names = {source.file: source.name for source in cohort.sources}
    looks = {names[file]: look for file, look in look_at(list(names), options, console).items()}
    listed = names_its_subjects(path, options)
    if not is_folder(path) and not listed:
        [look] = looks.values()
        if not look.contents:
            raise InputError(f"{path}: {look.fault}")
        lines = [str(path), *_describe_file(look.contents, look.rate_known)]
        return Inspection(
            lines + (files_quality(cohort, looks, options, console) if quality else []), False
        )
    lines = [f"{path}: {counted(len(looks), 'file')}"]
    if listed or options.pattern:
        subjects, conditions = (
            dict.fromkeys(getattr(source, key) for source in cohort.sources)
            for key in ("subject", "condition")
        )
        lines += _fields(
            subjects=_some(subjects), conditions=_some(conditions), traits=listing(cohort.traits)
        )
    named = listed or bool(options.pattern)
    opened = [(s, each) for s in cohort.sources if (each := looks[names[s.file]].contents)]
    notes = [note for note in cohort.notes if named or note != EACH_FILE]
    notes += on_who_is_who(opened, named) + dirty_cells(
        cohort.traits, [*{s.subject: 0 for s in cohort.sources}]
    )
    looks |= {name: Look(None, fault=why) for name, why in cohort.left_out.items()}
    lines += [*compare(looks), *(f"note: {note}" for note in notes)]
    lines += files_quality(cohort, looks, options, console) if quality else []
    return Inspection(lines, any(look.fault for look in looks.values()))


def _describe_file(contents: Contents, rate_known: bool) -> list[str]:
    events = Counter(event.label for event in contents.events)
    spans = (
        f"{onset:g}–{onset + size / contents.sfreq:g} s" for _, size, onset in contents.stretches
    )
    return _fields(
        format=contents.format + " (simulated)" * contents.simulated,
        rate=rate_of(contents, rate_known),
        length=length_of(contents, rate_known),
        spans=_some(list(spans)) if rate_known else str(len(contents.stretches)),
        channels=_some(contents.channels, 300),
        bad=listing(contents.bad, 300),
        not_EEG=listing(contents.others, 30),
        events=listing((f"{label} ×{count}" for label, count in events.items()), 20),
        label_columns=listing(contents.label_columns),
    ) + [f"  note: {note}" for note in notes_of(contents, rate_known)]


def _describe_store(store: Store, state: str) -> list[str]:
    attrs = store.attrs()
    lines = [f"{store.path}: {store.kind}{' (simulated)' * attrs.get('simulated', False)}, {state}"]
    if state.startswith(("unfinished", "damaged")):
        return lines
    data = store.open()
    if "recording" in data.dims:
        sources = set(pick(data.source, recording_places(data)).tolist())
        return lines + _fields(
            recordings=f"{len(sources):,}", channel=_some(data.channel.values.tolist())
        )
    dims = [str(dim) for dim in data[store.main].dims]
    labelled = {
        dim: _some(data[dim].values.tolist()) for dim in dims if dim not in ("time", "segment")
    }
    lines += _fields(
        **labelled,
        traits=listing(set(data.subject.coords) - {"subject"}),
        rate=f"{attrs['sfreq']:g} Hz",
    )
    if store.kind == "features":
        counts = listing(f"{status} ×{count:,}" for status, count in status_counts(store).items())
        return lines + _fields(segments=f"{segment_counts(data.features).sum():,}", status=counts)
    lines += _fields(spans=f"{span_counts(data).sum():,}")
    lines += [f"  left out {name}: {cause}" for name, cause in attrs["left_out"].items()]
    return lines + [f"  note: {note}" for note in attrs["notes"] + signal_notes(store)]


def _some(items: Sequence[object] | dict[str, None], most: int = 8) -> str:
    return f"{len(items):,}: {listing(items, most)}"


def _fields(**fields: str) -> list[str]:
    return [f"  {name.replace('_', ' '):<14}{text}" for name, text in fields.items() if text]
