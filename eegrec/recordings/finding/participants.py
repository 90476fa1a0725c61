"""Subjects' traits, from a table with a column of subjects."""

import re
from pathlib import Path

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.finding.records import read_records
from eegrec.recordings.finding.sources import Found, Input
from eegrec.recordings.traits import UNKNOWN

SUBJECT = ("subject", "subject_id", "participant", "participant_id")


def likely_table(folder: Path) -> str | None:
    names = sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []
    return next((n for n in names if re.fullmatch(r"(?i)participants\.(csv|tsv|xlsx)", n)), None)


def with_traits(found: Found, source: Path, options: Input) -> Found:
    """With the traits of the table `input.traits`, which replace others of the same name."""
    path = (source if source.is_dir() else source.parent) / Path(options.traits or "").expanduser()
    if not path.is_file():
        raise InputError(f"{path}: there is no such file; correct input.traits")
    records = read_records(path, SUBJECT, options.encoding)
    if not records or not records.rows:
        raise InputError(f"{path}: it lists no subject; give it a column named subject")
    rows, own = [row for _, row in records.rows], {s.subject: None for s in found.sources}
    key, *others = (name for name in rows[0] if name in SUBJECT)
    if others:
        raise InputError(f"{path}: {listing([key, *others])} mean the same; keep one")
    spelt = {_bare(name): name for name in own} | {name.casefold(): name for name in own}
    subjects = [spelt.get(row[key].casefold(), spelt.get(_bare(row[key]), "")) for row in rows]
    if not any(subjects):
        named = listing([row[key] or "blank" for row in rows], 3)
        raise InputError(
            f"{path}: its subjects ({named}) are none of the recordings' ({listing(own, 3)}); "
            "spell them alike"
        )
    traits, varying = by_subject([name for name in rows[0] if name != key], rows, subjects)
    if varying:
        raise InputError(f"{path}: a subject has two values of {listing(varying)}; keep one row")
    unlisted = [name for name in own if name not in subjects]
    notes = records.notes + [f"it has no row for {listing(unlisted)}"] * bool(unlisted)
    return found._replace(
        traits=found.traits | traits, notes=found.notes + [f"{path.name}: {n}" for n in notes]
    )


def _bare(subject: str) -> str:
    return subject.casefold().removeprefix("sub-")


def by_subject(
    names: list[str], rows: list[dict[str, str]], subjects: list[str]
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The columns with one value a subject, and the names of the others."""
    constant, varying = {}, []
    for name in names:
        spelt = {row[name].casefold(): row[name] for row in reversed(rows)}
        pairs = {
            (subject.casefold(), spelt[row[name].casefold()])
            for subject, row in zip(subjects, rows, strict=True)
            if subject and row[name].lower() not in UNKNOWN
        }
        if len(dict(pairs)) == len(pairs):
            constant[name] = dict(pairs)
        else:
            varying.append(name)
    return constant, varying
