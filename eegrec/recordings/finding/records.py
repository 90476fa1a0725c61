"""Tables of text with named columns: manifests and BIDS sidecars. Nothing is taken for a number."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from eegrec.errors import InputError, reading
from eegrec.recordings.finding.workbooks import MOST_LINES, Rows, read_sheets
from eegrec.recordings.formats.catalogue import check_present
from eegrec.recordings.formats.sizes import check_file_size
from eegrec.recordings.reading import MOST_COLUMNS
from eegrec.text import decode, tidy

_HEADER_WITHIN = 50  # rows
_MOST_CELLS = 5_000_000
_WIDEST = 2**16  # cells in a line, the empty ones too


class Records(NamedTuple):
    rows: list[tuple[int, dict[str, str]]]  # each with its line; keys are in lower_snake_case
    notes: list[str]


def read_records(
    path: Path, keys: Collection[str] | None, encoding: str | None = None, most: int | None = None
) -> Records | None:
    """The rows under the first line that has a column named in `keys`; None if no line has.

    Without `keys`, that is the first line that names two columns or more, and as many as are used.
    """
    notes: list[str] = []
    try:
        with reading(path):
            check_present(path)
            check_file_size(path)
            content = path.read_bytes()
        readings: Iterable[Rows]
        if path.suffix.lower() == ".xlsx":
            readings = read_sheets(content)
        else:
            text, notes = decode(content, encoding)
            readings = (_delimited(text, delimiter) for delimiter in _delimiters(text))
        for rows in readings:
            if not keys:
                top = list(islice(rows, _HEADER_WITHIN))
                rows, used = chain(top, rows), max((_width(cells) for _, cells in top), default=0)
            for line, cells in rows:
                names = [column_name(cell) for cell in cells]
                if any(name in keys for name in names) if keys else 1 < used == _width(cells):
                    return Records(list(islice(_under(names, rows), most)), notes)
                if line > _HEADER_WITHIN:
                    break
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check its permissions") from error
    except csv.Error as error:
        raise InputError(f"{path}: {error}; check its quotes, or shorten that cell") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return None


def _delimiters(text: str) -> list[str]:
    """In the order to try them. One that only a few lines hold is likely part of a cell."""
    lines = text.split("\n", 2 * _HEADER_WITHIN)[: 2 * _HEADER_WITHIN]
    counts = {each: sum(each in line for line in lines) for each in "\t;,|"}
    return sorted(counts, key=lambda each: 2 * counts[each] < max(counts.values()))


def _width(cells: list[str]) -> int:
    """The filled cells. The first counts in any case, as that of an index has no name."""
    return 1 + sum(map(bool, cells[1:]))


def column_name(title: str) -> str:
    return re.sub(r"\W+", "_", unicodedata.normalize("NFKC", title).casefold()).strip("_")


def _is_comment(cells: list[str]) -> bool:
    return bool(cells) and cells[0].startswith("#") and (cells[0][:2] == "# " or not any(cells[1:]))


def _under(names: list[str], rows: Rows) -> Iterator[tuple[int, dict[str, str]]]:
    columns = {name: place for place, name in enumerate(names) if name}
    if len(columns) > MOST_COLUMNS:
        raise InputError(
            f"it has {len(columns):,} columns, and the limit is {MOST_COLUMNS:,}; keep those that "
            "are needed"
        )
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"the column {twice[0]!r} occurs twice; rename one")
    size = 0
    for line, cells in rows:
        size += max(len(cells), len(columns)) if any(cells) else 0
        if line > MOST_LINES or size > _MOST_CELLS:
            raise InputError(
                f"it has over {MOST_LINES:,} lines or {_MOST_CELLS:,} cells, which is the limit; "
                "keep the rows and columns that are needed"
            )
        if not any(cells) or _is_comment(cells) or _repeats(names, cells):
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"line {line} has more cells than the header; quote the one that was split"
            )
        yield line, {name: cells[k] if k < len(cells) else "" for name, k in columns.items()}


def _repeats(names: list[str], cells: list[str]) -> bool:
    """Whether a row is the header once more."""
    return len(cells) == len(names) and all(map(str.__eq__, map(column_name, cells), names))


def _delimited(text: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if len(cells) > _WIDEST:
            raise InputError(
                f"line {reader.line_num} has {len(cells):,} cells, and the limit is "
                f"{MOST_COLUMNS:,} columns; keep those that are needed"
            )
        yield reader.line_num, [cell and tidy(cell) for cell in cells]
