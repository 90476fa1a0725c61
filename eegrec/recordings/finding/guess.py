"""Propose a pattern that fits a folder's file names."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from eegrec.errors import InputError
from eegrec.recordings.finding.pattern import from_pattern
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.finding.walk import recordings_under, stem

_SUBJECT = re.compile(
    r"(s|sub|subj|subject|p|pat|patient|participant|id|vp)[-_ ]?\d+", re.IGNORECASE
)
_RUN = re.compile(r"(run|ses|session|trial|clip|block|sz|seizure|part|day)[-_ ]?\d+", re.IGNORECASE)
# A word keeps the number that follows it, as in sub-01. A date with its time is one word.
_DATE = r"(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d|[0-3]\d[-_.][0-3]\d[-_.](?:19|20)\d\d"
_STAMP = re.compile(rf"(?:{_DATE})(?:[-_ Tt]{{1,2}}[0-2]\d(?:[-_.]?[0-5]\d){{1,2}})?(?![^\W_])")
_WORD = re.compile(
    rf"({_STAMP.pattern}|(?:(?i:sub|subject|run|ses|session|trial)[-_ ](?=\d))?[^\W_]+)"
)
_CODE = re.compile(r"([^\W\d_]+\d+)")


def guess_input(path: Path, options: Input) -> dict[str, Any]:
    """The keys `pattern`, and perhaps `subject` and `conditions`, that fit most of the names."""
    files = recordings_under(path)
    names = list(files)
    for table in (
        _proposals(names, path.absolute().name, options.from_events) if len(names) > 1 else ()
    ):
        try:
            sources = from_pattern(path, files, options.model_copy(update=table)).sources
        except InputError:
            continue
        if len(sources) >= 0.6 * len(names):
            return table
    return {"pattern": "*"}


def _proposals(names: list[str], folder: str, from_events: bool) -> list[dict[str, Any]]:
    suffixes = {name.rpartition("/")[2].removeprefix(stem(name)).lower() for name in names}
    suffix = suffixes.pop() if len(suffixes) == 1 else ".*"
    words = [_cut(name, _WORD) for name in names]
    cuts = [words, [_head_and_rest(pieces) for pieces in words]]
    if all(len(_WORD.findall(stem(name))) == 1 for name in names):
        cuts = [[_cut(name, _CODE) for name in names], words]
    if len({tuple(pieces[::2]) for pieces in cuts[0]}) > 1:  # names differ in their number of words
        cuts.reverse()
    return [table for cut in cuts if (table := _table(cut, suffix, folder, from_events))]


def _cut(name: str, word: re.Pattern[str]) -> list[str]:
    """Separators and words in turn, starting and ending with a separator. A folder is one word."""
    pieces = [""]
    for folder in name.split("/")[:-1]:
        pieces += [folder, "/"]
    first, *rest = word.split(stem(name))
    return [*pieces[:-1], pieces[-1] + first, *rest]


def _head_and_rest(pieces: list[str]) -> list[str]:
    """Keep the first word of the file's name apart, and join the others."""
    head = max((k for k, piece in enumerate(pieces) if "/" in piece), default=0) + 3
    return [*pieces[:head], "".join(pieces[head:]), ""] if len(pieces) > head else pieces


def _table(
    cuts: list[list[str]], suffix: str, folder: str, from_events: bool
) -> dict[str, Any] | None:
    separators = Counter(tuple(pieces[::2]) for pieces in cuts).most_common(1)[0][0]
    columns = list(zip(*(p[1::2] for p in cuts if tuple(p[::2]) == separators), strict=True))
    roles = _roles([tuple(map(str.lower, column)) for column in columns], from_events)
    if not roles:
        return None
    table: dict[str, Any] = {}
    pattern = separators[0]
    for index, column in enumerate(columns):
        role = roles.get(index)
        # In S001R01, it is the letter that parts the subject from the condition.
        lead = re.sub(r"\d+$", "", column[0]) if index and not separators[index] else ""
        lead *= all(word.startswith(lead) for word in column)
        constant = len({word.casefold() for word in column}) == 1
        pattern += f"{lead}{{{role}}}" if role else column[0] if constant else "*"
        pattern += separators[index + 1]
        if role == "condition":
            words = {word.casefold(): word for word in column}.values()
            table["conditions"] = {word: [word.removeprefix(lead)] for word in words}
    if "subject" not in roles.values():
        table["subject"] = folder
    return {"pattern": re.sub(r"^(?:[^{/]*/)+", "", pattern) + suffix, **table}


def _roles(columns: list[tuple[str, ...]], from_events: bool) -> dict[int, str]:
    """Of words that always go together, such as a folder and a file's prefix, the last counts."""
    counts = [len(set(column)) for column in columns]
    free = [
        k
        for k, column in enumerate(columns)
        if counts[k] > 1
        and not any(
            counts[k] == counts[j] == len(set(zip(column, columns[j], strict=True))) < len(column)
            for j in range(k + 1, len(columns))
        )
    ]
    roles: dict[int, str] = {}
    for role, hint in (("subject", _SUBJECT), ("run", _RUN)):
        if hinted := [k for k, column in enumerate(columns) if all(map(hint.fullmatch, column))]:
            roles[max(reversed(hinted), key=lambda k: counts[k])] = role
            free = [k for k in free if k not in hinted]
    dates = [k for k in free if all(map(_STAMP.fullmatch, columns[k]))]
    free = [k for k in free if k not in dates]
    if "subject" not in roles.values() and len(free) > ("run" in roles.values()):
        # Subjects have codes such as chb01, and come first; failing that, they are the most.
        coded = [k for k in free if all(word[-1].isdigit() for word in columns[k])]
        first = coded[:1] == free[:1] or all(counts[k] > 2 for k in coded[:1])
        subject = coded[0] if coded and first else max(free, key=lambda k: counts[k])
        roles[free.pop(free.index(subject))] = "subject"
    # A condition recurs, and is more likely a word than a number.
    serial = [k for k in free if counts[k] > 4 and all(word.isdigit() for word in columns[k])]
    free = [k for k in free if k not in serial]
    free.sort(key=lambda k: (any(word.isdigit() for word in columns[k]), counts[k]))
    if free and not from_events:
        roles[free.pop(0)] = "condition"
    if (free := free + serial + dates) and "run" not in roles.values():
        roles[free[0]] = "run"
    return roles
