"""A cohort listed in a table: path, subject, condition; perhaps start, stop, group and traits."""

import math
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from eegrec.errors import InputError
from eegrec.recordings.finding.records import read_records
from eegrec.recordings.finding.sources import NO_CONDITION, File, Found, Input, Source
from eegrec.recordings.finding.walk import stem
from eegrec.recordings.reading import option
from eegrec.settings import listing, seconds
from eegrec.text import decimal_mark, number

_PATH = ("path", "file", "filename", "file_name", "filepath", "file_path")
_SYNONYMS = {
    **dict.fromkeys(_PATH, "path"),
    **dict.fromkeys(("subject_id", "participant", "participant_id"), "subject"),
    **dict.fromkeys(("start_s", "onset"), "start"),
    **dict.fromkeys(("stop_s", "end", "end_s"), "stop"),
}
_OWN = ("path", "subject", "condition", "start", "stop")
_LARGEST = 2**25  # bytes: a larger table is a signal


def is_manifest(path: Path, options: Input) -> bool:
    if not path.is_file() or path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx"):
        return False
    if path.suffix.lower() == ".xlsx":
        return True
    if path.stat().st_size > _LARGEST:
        return False
    with suppress(InputError):  # of a recording, the cause is told when it is opened
        return read_records(path, _PATH, options.encoding, header_only=True) is not None
    return False


def from_manifest(path: Path, options: Input) -> Found:
    records = read_records(path, _PATH, options.encoding)
    if not records or not records.rows:
        raise InputError(
            f"{path}: it lists no recording; give it the columns path, subject and condition"
        )
    rows = [(line, {_SYNONYMS.get(k, k): v for k, v in row.items()}) for line, row in records.rows]
    columns = list(rows[0][1])
    if len(columns) < len(records.rows[0][1]):
        raise InputError(
            f"{path}: two of {listing(records.rows[0][1], 20)} mean the same; keep one"
        )
    needed = (
        ["path"] + ["subject"] * (not options.subject) + ["condition"] * (not options.from_events)
    )
    for name in needed:
        if name not in columns:
            raise InputError(
                f"{path}: it has no column {name!r}, only {listing(columns, 20)}; add or rename one"
            )
    traits = [column for column in columns if column not in _OWN]
    for column in traits:  # a misspelt start or stop must not pass for a trait
        if re.fullmatch(
            r"(start|stop|end|onset)_?(time|sec|seconds|ms|sample|samples)|strat|stpo", column
        ):
            raise InputError(
                f"{path}: call the column {column!r} start or stop, and give seconds in it"
            )
    mark = decimal_mark([row.get(key, "") for _, row in rows for key in ("start", "stop")])
    sources = []
    for line, row in rows:
        try:
            sources.append(_source(path.parent, row, needed, options.decimal or mark, options))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    constant, varying = _traits(traits, [row for _, row in rows], sources)
    notes = [f"{path.name}: {note}" for note in records.notes]
    if varying := [name for name in varying if name != "group"]:
        notes.append(
            f"{path.name}: not stored, because it varies within a subject: {listing(varying)}"
        )
    return Found(sources, constant, notes)


def _source(
    folder: Path, row: dict[str, str], needed: list[str], mark: str | None, options: Input
) -> Source:
    for name in needed:
        if not row[name]:
            raise InputError(f"the {name} is empty; fill it in, or remove the line")
    start, stop = _time(row, "start", 0.0, mark), _time(row, "stop", math.inf, mark)
    if not 0 <= start < stop:
        raise InputError(f"start ({start:g} s) must be 0 or more and before stop ({stop:g} s)")
    name = row["path"].replace("\\", "/")
    return Source(
        File(_locate(folder, name)),
        name,
        row.get("subject") or options.subject or "",
        row.get("condition") or NO_CONDITION,
        row.get("group") or stem(name),
        start,
        stop,
    )


def _time(row: dict[str, str], column: str, default: float, mark: str | None) -> float:
    cell = row.get(column, "")
    if cell.lower() in ("", "n/a", "na"):
        return default
    if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)", cell):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    if not mark and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        raise InputError(f"{column} {cell!r} is ambiguous; give the mark in {option('decimal')}")
    for value in (number(cell, mark), number(cell)):
        if value is not None:
            return value
    with suppress(InputError):
        return seconds(cell.replace(",", "."))
    raise InputError(f"{column} {cell!r} is not a time; write seconds, 1.5min or 00:01:30")


def _locate(folder: Path, name: str) -> Path:
    """The file, also where accents, spaces or letter case are spelt otherwise on this disk."""
    path = folder.absolute()
    for part in Path(name).expanduser().parts:
        alike = []
        if not (path / part).exists() and path.is_dir():
            alike = [entry for entry in path.iterdir() if _folded(entry.name) == _folded(part)]
        path = alike[0] if len(alike) == 1 else path / part
    return path


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _traits(
    names: list[str], rows: list[dict[str, str]], sources: list[Source]
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The columns with one value a subject, and the names of the others."""
    constant, varying = {}, []
    for name in names:
        spelt = {row[name].casefold(): row[name] for row in reversed(rows)}
        pairs = {
            (source.subject.casefold(), spelt[row[name].casefold()])
            for source, row in zip(sources, rows, strict=True)
            if row[name]
        }
        if len(dict(pairs)) == len(pairs):
            constant[name] = dict(pairs)
        else:
            varying.append(name)
    return constant, varying
