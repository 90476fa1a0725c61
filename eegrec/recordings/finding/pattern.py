"""Take each file's subject, condition, run, channel and traits from its path."""

from pathlib import Path

from eegrec.errors import InputError, about
from eegrec.messages import counted, listing
from eegrec.recordings.finding.sources import NO_CONDITION, File, Found, Input, Source
from eegrec.recordings.finding.syntax import FIELDS, Pattern
from eegrec.recordings.finding.walk import Listing, stem
from eegrec.recordings.formats import suffix_of

EACH_FILE = (
    "each file name counts as a subject; if several files come from one person, say so in a trait "
    "`person`, or models will be tested on people whom they have seen"
)

Fields = dict[str, str]


def from_pattern(folder: Path, listed: Listing, options: Input, labelled: bool = True) -> Found:
    """The files that fit the pattern, in order, and notes on the recordings that do not.

    If they need not be `labelled`, one that does not fit is a subject, named after its path.
    """
    codes = [code for codes in options.conditions.values() for code in codes]
    fitting, passed = _read(listed.files, Pattern(options.pattern, codes))
    sources = [_source(folder, name, *each, options) for name, each in fitting.items()]
    sources, traits, notes = _with_traits(sources, [fields for _, fields in fitting.values()])
    if not labelled:
        others = [
            Source(listed.files[name], name, _bare(name), NO_CONDITION, stem(name))
            for name in passed
        ]
        sources, passed, notes = sources + others, [], []
    wanted = f"input.pattern {options.pattern!r}"
    wanted += f" with {listing(codes)}" * bool(codes and "condition" in options.fields)
    if not sources and not passed:
        found = [*listed.notes(), *(f"{name}: {why}" for name, why in listed.broken.items())]
        raise InputError("\n".join([f"{folder}: it holds no recordings; check the path", *found]))
    if not sources:
        raise InputError(
            f"{folder}: no file fits {wanted}; it holds {listing(passed, 3)}. Change the pattern, "
            "or let `eegrec init` propose one"
        )
    if passed:
        notes.append(
            f"passed over {counted(len(passed), 'file')} not fitting {wanted}: {listing(passed, 3)}"
        )
    alone = all(source.subject.rpartition("/")[2] == stem(source.name) for source in sources)
    if (
        labelled
        and not options.timeline
        and alone
        and len({s.subject for s in sources}) == len(sources) > 1
    ):
        notes.append(EACH_FILE)
    return Found(
        sources, traits, notes + listed.notes(), left_out=listed.broken, listed=listed.names
    )


def _bare(name: str) -> str:
    return name[: len(name) - len(suffix_of(name) or "")]


def _read(
    files: dict[str, File], pattern: Pattern
) -> tuple[dict[str, tuple[File, Fields]], list[str]]:
    """The recordings by name, the files of one's channels joined; and the names that do not fit."""
    fitting: dict[str, tuple[File, Fields]] = {}
    passed, spelt = [], dict[str, str]()
    for name, file in files.items():
        with about(file.path):
            fields = pattern.read(name, suffix_of(name) or "")
        if fields is None:
            passed.append(name)
        elif "channel" in fields:
            whole = pattern.without_channel(name, suffix_of(name) or "")
            whole = spelt.setdefault(whole.casefold(), whole)
            first = fitting.get(whole, (file,))[0]
            fitting[whole] = (
                first._replace(parts=(*first.parts, (fields["channel"], file.path))),
                fields,
            )
        else:
            fitting[name] = file, fields
    return fitting, passed


def _source(folder: Path, name: str, file: File, fields: Fields, options: Input) -> Source:
    own = stem(name)
    if file.parts:  # what is left of its name, or else the nearest folder's
        words = (part.replace("*", "").strip(" _-.") for part in _bare(name).split("/"))
        own = [folder.absolute().name, *filter(None, words)][-1]
    condition = options.condition_of(fields["condition"]) if "condition" in fields else None
    subject = fields.get("subject") or options.subject or own
    return Source(file, name, subject, condition or NO_CONDITION, fields.get("run", own))


def _with_traits(
    sources: list[Source], fields: list[Fields]
) -> tuple[list[Source], dict[str, Fields], list[str]]:
    """One name under two values of a trait is two people. All then get the value before it."""
    names = [name for name in (fields[0] if fields else ()) if name not in FIELDS]
    keys = [source.subject.casefold() for source in sources]
    splitting = [
        name
        for name in names
        if len({(k, f[name].casefold()) for k, f in zip(keys, fields, strict=True)})
        > len(set(keys))
    ]
    sources = [
        source._replace(subject="/".join([*(own[name] for name in splitting), source.subject]))
        for source, own in zip(sources, fields, strict=True)
    ]
    traits = {
        name: {s.subject.casefold(): own[name] for s, own in zip(sources, fields, strict=True)}
        for name in names
    }
    notes = [
        f"the same names occur under several values of {{{name}}}, and were taken for different "
        "people; if they are not, write {run} or {condition} there"
        for name in splitting
    ]
    return sources, traits, notes
