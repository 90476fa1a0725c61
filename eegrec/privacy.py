"""What stays out of the outputs that people pass on: the report, the results and the recipe.

They name a person by the subject's id alone, and say nothing of the machine that made them.
Messages on the terminal hold everything.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

FEWEST_SUBJECTS = 3
"""What so many subjects share points to none of them."""

_QUOTED = re.compile("«[^»]*»?")
_FOLDERS = re.compile(r"""(?<![^\s'"(=\[])(?:\w+://|~?/|[A-Za-z]:\\)(?:[^\s'"/\\]*[/\\])+""")
_SUFFIX = re.compile(r"(\.[A-Za-z]\w{0,4}){1,2}$")
_NAME_OR_NUMBER = re.compile(r"[^\W\d_]{3,}|[^\W\x00-\x7f]{2}|\d[\d.-]{4,}\d")
_OF_BIDS = "sub ses task acq run ieeg"


def quoted(text: object) -> str:
    """Mark, in a message, what a file says or a library said of it. That may name the patient."""
    return f"«{str(text).replace('»', '>>')}»"


def without_quotes(message: str) -> str:
    """Take what is `quoted` out of a message that is to be stored."""
    return _QUOTED.sub("«…»", message)


def without_folders(message: str, known: Iterable[object] = ()) -> str:
    """Cut each full path and URL in a message down to its last part.

    A folder whose name has spaces is recognised only if it lies on the way to a `known` path.
    """
    paths = [str(path).rstrip("/\\") for path in known]
    starts = {path[: end.end()] for path in paths for end in re.finditer(r"[/\\]", f"{path}/")}
    for start in sorted((each for each in starts if " " in each), key=len, reverse=True):
        message = message.replace(start, re.sub(r"\s", "_", start))
    return _FOLDERS.sub("", message)


def last_part(path: str) -> str:
    """The name of a file that is given by a full path or a URL. Other paths stay as they are."""
    is_full = path.startswith(("/", "\\", "~", "..")) or re.match(r"\w+:[/\\]", path)
    return PureWindowsPath(path.partition("::")[0].partition("?")[0]).name if is_full else path


def shared_values(by_subject: Iterable[str]) -> set[str]:
    """The values of a trait that may be quoted. A trait such as a name or a birth date has none."""
    counts = Counter(filter(None, by_subject))
    if 2 * len(counts) > counts.total():
        return set()
    return {value for value, count in counts.items() if count >= FEWEST_SUBJECTS}


class Censor:
    """Rewrites messages and the names of files for the outputs that are passed on.

    `owners` has each file's subject and condition, which are empty where it has none. A file keeps
    its name if each word and long number in it is a part of those, or is common to many subjects.
    The `folders` are those of the run.
    """

    def __init__(self, owners: Mapping[str, tuple[str, str]], folders: Iterable[object] = ()):
        self._folders, self._subjects = list(folders), {subject for subject, _ in owners.values()}
        users = defaultdict(set)
        for name, (subject, _) in owners.items():
            for word in _words(name) if subject else ():
                users[word].add(subject)
        many = max(FEWEST_SUBJECTS, len(self._subjects) / 10)
        self._telling, self._aliases, self._stems = set[str](), dict[str, str](), dict[str, str]()
        for name, (subject, condition) in owners.items():
            known = f"{subject} {condition} {_OF_BIDS}".casefold()
            if telling := {w for w in _words(name) if w not in known and len(users[w]) < many}:
                self._telling |= telling
                self._aliases[name] = f"a file of {subject}" if subject else "a file"
                # A message may name it without its folder, or a companion with another suffix.
                if _words(base := PurePosixPath(name).name) & telling:
                    self._stems[_SUFFIX.sub("", base)] = self._aliases[name]
            elif last_part(name) != name:
                self._aliases[name] = last_part(name)

    def __call__(self, value: Any) -> Any:
        """Censor a message, or all the texts in JSON values."""
        if isinstance(value, str):
            text = self._names.sub(self._alias, without_quotes(value))
            return without_folders(text, self._folders)
        if isinstance(value, Mapping):
            return {key: self(item) for key, item in value.items()}
        return [*map(self, value)] if isinstance(value, list) else value

    def name(self, given: str) -> str:
        """Censor the name of a file, or what a recipe gives for a subject, a file or a folder."""
        if given in self._aliases:
            return self._aliases[given]
        is_telling = given not in self._subjects and _words(given) & self._telling
        return "a file" if is_telling else last_part(given)

    def by_file(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """Censor a table whose keys are files. Those that come to share a name are numbered."""
        censored, counts = {}, Counter[str]()
        for file, value in table.items():
            counts[name := self.name(file)] += 1
            censored[name if counts[name] == 1 else f"{name} ({counts[name]})"] = self(value)
        return censored

    @cached_property
    def _names(self) -> re.Pattern[str]:
        names, stems = map(_any_of, (self._aliases, self._stems))
        return re.compile(rf"(?<!\w)(?:({names})|({stems})(?:\.\w+)+)(?!\w)")

    def _alias(self, match: re.Match[str]) -> str:
        return self._aliases[match[1]] if match[1] else self._stems[match[2]]


def _words(name: str) -> set[str]:
    """Those in a file's name that could be a person's name, a date or the number of a record."""
    return set(_NAME_OR_NUMBER.findall(_SUFFIX.sub("", last_part(name)).casefold()))


def _any_of(texts: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(filter(None, texts), key=len, reverse=True))) or "(?!)"
