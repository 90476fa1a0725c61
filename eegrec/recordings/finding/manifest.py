"""A cohort listed in a table: path, subject, condition; perhaps start, stop, group and traits."""

import unicodedata
from contextlib import suppress
from pathlib import Path

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.finding.intervals import Times
from eegrec.recordings.finding.participants import SUBJECT, by_subject
from eegrec.recordings.finding.records import Records, read_records
from eegrec.recordings.finding.sources import NO_CONDITION, File, Found, Input, Source
from eegrec.recordings.finding.walk import stem
from eegrec.recordings.formats import suffix_of
from eegrec.recordings.formats.sizes import LARGEST_SIDECAR
from eegrec.recordings.remote.paths import named_in
from eegrec.store.places import is_url

_PATH = ("path", "file", "filename", "file_name", "filepath", "file_path")
_SYNONYMS = dict.fromkeys(_PATH, "path") | dict.fromkeys(SUBJECT, "subject")
_LONGEST_PATH = 4096

Folders = dict[Path, dict[str, list[Path]]]  # the entries of each, by their folded names


def is_manifest(path: Path, options: Input) -> bool:
    if not path.is_file() or path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx"):
        return False
    if path.suffix.lower() == ".xlsx":
        return True
    if path.stat().st_size > LARGEST_SIDECAR:  # a larger table is a signal
        return False
    with suppress(InputError):  # of a recording, the cause is told when it is opened
        if read_records(path, _PATH, options.encoding, most=0):
            return True
        return bool(_path_column(read_records(path, SUBJECT, options.encoding, most=1)))
    return False


def _path_column(records: Records | None) -> str | None:
    """The column that holds the files, by its name or else by its first cell."""
    first = records.rows[0][1] if records and records.rows else {}
    named = [name for name in first if name in _PATH]
    return next(iter(named or [name for name, cell in first.items() if suffix_of(cell)]), None)


def from_manifest(path: Path, options: Input, labelled: bool = True) -> Found:
    records = read_records(path, _PATH, options.encoding)
    records = records or read_records(path, SUBJECT, options.encoding)
    if not records or not records.rows:
        raise InputError(
            f"{path}: it lists no recording; give it the columns path, subject and condition"
        )
    names = _SYNONYMS | {_path_column(records): "path"}
    rows = [(line, {names.get(k, k): v for k, v in row.items()}) for line, row in records.rows]
    columns = list(rows[0][1])
    if len(columns) < len(records.rows[0][1]):
        raise InputError(
            f"{path}: two of {listing(records.rows[0][1], 20)} mean the same; keep one"
        )
    needed = (
        ["path"]
        + ["subject"] * (not options.subject)
        + ["condition"] * (labelled and not options.from_events and not options.timeline)
    )
    for name in needed:
        if name not in columns:
            raise InputError(
                f"{path}: it has no column {name!r}, only {listing(columns, 20)}; add or rename one"
            )
    try:
        times = Times.of(columns, [row for _, row in rows], options.decimal)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    traits = [c for c in columns if c not in ("path", "subject", "condition", *times.names)]
    sources, folders = [], Folders()
    for line, row in rows:
        try:
            sources.append(_source(path.parent, row, needed, times, options, folders))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    subjects = [source.subject for source in sources]
    constant, varying = by_subject(traits, [row for _, row in rows], subjects)
    # Values such as patient and control, which sort the subjects, are no runs or trials.
    if 1 < len({*constant.get("group", {}).values()}) < len({*map(str.casefold, subjects)}):
        sources = [source._replace(group=stem(source.name)) for source in sources]
    notes = [f"{path.name}: {note}" for note in records.notes]
    if varying := [name for name in varying if name != "group"]:
        notes.append(
            f"{path.name}: not stored, because it varies within a subject: {listing(varying)}"
        )
    return Found(sources, constant, notes)


def _source(
    folder: Path,
    row: dict[str, str],
    needed: list[str],
    times: Times,
    options: Input,
    folders: Folders,
) -> Source:
    for name in needed:
        if not row[name]:
            raise InputError(f"the {name} is empty; fill it in, or remove the line")
    start, stop = times.interval(row)
    name = row["path"].replace("\\", "/")
    return Source(
        File(_locate(folder, name, folders)),
        name,
        row.get("subject") or options.subject or "",
        row.get("condition") or NO_CONDITION,
        row.get("group") or stem(name),
        start,
        stop,
    )


def _locate(folder: Path, name: str, folders: Folders) -> Path:
    """The file, also where accents, spaces or letter case are spelt otherwise on this disk."""
    if is_url(name):
        return named_in(folder, name)
    if len(name) > _LONGEST_PATH:
        raise InputError(f"the path has over {_LONGEST_PATH:,} characters; correct it")
    path = folder.absolute()
    for part in Path(name).expanduser().parts:
        alike = []
        if not (path / part).exists() and path.is_dir():
            if path not in folders:
                folders[path] = {}
                for entry in path.iterdir():
                    folders[path].setdefault(_folded(entry.name), []).append(entry)
            alike = folders[path].get(_folded(part), [])
        path = alike[0] if len(alike) == 1 else path / part
    return path


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
