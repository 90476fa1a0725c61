"""`input.exclude`: the subjects and files that a recipe leaves out."""

import unicodedata
from fnmatch import fnmatchcase

from eegrec.errors import InputError
from eegrec.recordings.finding.sources import Found, Source
from eegrec.recordings.finding.walk import stem
from eegrec.settings import unknown


def without_excluded(found: Found, entries: list[str]) -> Found:
    keys = {entry: _folded(entry).removeprefix("./").strip("/") for entry in entries}
    kept, excluded, used = [], set(), set()
    for source in found.sources:
        own = _spellings(source)
        if fitting := {entry for entry, key in keys.items() if _fits(key, own)}:
            excluded.add(source.name)
            used |= fitting
        else:
            kept.append(source)
    left_out = dict(found.left_out)
    for name in found.left_out:
        if fitting := {entry for entry, key in keys.items() if _fits(key, _parts(name))}:
            del left_out[name]
            used |= fitting
    if not kept:
        raise InputError("input.exclude: no recording is left; exclude fewer")
    known = list(dict.fromkeys(name for s in found.sources for name in (s.subject, s.name)))
    notes = [
        f"input.exclude: nothing was left out for the {unknown(entry, known, 'subject or file')}"
        for entry in entries
        if entry not in used
    ]
    return found._replace(
        sources=kept, notes=found.notes + notes, excluded=frozenset(excluded), left_out=left_out
    )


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
