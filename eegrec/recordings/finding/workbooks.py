"""The sheets of an XLSX workbook as rows of text, at a cost that follows their filled cells."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from eegrec.errors import InputError
from eegrec.recordings.formats.sizes import check_expansion
from eegrec.text import tidy

Rows = Iterator[tuple[int, list[str]]]  # each with its line

MOST_LINES = 2**20  # as in Excel
_LARGEST, _SMALL = 2**26, 2**22  # bytes once unpacked; a small workbook may expand however far
_MOST_TEXT = 2**26  # characters in a sheet, where each cell before a row's last counts as one


def read_sheets(content: bytes) -> Iterator[Rows]:
    """Each sheet's rows, without the rows and columns that are empty."""
    import openpyxl

    with _explained():
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > _LARGEST:
            raise InputError(
                f"it unpacks to {unpacked:,} bytes, and the limit for a workbook is "
                f"{_LARGEST >> 20} MiB; save the sheet that is needed as CSV"
            )
        check_expansion(unpacked, len(content), _SMALL)
        values, formulas = (  # unless it only reads, openpyxl makes every cell of a merged range
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
            for only in (True, False)
        )
    return map(_rows, values.worksheets, formulas.worksheets)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, in XML or in openpyxl
        raise InputError(f"it is not a readable workbook ({error}); save it again") from error


def _rows(values: Any, formulas: Any) -> Rows:
    with _explained():
        filled, blank = _cells(values)
        unsaved = _formulas_among(blank, formulas)
    columns = sorted({1}.union(*filled.values()))
    for line in sorted(filled.keys() | unsaved.keys()):
        if line in unsaved:
            raise InputError(
                f"the formula in {unsaved[line]} has no stored value; open and save the "
                "workbook in a spreadsheet program, or write values"
            )
        yield line, [filled[line].get(column, "") for column in columns]


def _cells(sheet: Any) -> tuple[dict[int, dict[int, str]], set[str]]:
    """The texts by line and column, and the coordinates of the cells that may be bare formulas."""
    filled: dict[int, dict[int, str]] = {}
    blank, size = set(), 0
    for line, width, cells in _stored(sheet):
        size += width
        for cell in cells:
            if (cell.value, cell.data_type) == (None, "n"):  # an empty text is stored as a string
                blank.add(cell.coordinate)
            elif text := _shown(cell):
                filled.setdefault(line, {})[cell.column] = text
            if (size := size + len(str(cell.value))) > _MOST_TEXT:
                raise InputError(
                    f"the sheet {sheet.title!r} has over {_MOST_TEXT:,} cells and characters; copy "
                    "the table alone into a new workbook"
                )
    return filled, blank


def _formulas_among(coordinates: set[str], sheet: Any) -> dict[int, str]:
    """The first in each line."""
    return {
        line: cell.coordinate
        for line, _, cells in (_stored(sheet) if coordinates else ())
        for cell in reversed(cells)
        if cell.data_type == "f" and cell.coordinate in coordinates
    }


def _stored(sheet: Any) -> Iterator[tuple[int, int, list[Any]]]:
    """Each row's line, its width, and the cells that the file holds."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # or each row is padded to the width that the file claims
    for line, row in enumerate(sheet.iter_rows(), 1):
        if line > MOST_LINES:
            raise InputError(f"the sheet {sheet.title!r} has over {MOST_LINES:,} rows; shorten it")
        if row:
            yield line, len(row), [cell for cell in row if cell is not EMPTY_CELL]


def _shown(cell: Any) -> str:
    """A cell as its spreadsheet shows it: 7 under the format 000 is 007."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and value % 1 == 0:
        return str(int(value)).zfill(
            len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        )
    return "" if value is None else tidy(str(value))
