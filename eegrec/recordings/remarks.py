"""What a user should know of a cohort's files, beyond what each says of itself."""

from collections.abc import Iterable

from eegrec.messages import listing
from eegrec.recordings.finding.sources import Found
from eegrec.recordings.persons import Opened, Traits, copied_files, find_links
from eegrec.recordings.recording import Contents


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


def on_who_is_who(opened: Opened, named: bool = True, traits: Traits | None = None) -> list[str]:
    """Name the copies, and who is one person. Unless `named`, the subjects are unknown."""
    if named:
        return find_links(opened, traits or {}).notes
    names = {source.file: source.name for source, _ in opened}
    return [
        f"{', '.join(names[file] for file in files)}: these hold the same samples"
        for files in copied_files(opened)
    ]
