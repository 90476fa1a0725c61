"""`input.exclude`: the subjects and files that a recipe leaves out."""

import unicodedata
from fnmatch import fnmatchcase

from eegrec.errors import InputError
from eegrec.recordings.finding.seizures import Seizure
from eegrec.recordings.finding.sources import Found, Input, Source
from eegrec.recordings.finding.walk import stem
from eegrec.settings import unknown


def without_excluded(found: Found, options: Input) -> Found:
    """On a timeline, a kept patient's files all stay for now: their times and seizures count."""
    entries = options.exclude
    keys = {entry: _key(entry) for entry in entries}
    wild = {key for key in keys.values() if "*" in key}
    plain, kept, passed, used = {*keys.values()} - wild, [], [], set()

    def fitting_keys(spellings: set[str]) -> set[str]:
        return (plain & spellings) | {key for key in wild if _fits(key, spellings)}

    for source in found.sources:
        if fitting := fitting_keys(_spellings(source)):
            passed.append(source)
            used |= fitting
        else:
            kept.append(source)
    # A file may hold several subjects, as in a manifest.
    excluded = frozenset(source.name for source in passed) - {source.name for source in kept}
    left_out = dict(found.left_out)
    for name in found.left_out:
        if fitting := fitting_keys(_parts(name)):
            del left_out[name]
            used |= fitting
    if not kept:
        raise InputError("input.exclude: no recording is left; exclude fewer")
    known = list(dict.fromkeys(name for s in found.sources for name in (s.subject, s.name)))
    notes = [
        f"input.exclude: nothing was left out for the {unknown(entry, known, 'subject or file')}"
        for entry in entries
        if keys[entry] not in used
    ]
    if options.timeline:
        patients = {source.subject for source in kept}
        kept = [source for source in found.sources if source.subject in patients]
        gone = [source for source in found.sources if source.subject not in patients]
        rows = (row for row in found.seizures if not _is_of(row, gone, kept))
        found = found._replace(seizures=tuple(rows))
    return found._replace(
        sources=kept,
        notes=found.notes + notes,
        excluded=excluded,
        passed=tuple(passed),
        left_out=left_out,
    )


def names(entry: str, source: Source) -> bool:
    """Whether a recipe's `entry` stands for this source's subject, folder or file."""
    return _fits(_key(entry), _spellings(source))


def _key(entry: str) -> str:
    return _folded(entry).removeprefix("./").strip("/")


def _is_of(row: Seizure, gone: list[Source], kept: list[Source]) -> bool:
    key = _folded(row.subject or row.file)
    return all(any(key in _spellings(s) for s in each) == (each is gone) for each in (gone, kept))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold().replace("\\", "/").strip()


def _spellings(source: Source) -> set[str]:
    subject = _folded(source.subject)
    return {subject, f"sub-{subject}", _folded(stem(source.name)), *_parts(source.name)}


def _parts(name: str) -> set[str]:
    """Every run of a path's folders and its name."""
    parts = _folded(name).split("/")
    return {"/".join(parts[a:b]) for b in range(1, len(parts) + 1) for a in range(b)}


def _fits(key: str, spellings: set[str]) -> bool:
    if "*" not in key:
        return key in spellings
    return any(fnmatchcase(each, key.replace("[", "[[]")) for each in spellings)
