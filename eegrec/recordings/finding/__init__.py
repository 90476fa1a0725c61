"""Find a cohort's files: by a pattern of names, in a BIDS tree, or from a manifest."""

from pathlib import Path

from eegrec.errors import InputError
from eegrec.messages import SPOILS, counted, listing
from eegrec.recordings.finding.bids import from_bids, is_bids
from eegrec.recordings.finding.excluding import without_excluded
from eegrec.recordings.finding.guess import guess_input
from eegrec.recordings.finding.manifest import from_manifest, is_manifest
from eegrec.recordings.finding.participants import with_traits
from eegrec.recordings.finding.pattern import from_pattern
from eegrec.recordings.finding.seizures import find_table, read_seizures, read_summary
from eegrec.recordings.finding.sources import Found, Input, Source
from eegrec.recordings.finding.walk import recordings_under, refusing_long_paths
from eegrec.recordings.formats import is_folder
from eegrec.recordings.formats.catalogue import absence
from eegrec.recordings.formats.paperwork import SUMMARY, paperwork_in
from eegrec.recordings.remote.companions import companions_of
from eegrec.recordings.remote.paths import named_in

_NOWHERE = "there is no such folder or file; check the path"


@refusing_long_paths()
def find_sources(path: Path, options: Input, labelled: bool = True) -> Found:
    """`path` is a folder, a BIDS root, a manifest or a single recording.

    Recordings that need not be `labelled` are kept whatever their condition, or if they have none.
    """
    if not path.exists():
        why = absence(path)
        raise InputError(f"{path}: {f'it {why}' if why else _NOWHERE}")
    if options.condition_from == "session" and not is_bids(path):
        raise InputError(f"{path}: only a BIDS root has sessions; change input.condition_from")
    table, summaries = find_table(path, options.timeline) if options.timeline else None, []
    if is_bids(path):
        found = _with_listed_conditions(from_bids(path, options), options, labelled)
    elif is_manifest(path, options):
        found = _with_listed_conditions(from_manifest(path, options, labelled), options, labelled)
    else:
        listed = recordings_under(path, _other_uses(path, table, options))
        found = from_pattern(path, listed, options, labelled)
        summaries = [path / name for name, kind in listed.tables.items() if kind == SUMMARY]
        if options.timeline and not options.subject and "subject" not in options.fields:
            found = found._replace(sources=[_of_its_folder(each) for each in found.sources])
    if options.timeline and labelled:
        found = _with_seizures(found, [table] if table else summaries, options)
    found = _spelt_alike(found._replace(sources=[*map(_with_companions, found.sources)]))
    found = with_traits(found, path, options) if options.traits and labelled else found
    return without_excluded(found, options) if options.exclude else found


def _other_uses(path: Path, table: Path | None, options: Input) -> set[Path]:
    traits = options.traits and named_in(path, options.traits)
    return {each.resolve() for each in (table, traits) if each and each.exists()}


def _with_companions(source: Source) -> Source:
    beside = tuple(each for path in source.file.paths() for each in companions_of(path))
    return source._replace(file=source.file._replace(beside=beside))


def _with_seizures(found: Found, tables: list[Path], options: Input) -> Found:
    seizures, notes = list(found.seizures), list(found.notes)
    present = {source.file.path.name.casefold() for source in found.sources}
    for table in tables:
        if paperwork_in(table) != SUMMARY:
            listed, remarks = read_seizures(table, options.encoding, options.decimal)
            seizures, notes = seizures + listed, notes + remarks
            continue
        listed = read_summary(table)
        seizures += [each for each in listed if each.file.casefold() in present]
        if absent := {each.file: 0 for each in listed if each.file.casefold() not in present}:
            notes.append(
                f"{table.name} has seizures in {listing(absent)}, which the input lacks; that "
                f"their times are unknown {SPOILS}"
            )
    return found._replace(seizures=tuple(seizures), notes=notes)


def _of_its_folder(source: Source) -> Source:
    """A patient is a folder in the input, or the input itself."""
    folder, slash, _ = source.name.partition("/")
    return source._replace(subject=folder if slash else source.file.path.parent.resolve().name)


def names_its_subjects(path: Path, options: Input) -> bool:
    """Whether `path` needs no pattern."""
    return is_bids(path) or is_manifest(path, options)


def with_pattern(path: Path, options: Input) -> Input:
    """The options, with a guess at the pattern if one is needed and none is given."""
    return guessed(path, options)[0]


@refusing_long_paths()
def guessed(path: Path, options: Input) -> tuple[Input, list[str]]:
    """As `with_pattern`, with the doubts that a guess leaves."""
    if options.pattern or options.subject or not is_folder(path) or is_bids(path):
        return options, []
    given = {key: getattr(options, key) for key in options.model_dump(exclude_defaults=True)}
    table, doubts = guess_input(path, options)
    return options.model_copy(update=table | given), doubts


def _with_listed_conditions(found: Found, options: Input, labelled: bool) -> Found:
    if options.from_events or not options.conditions:
        return found
    named = [(source, options.condition_of(source.condition)) for source in found.sources]
    if not labelled:
        return found._replace(
            sources=[s._replace(condition=name or s.condition) for s, name in named]
        )
    passed = dict.fromkeys(source.condition for source, name in named if name is None)
    kept = [source._replace(condition=name) for source, name in named if name]
    if not kept:
        note = f"input.conditions lists none of {listing(passed)}, so these were used as they are"
        return found._replace(notes=[*found.notes, note])
    note = (
        f"passed over {counted(len(named) - len(kept), 'recording')} of conditions that "
        f"input.conditions does not list: {listing(passed)}"
    )
    return found._replace(sources=kept, notes=found.notes + [note] * bool(passed))


def _spelt_alike(found: Found) -> Found:
    """One person under two spellings would sit on both sides of a fold, so they become one."""
    subjects: dict[str, str] = {}
    conditions: dict[str, str] = {}
    sources: dict[tuple[object, ...], Source] = {}
    notes = dict.fromkeys(found.notes)
    for source in found.sources:
        subject = subjects.setdefault(source.subject.casefold(), source.subject)
        condition = conditions.setdefault(source.condition.casefold(), source.condition)
        if subject != source.subject:
            notes[f"the subjects {subject} and {source.subject} were taken for one"] = None
        key = source.file, subject, condition, source.start, source.stop
        if key in sources:
            notes[f"{source.name} is listed twice, and was used once"] = None
        sources.setdefault(key, source._replace(subject=subject, condition=condition))
    return found._replace(sources=list(sources.values()), notes=list(notes))
