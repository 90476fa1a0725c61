"""The layout of a delimited table of numbers: its delimiter, header, rows and decimal mark."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.privacy import quoted
from eegrec.recordings.names import volts
from eegrec.recordings.reading import MOST_COLUMNS, option
from eegrec.text import decimal_mark, number, tidy

if TYPE_CHECKING:  # to tell a table from a recording needs none of it
    import pandas as pd

_SPACES = r"\s+"
_EMPTY = re.compile(r'[\s,;|"]*')
_COMMENT = re.compile(r'\s*"?(?!#N/A|#[A-Z/0]+[!?])(?:#|%|//)+\s*')  # but not a spreadsheet's #REF!
_CLOCK = re.compile(r"\d[\d/. T-]*:\d\d[\d:.,+Z-]*")
_IN_BRACKETS = re.compile(r"\(\s*\d[\d.,]*\s*\)")  # as accountants write a negative number
_BLANKS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_ON_ITS_SIDE = 128  # columns: a wider table of few rows has a row for each channel
_SAMPLE = 200  # lines from which the layout is judged
_NO_NUMBERS = "it holds no rows of numbers; if it is a manifest, give it a column `path`"


@dataclass(frozen=True)
class Table:
    preamble: str  # comments and titles
    header: list[str] | None
    units: list[str]  # from a row under the header; empty strings if there is none
    cells: "pd.DataFrame"  # numbers where a whole column is plainly numeric, else text
    lines: list[int]  # each row's line in the file
    empty: list[int]  # the lines that hold cells, all of them empty
    decimal: str
    notes: list[str]
    reread: Callable[..., "pd.DataFrame"]

    def numbers(self, column: int, strict: bool = True) -> NDArray[np.float64] | None:
        """A column's values, NaN where blank; None for text. Stray text is an error if `strict`."""
        cells = self.cells[column]
        if cells.dtype.kind in "fiu":
            return cells.to_numpy(np.float64)
        codes, distinct = cells.fillna("").astype(str).factorize()
        decimal = decimal_mark(list(distinct[:_SAMPLE])) or self.decimal
        values = [np.nan if tidy(c).lower() in _BLANKS else number(c, decimal) for c in distinct]
        unread = np.array([value is None for value in values])[codes]
        if not unread.any():
            return np.array(values, np.float64)[codes]
        bracketed = any(_IN_BRACKETS.fullmatch(tidy(cell)) for cell in distinct[:_SAMPLE])
        filled = np.array([value is None or not np.isnan(value) for value in values])[codes]
        if not strict or (unread.sum() > filled.sum() / 2 and not bracketed):
            return None
        raise self.not_a_number(column)

    def not_a_number(self, column: int) -> InputError:
        """Names the first cell of a column that is neither blank nor a number."""
        cells = (tidy(cell) for cell in self.cells[column].fillna("").astype(str))
        row, cell = next(
            (row, cell)
            for row, cell in enumerate(cells)
            if cell.lower() not in _BLANKS and number(cell, self.decimal) is None
        )
        remedy = "correct or remove that line"
        if _IN_BRACKETS.fullmatch(cell):
            remedy = "save negative numbers with a minus sign"
        return InputError(
            f"line {self.lines[row]}, column {column + 1}: {quoted(cell)} is not a number; {remedy}"
        )

    def texts(self, column: int) -> NDArray[Any]:
        """A column as it is written, with 1.0 as 1."""
        cells = self.reread(usecols=[column], dtype=str, na_filter=False)[column]
        codes, distinct = cells.factorize()
        return np.array([re.sub(r"^(-?\d+)[.,]0*$", r"\1", tidy(cell)) for cell in distinct])[codes]


def split_sample(text: str) -> list[list[str]]:
    """The cells of a text's lines, but for comments. Only its last lines decide the delimiter."""
    lines = [
        line for line in text.split("\n") if not (_EMPTY.fullmatch(line) or _COMMENT.match(line))
    ]
    delimiter = _delimiter(lines[-20:], lines[0], ".") if lines else ","
    return [_split(line, delimiter) for line in lines]


def parse_table(text: str, decimal: str | None) -> Table:
    numbered, empty = [], []
    for n, line in enumerate(text.split("\n"), 1):
        if not _EMPTY.fullmatch(line):
            numbered.append((n, line))
        elif line.strip(" "):
            empty.append(n)
    rows = [(n, line) for n, line in numbered if not _COMMENT.match(line)]
    if not rows:
        raise InputError(_NO_NUMBERS)
    sample = [line for _, line in rows[-_SAMPLE:]]
    delimiter = _delimiter(sample, rows[0][1], decimal)
    split = [_split(line, delimiter) for line in reversed(sample)]
    width = Counter(map(len, split)).most_common(1)[0][0]
    usual = next(cells for cells in split if len(cells) == width)
    if width > MOST_COLUMNS or (width > _ON_ITS_SIDE and width > 4 * len(rows)):
        raise InputError(
            f"it has {width:,} columns and {len(rows):,} rows; save it with one row a sample, "
            f"and at most {MOST_COLUMNS:,} columns"
        )
    first = next(
        (k for k, (_, line) in enumerate(rows) if _is_data(_split(line, delimiter), usual)), None
    )
    if first is None:
        raise InputError(_NO_NUMBERS)
    above = [line for n, line in numbered if n < rows[first][0]]
    header, units = _header(above, delimiter, width)
    if header and len(header) < width:
        # Either the rows end in a delimiter, or the header skips their numbers, as R's does.
        header = ["", *header] if _split(rows[first][1], delimiter)[-1] else [*header, ""]
    rows, notes = rows[first:], []
    if not header and _numbers_few_columns(_split(rows[0][1], delimiter), split[:-1] or split):
        notes.append(f"line {rows.pop(0)[0]} was taken for the numbers of the columns")
    if len(rows) > 1 and len(_split(rows[-1][1], delimiter)) < width:
        notes.append(f"line {rows.pop()[0]}, the last, is cut short and was left out")
    width = max(width, len(header or ()))
    body = (" " if delimiter == _SPACES else delimiter).join("x" * width) + "\n"
    body += "\n".join(line.strip() if delimiter == _SPACES else line for _, line in rows)
    cells = [cell for _, line in rows[-_SAMPLE:] for cell in _split(line, delimiter)]
    decimal = decimal or decimal_mark(cells) or _usual_mark(cells)

    def read(**options: Any) -> "pd.DataFrame":
        import pandas as pd

        return pd.read_csv(
            io.StringIO(body),
            sep=delimiter,
            header=0,
            names=range(width),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **options,
        )

    for n, line in rows:
        if (line.count(delimiter) >= width or delimiter == _SPACES or '"' in line) and (
            any(_split(line, delimiter)[width:]) or line.count('"') % 2
        ):
            raise InputError(f"line {n} does not have the table's {width} columns; correct it")
    frame = read(decimal=decimal)
    units += [""] * (width - len(units))
    lines = [n for n, _ in rows]
    return Table("\n".join(above), header, units, frame, lines, empty, decimal, notes, read)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        line, delimiter = " ".join(line.split()), " "
    return [tidy(c) for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def is_value(cell: str) -> bool:
    return number(cell) is not None or bool(_CLOCK.fullmatch(cell) or _IN_BRACKETS.fullmatch(cell))


def _delimiter(sample: list[str], top: str, decimal: str | None) -> str:
    """The one that cuts the lines into most numbers; a tab if there is a single column."""
    if all(re.fullmatch(r"\s*[-+]?\d+(,\d+(e[-+]?\d+)?)?\s*", line, re.I) for line in sample[1:]):
        # One number with a decimal comma, or two whole numbers?
        if decimal == "," or not all("," in line for line in sample[1:]) or "," not in top:
            return "\t"
        if decimal is None and is_value(top):
            raise InputError(
                f"{quoted(sample[-1].strip())} may be one number or two; give the decimal mark in "
                + option("decimal")
            )
    shares = {"\t": 0.0}
    for delimiter in ("\t", ";", "|", ",", _SPACES):
        rows = [_split(line, delimiter) for line in sample]
        cells = [cell for row in rows if len(row) > 1 for cell in row if cell]
        if sum(len(row) > 1 for row in rows) > len(rows) / 2 and cells:
            shares[delimiter] = sum(map(is_value, cells)) / len(cells)
    return max(shares, key=lambda delimiter: shares[delimiter])


def _is_data(cells: list[str], usual: list[str]) -> bool:
    """Whether a row is mostly numbers, or has them where a usual row does, but for a dirty cell."""
    filled = [cell for cell in cells if cell.lower() not in _BLANKS]
    count = sum(map(is_value, filled))
    unlike = sum(is_value(a) != is_value(b) for a, b in zip(cells, usual, strict=False))
    alike = len(cells) == len(usual) and unlike <= (not all(map(is_value, usual)))
    if len(cells) < len(usual) or not count or (2 * count <= len(filled) and not alike):
        return False
    # Columns that are merely numbered: 0, 1, 2, ...
    numerals = [cell for cell in filled if is_value(cell)]
    return len(numerals) < 3 or all(
        numerals != [str(start + k) for k in range(len(numerals))] for start in (0, 1)
    )


def _numbers_few_columns(cells: list[str], others: list[list[str]]) -> bool:
    """Whether a row is pandas' header for one or two columns, above values that are never whole."""
    numerals = [cell for cell in cells if cell]
    whole = any(re.fullmatch(r"-?\d+", row[-1]) for row in others if row)
    return numerals in (["0"], ["0", "1"]) and not whole


def _header(above: list[str], delimiter: str, width: int) -> tuple[list[str] | None, list[str]]:
    """The names and the units in the lines above the data."""
    units: list[str] = []
    for line in reversed(above):
        listed = re.search(r"(?i)\blabels\s*[:=]([^,;]*)", line)  # as Emotiv's TestBench has them
        if listed and len(names := listed[1].split()) == width:
            return names, units
        comment = _COMMENT.match(line)
        cells = _split(line[comment.end() :] if comment else line, delimiter)
        if comment and (len(cells) != width or width == 1 or re.search("[=:]", line)):
            continue
        bare = [cell.strip("[]()") for cell in cells]
        if not units and (any(map(volts, bare)) or set(bare) <= {"", "-", "s", "ms"}):
            units = [cell.strip("-") for cell in bare]
        elif len(cells) >= width - 1 and 2 * sum(map(bool, cells)) >= width:
            return cells, units
    return None, units


def _usual_mark(cells: list[str]) -> str:
    """Where every cell is like 10,742, the mark in them is a decimal one."""
    return "," if any("," in cell and is_value(cell) for cell in cells) else "."
