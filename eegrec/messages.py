"""The wording that messages and the report share."""

from collections.abc import Iterable, Sequence
from typing import Self

# Stored notes are plain text. Those that others act on are known by these phrases.
INFLATES, SPOILS = "can inflate accuracy", "can spoil accuracy"
IMPLAUSIBLE, NO_UNIT = "is implausible for", "so microvolts were assumed"

Citations = dict[str, str]
"""Each full reference, by the short form in which a sentence cites it."""


class Note(str):
    """A note that knows whom it is about."""

    subjects: Sequence[str] = ()

    def about(self, subjects: Iterable[str]) -> Self:
        self.subjects = list(dict.fromkeys(subjects))
        return self


def listing(items: Iterable[object], most: int = 6) -> str:
    """The first few items, for a message."""
    words = [str(item) for item in items]
    most += len(words) == most + 1  # "and 1 more" would take as much room
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_words(items: object, last: str = "and") -> str:
    """All of a list, or a single value, for a sentence: "1, 2 and 3"."""
    listed = items if isinstance(items, list | tuple) else [items]
    words = [f"{item:g}" if isinstance(item, float) else str(item) for item in listed]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def length_in_words(length: object) -> str:
    return counted(length, "sample") if isinstance(length, int) else in_words(length)


def grouped_notes(remarks: Iterable[tuple[str, str]], noun: str = "file") -> list[str]:
    """One line for each note, with the names that it holds for."""
    named: dict[str, dict[str, None]] = {}
    for name, note in remarks:
        named.setdefault(note, {})[name] = None
    return [
        f"{listing(names)}: {note}"
        if len(names) <= 3
        else f"{counted(len(names), noun)} ({listing(list(names)[:2])}, ...): {note}"
        for note, names in named.items()
    ]


def aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    """The lines of a plain table."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]
