"""The channels that a cohort's montages share, so that all get the same average reference."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self

from eegrec.messages import counted
from eegrec.recordings.finding.sources import Source
from eegrec.recordings.recording import Contents

_RARE = 0.05  # of the subjects
_MOSTLY = 0.75  # of the shared channels
_ENOUGH = 8  # channels for an average


class Montage(NamedTuple):
    """The channels that one file has, good or bad, in lower case."""

    file: str
    subject: str
    channels: frozenset[str]

    @classmethod
    def of(cls, source: Source, contents: Contents) -> Self:
        names = frozenset(name.casefold() for name in contents.channels + contents.bad)
        return cls(source.name, source.subject, names)


def shared_by(montages: Sequence[Montage], chosen: list[str]) -> tuple[list[str], dict[str, str]]:
    """Give the `chosen` channels that all montages have, and the files that have too few of them.

    A rare montage that lacks just a few counts as one from which bad channels were deleted. It
    takes nothing from the others, or a large cohort would soon share no channel at all.
    """
    wanted = frozenset(name.casefold() for name in chosen)
    users = defaultdict[frozenset[str], list[Montage]](list)
    for montage in montages:
        users[montage.channels & wanted].append(montage)
    subjects = {names: len({each.subject for each in own}) for names, own in users.items()}
    rare = max(1, _RARE * len({each.subject for each in montages}))
    by_use = sorted(users, key=lambda names: (-len(users[names]), -len(names), sorted(names)))
    shared, left_out = by_use[0], dict[str, str]()
    fewest = min(_ENOUGH, max(2, len(shared) / 2))
    for names in by_use[1:]:
        both = shared & names
        if both == shared or (subjects[names] <= rare and len(both) >= _MOSTLY * len(shared)):
            continue
        if len(both) >= fewest:
            shared = both
        else:
            cause = (
                f"it has {len(both)} of the {counted(len(shared), 'channel')} that the others are "
                "averaged over, too few for the same reference; choose another reference"
            )
            left_out |= {each.file: cause for each in users[names]}
    return [name for name in chosen if name.casefold() in shared], left_out
