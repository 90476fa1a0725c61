"""Cut a cohort's file names into words, so that the words in one place form a column."""

import re
from collections import Counter
from typing import NamedTuple

from eegrec.recordings.finding.walk import stem

_DATE = r"(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d|[0-3]\d[-_.][0-3]\d[-_.](?:19|20)\d\d"
STAMP = re.compile(rf"(?:{_DATE})(?:[-_ Tt]{{1,2}}[0-2]\d(?:[-_.]?[0-5]\d){{1,2}})?(?![^\W_])")
# A word keeps the number that follows it, as in sub-01. A date with its time is one word.
_NUMBERED = "sub|subject|patient|run|ses|session|trial|segment|clip|visit|night"
_WORD = re.compile(rf"({STAMP.pattern}|(?:(?i:{_NUMBERED})[-_ ](?=\d))?[^\W_]+)")
_CODE = re.compile(r"([^\W\d_]+\d+)")

Pieces = list[str]  # separators and words in turn, starting and ending with a separator


class Grid(NamedTuple):
    """Of the names that have the commonest separators."""

    separators: tuple[str, ...]  # before each column, and after the last
    columns: list[tuple[str, ...]]

    def is_folder(self, column: int) -> bool:
        return any("/" in each for each in self.separators[column + 1 :])


def grids(names: list[str]) -> list[Grid]:
    """The ways to cut the names, from the likeliest on."""
    folders = _folders(names)

    def cut(word: re.Pattern[str]) -> list[Pieces]:
        return [_joined(own, word.split(stem(n))) for own, n in zip(folders, names, strict=True)]

    words, whole = cut(_WORD), cut(re.compile("(.+)"))
    cuts = [words, [_head_and_rest(pieces) for pieces in words]]
    if all(len(_WORD.findall(stem(name))) == 1 for name in names):
        cuts = [cut(_CODE), words]
    if len({tuple(pieces[::2]) for pieces in cuts[0]}) > 1:  # names differ in their number of words
        cuts.reverse()
    return [_grid(each) for each in (*cuts, whole)]


def _folders(names: list[str]) -> list[Pieces]:
    """A folder is one word, unless its words vary on their own, as in ADHD_part1."""
    paths = [name.split("/")[:-1] for name in names]
    apart = set()
    for depth in range(min(map(len, paths))):
        cuts = [_WORD.split(folder) for folder in {path[depth] for path in paths}]
        if len({tuple(pieces[::2]) for pieces in cuts}) == 1:
            counts = [len(set(words)) for words in zip(*(p[1::2] for p in cuts), strict=True)]
            apart |= {depth} if sum(1 < count < len(cuts) for count in counts) > 1 else set()
    found = []
    for path in paths:
        pieces = [""]
        for depth, folder in enumerate(path):
            pieces = _joined(pieces, _WORD.split(folder) if depth in apart else ["", folder, ""])
            pieces[-1] += "/"
        found.append(pieces)
    return found


def _joined(first: Pieces, second: Pieces) -> Pieces:
    return [*first[:-1], first[-1] + second[0], *second[1:]]


def _head_and_rest(pieces: Pieces) -> Pieces:
    """Keep the first word of the file's name apart, and join the others."""
    head = max((k for k, piece in enumerate(pieces) if "/" in piece), default=0) + 3
    return [*pieces[:head], "".join(pieces[head:]), ""] if len(pieces) > head else pieces


def _grid(cuts: list[Pieces]) -> Grid:
    separators = Counter(tuple(pieces[::2]) for pieces in cuts).most_common(1)[0][0]
    rows = (pieces[1::2] for pieces in cuts if tuple(pieces[::2]) == separators)
    return Grid(separators, list(zip(*rows, strict=True)))
