"""Tables of text with named columns: manifests and BIDS sidecars. Nothing is taken for a number."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from eegrec.errors import InputError
from eegrec.recordings.formats.catalogue import check_present
from eegrec.text import decode, tidy

Rows = Iterator[tuple[int, list[str]]]

_HEADER_WITHIN = 50  # rows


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
        check_present(path)
        if path.suffix.lower() == ".xlsx":
            readings = _sheets(path)
        else:
            text, notes = decode(path.read_bytes(), encoding)
            readings = [_delimited(text, delimiter) for delimiter in _delimiters(text)]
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
    except (InputError, csv.Error) as error:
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
    if twice := {name for name in names if name and names.count(name) > 1}:
        raise InputError(f"the column {twice.pop()!r} occurs twice; rename one")
    for line, cells in rows:
        if not any(cells) or _is_comment(cells) or [column_name(cell) for cell in cells] == names:
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"line {line} has more cells than the header; quote the one that was split"
            )
        cells += [""] * (len(names) - len(cells))
        yield line, {name: cell for name, cell in zip(names, cells, strict=False) if name}


def _delimited(text: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, [tidy(cell) for cell in cells]) for cells in reader)


def _sheets(path: Path) -> list[Rows]:
    import openpyxl

    try:
        values, formulas = (openpyxl.load_workbook(path, data_only=only) for only in (True, False))
    except Exception as error:  # a damaged workbook fails in zipfile, in XML or in openpyxl
        raise InputError(f"it is not a readable workbook ({error}); save it again") from error
    return [_sheet(sheet, formulas[sheet.title]) for sheet in values.worksheets]


def _sheet(values: Any, formulas: Any) -> Rows:
    for line, row in enumerate(values.iter_rows(), 1):
        for cell in row:
            # A formula that gave an empty text is stored as a string.
            if (cell.value, cell.data_type) == (None, "n") and formulas[
                cell.coordinate
            ].data_type == "f":
                raise InputError(
                    f"the formula in {cell.coordinate} has no stored value; open and save the "
                    "workbook in a spreadsheet program, or write values"
                )
        yield line, [_shown(cell) for cell in row]


def _shown(cell: Any) -> str:
    """A cell as its spreadsheet shows it: 7 under the format 000 is 007."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        return str(int(value)).zfill(
            len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        )
    return "" if value is None else tidy(str(value))
