"""The columns of a manifest that say where in its file a clip starts and stops."""

import math
import re
from contextlib import suppress
from typing import NamedTuple, Self

from eegrec.errors import InputError
from eegrec.recordings.reading import option
from eegrec.settings import seconds as in_seconds
from eegrec.text import decimal_mark, number

_ROLES = {
    "start": "t?_?start|onset|begin|from|t_?min",
    "stop": "t?_?stop|t?_?end|offset|to|t_?max",
    "duration": "duration|dur",
}
_UNITS = {"": 1.0, "s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0}
_UNITS |= {"minutes": 60.0, "h": 3600.0, "hours": 3600.0}
_COUNTS = "samples?|idx|index|frames?"
_MISSPELT = ("strat", "stpo", "satrt", "sotp")


class Times(NamedTuple):
    columns: dict[str, tuple[str, float]]  # by role: the column's name, and the seconds in its unit
    mark: str | None  # the decimal one

    @classmethod
    def of(cls, names: list[str], rows: list[dict[str, str]], mark: str | None) -> Self:
        """A column that may hold times is used or refused, and never passes for a trait."""
        columns: dict[str, tuple[str, float]] = {}
        for name in names:
            for role, words in _ROLES.items():
                units = "|".join([_COUNTS, *_UNITS])
                match = re.fullmatch(rf"(?:{words})(?:_?time)?(?:_in)?_?({units})", name)
                if name in _MISSPELT or (match and match[1] not in _UNITS):
                    raise InputError(
                        f"call the column {name!r} start or stop, and give seconds in it"
                    )
                if match and role in columns:
                    raise InputError(f"{columns[role][0]!r} and {name!r} mean the same; keep one")
                if match:
                    columns[role] = name, _UNITS[match[1]]
        stop = columns.get("stop", ("",))[0]
        if stop.startswith("offset") and "start" not in columns:
            raise InputError(f"{stop!r} may be a start or a stop; call the column one of those")
        if "start" not in columns or stop:  # it may then be that of an illness
            columns.pop("duration", None)
        cells = [row[name] for row in rows for name, _ in columns.values()]
        return cls(columns, mark or decimal_mark(cells))

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.columns.values()]

    def interval(self, row: dict[str, str]) -> tuple[float, float]:
        start = self.seconds(row, "start", 0.0)
        stop = self.seconds(row, "stop", start + self.seconds(row, "duration", math.inf))
        if not 0 <= start < stop:
            raise InputError(f"start ({start:g} s) must be 0 or more and before stop ({stop:g} s)")
        return start, stop

    def seconds(self, row: dict[str, str], role: str, default: float) -> float:
        name, unit = self.columns.get(role, ("", 1.0))
        cell = row.get(name, "")
        if cell.lower() in ("", "n/a", "na"):
            return default
        if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)", cell):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
        if not self.mark and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
            raise InputError(f"{name} {cell!r} is ambiguous; give the mark in {option('decimal')}")
        for value in (number(cell, self.mark), number(cell)):
            if value is not None:
                return value * unit
        with suppress(InputError):
            return in_seconds(cell.replace(",", "."))
        raise InputError(f"{name} {cell!r} is not a time; write seconds, 1.5min or 00:01:30")
