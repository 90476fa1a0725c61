"""Subjects' traits, from a table with a column of subjects."""

import re
from contextlib import suppress
from pathlib import Path

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.finding.excluding import names
from eegrec.recordings.finding.outputs import is_output
from eegrec.recordings.finding.pattern import EACH_FILE
from eegrec.recordings.finding.records import Records, read_records
from eegrec.recordings.finding.sources import Found, Input
from eegrec.recordings.remote.paths import named_in
from eegrec.recordings.traits import UNKNOWN

SUBJECT = ("subject", "subject_id", "participant", "participant_id")
_AROUND = re.compile(r"([^/}*]*)\{subject(?::\d+)?\}([^/{*.]*)")
_LARGEST = 2**22  # bytes


def likely_table(source: Path, found: Found, options: Input) -> str | None:
    """The table in or beside the input that lists most of its subjects, if one lists half."""
    folder, own = source if source.is_dir() else source.parent, _spellings(found, options)
    used = {each.file.path for each in found.sources} | {source.absolute()}
    counts = {}
    for path in sorted([*folder.absolute().glob("*"), *folder.absolute().glob("*/*")]):
        table = path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx") and path not in used
        with suppress(InputError, OSError):
            table = table and not path.name.startswith((".", "~$")) and not is_output(path)
            if table and path.stat().st_size < _LARGEST:
                subjects = [each for each in _keyed(path, own, options)[2] if each]
                if len(subjects) == len(set(subjects)) >= len(set(own.values())) / 2:
                    counts[path.relative_to(folder.absolute()).as_posix()] = len(subjects)
    return max(counts, key=counts.__getitem__, default=None)


def _spellings(found: Found, options: Input) -> dict[str, str]:
    """Under the pattern "Kind {subject}.mat", a table may call the subject 101 "Kind 101" too."""
    own = {source.subject for source in found.sources}
    around = _AROUND.search((options.pattern or "").casefold())
    before, after = around.groups() if around else ("", "")
    whole = {f"{before}{name.casefold()}{end}": name for end in (after, "") for name in own}
    return whole | {_bare(name): name for name in own} | {name.casefold(): name for name in own}


def _keyed(path: Path, spelt: dict[str, str], options: Input) -> tuple[Records, str, list[str]]:
    """The table, its column of subjects, and each row's subject.

    The column is called so, or else is the one that holds most of them.
    """
    records = read_records(path, SUBJECT, options.encoding)
    records = records or read_records(path, None, options.encoding)
    rows = [row for _, row in records.rows] if records else []
    columns = {
        name: [spelt.get(row[name].casefold(), spelt.get(_bare(row[name]), "")) for row in rows]
        for name in (rows[0] if rows else ())
    }
    called = [name for name in columns if name in SUBJECT]
    if len(called) > 1:
        raise InputError(f"{path}: {listing(called)} mean the same; keep one")
    key = max(called or columns, key=lambda name: len(set(columns[name]) - {""}), default="")
    if not records or not key or not (called or any(columns[key])):
        raise InputError(
            f"{path}: it lists no subject; give it a column named subject, with the recordings' "
            f"subjects ({listing(sorted(set(spelt.values())), 3)})"
        )
    return records, key, columns[key]


def with_traits(found: Found, source: Path, options: Input) -> Found:
    """With the traits of the table `input.traits`, which replace others of the same name."""
    path = named_in(source if source.is_dir() else source.parent, options.traits or "")
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such file; correct input.traits, a path from the input's folder"
        )
    records, key, subjects = _keyed(path, _spellings(found, options), options)
    rows, own = [row for _, row in records.rows], {s.subject: None for s in found.sources}
    if not any(subjects):
        named = listing([row[key] or "blank" for row in rows], 3)
        raise InputError(
            f"{path}: its subjects ({named}) are none of the recordings' ({listing(own, 3)}); "
            "spell them alike, or change input.pattern"
        )
    listed = set(subjects)
    traits, varying = by_subject([name for name in rows[0] if name != key], rows, subjects)
    if varying:
        raise InputError(f"{path}: a subject has two values of {listing(varying)}; keep one row")
    lacking = (s for s in found.sources if s.subject not in listed)
    unlisted = {s.subject: 0 for s in lacking if not any(names(k, s) for k in options.exclude)}
    notes = records.notes + [f"it has no row for {listing(unlisted)}"] * bool(unlisted)
    vouched = key in SUBJECT and not unlisted  # the table itself calls each file a subject
    kept = [note for note in found.notes if not (vouched and note == EACH_FILE)]
    return found._replace(
        traits=found.traits | traits, notes=kept + [f"{path.name}: {n}" for n in notes]
    )


def _bare(subject: str) -> str:
    return subject.casefold().removeprefix("sub-")


def by_subject(
    columns: list[str], rows: list[dict[str, str]], subjects: list[str]
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The columns with one value a subject, and the names of the others."""
    constant, varying = {}, []
    for name in columns:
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
