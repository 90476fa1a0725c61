"""`eegrec inspect`: what a file, a cohort or a store holds, and what is wrong with it."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from eegrec.cluster.console import Console
from eegrec.commands.odd_files import compare, length_of, notes_of, rate_of
from eegrec.commands.overview import Look, fields, look_at, some
from eegrec.errors import InputError
from eegrec.messages import counted, listing
from eegrec.recordings.finding import find_sources, names_its_subjects
from eegrec.recordings.finding.pattern import EACH_FILE
from eegrec.recordings.finding.sources import Found, Input
from eegrec.recordings.formats import is_folder
from eegrec.recordings.recording import Contents
from eegrec.recordings.remarks import on_who_is_who
from eegrec.recordings.remote.paths import input_path
from eegrec.recordings.traits import dirty_cells
from eegrec.store.places import is_url, location


class Inspection(NamedTuple):
    lines: list[str]
    faulty: bool


def inspect(
    given: str | Path, options: Input, console: Console, quality: bool = False
) -> Inspection:
    signs = "zarr.json", "signal", "features", "recordings.zarr", "quality.zarr", "ica.zarr"
    path = input_path(given)
    if path.is_dir() and any((path / name).exists() for name in signs):
        from eegrec.commands.stores import describe_stores  # xarray and Zarr load slowly

        if described := describe_stores(location(given), quality):
            return Inspection(*described)
    if is_url(path) and not path.exists():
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
            lines + (_quality(cohort, looks, options, console) if quality else []), False
        )
    lines = [f"{path}: {counted(len(looks), 'file')}"]
    if listed or options.pattern:
        subjects, conditions = (
            dict.fromkeys(getattr(source, key) for source in cohort.sources)
            for key in ("subject", "condition")
        )
        lines += fields(
            subjects=some(subjects), conditions=some(conditions), traits=listing(cohort.traits)
        )
    named = listed or bool(options.pattern)
    opened = [(s, each) for s in cohort.sources if (each := looks[names[s.file]].contents)]
    notes = [note for note in cohort.notes if named or note != EACH_FILE]
    notes += on_who_is_who(opened, named, cohort.traits) + dirty_cells(
        cohort.traits, [*{s.subject: 0 for s in cohort.sources}]
    )
    looks |= {name: Look(None, fault=why) for name, why in cohort.left_out.items()}
    lines += [*compare(looks), *(f"note: {note}" for note in notes)]
    lines += _quality(cohort, looks, options, console) if quality else []
    return Inspection(lines, any(look.fault for look in looks.values()))


def _quality(found: Found, looks: dict[str, Look], options: Input, console: Console) -> list[str]:
    from eegrec.commands.quality import files_quality

    return files_quality(found, looks, options, console)


def _describe_file(contents: Contents, rate_known: bool) -> list[str]:
    events = Counter(event.label for event in contents.events)
    spans = (
        f"{onset:g}–{onset + size / contents.sfreq:g} s" for _, size, onset in contents.stretches
    )
    return fields(
        format=contents.format + " (simulated)" * contents.simulated,
        rate=rate_of(contents, rate_known),
        length=length_of(contents, rate_known),
        spans=some(list(spans)) if rate_known else str(len(contents.stretches)),
        channels=some(contents.channels, 300),
        bad=listing(contents.bad, 300),
        not_EEG=listing(contents.others, 30),
        events=listing((f"{label} ×{count}" for label, count in events.items()), 20),
        label_columns=listing(contents.label_columns),
    ) + [f"  note: {note}" for note in notes_of(contents, rate_known)]
