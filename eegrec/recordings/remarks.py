"""What a user should know of a cohort's files, beyond what each says of itself."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from eegrec.messages import INFLATES, listing
from eegrec.recordings.copies import copy_notes
from eegrec.recordings.finding.sources import File, Found, Source
from eegrec.recordings.patients import Header, patient_notes
from eegrec.recordings.recording import Contents

Opened = Sequence[tuple[Source, Contents]]


def owners_of(found: Found) -> dict[str, tuple[str, str]]:
    """The subject and condition of each file in the input, by name; empty if it has none."""
    owned = {each.name: (each.subject, each.condition) for each in (*found.passed, *found.sources)}
    return dict.fromkeys((*found.listed, *found.left_out), ("", "")) | owned


def on_channels(contents: Contents, first: Contents, channels: list[str]) -> Iterable[str]:
    """Of one file, against the cohort's `channels` and the order in its `first` file."""
    own, bad, usual = (
        [name.casefold() for name in names]
        for names in (contents.channels, contents.bad, first.channels)
    )
    known, shared = {*own, *bad}, set(own) & set(usual)
    for text, names in (
        ("not EEG, so not read", contents.others),
        ("bad channels, stored as NaN", [name for name in channels if name.casefold() in bad]),
        ("missing channels, stored as NaN", [n for n in channels if n.casefold() not in known]),
    ):
        if names:
            yield f"{text}: {listing(names)}"
    if [key for key in own if key in shared] != [key for key in usual if key in shared]:
        yield "its channels are in another order, and were matched by name"


def used_twice(sources: Iterable[Source]) -> Iterable[tuple[str, str]]:
    """The files of which some time is in two sources."""
    met: dict[File, list[Source]] = defaultdict(list)
    for source in sources:
        if any(
            source.start < other.stop - 1e-3 and other.start < source.stop - 1e-3
            for other in met[source.file]
        ):
            yield source.name, f"the same signal is used more than once, which {INFLATES}"
        met[source.file].append(source)


def on_who_is_who(opened: Opened, named: bool = True) -> list[str]:
    """Copies, and headers that disagree with the subjects. Unless `named`, those are unknown."""
    files = {source.file: (source, contents) for source, contents in opened}.values()
    sketches = {source.name: contents.sketch or [] for source, contents in files}
    subjects = {source.name: source.subject for source, _ in files if named}
    headers = [Header(s.name, s.subject, contents.patient) for s, contents in opened if named]
    return copy_notes(sketches, subjects) + patient_notes(headers)
