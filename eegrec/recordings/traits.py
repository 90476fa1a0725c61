"""Subjects' traits, such as group and age, as coordinates."""

import re
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.messages import listing
from eegrec.privacy import quoted
from eegrec.text import decimal_mark, number

# Names that stores use, or that feature families may come to use.
_TAKEN = re.compile(
    r"subject|condition|channel|time|signal|span(_.*)?|segment|features|status|measure|onset|"
    r"duration|band|dim|delay|threshold|statistic|other_channel|value|simulated|frequency|waveform|zarr_json|__.*"
)
PERSON = "person"  # the coordinate whose value is the same for the subjects who are one person
UNKNOWN = ("", "n/a", "#n/a")  # in any letter case. Among text, NA may be a name
_LONGEST_NAME = 255  # bytes in the name of a folder


def trait_coordinates(
    traits: Mapping[str, Mapping[str, str]], subjects: list[str]
) -> dict[str, Any]:
    coordinates = {}
    for name, values in traits.items():
        cells = [values.get(subject.casefold(), "") for subject in subjects]
        typed = np.array(cells, object) if name == PERSON else _typed(cells)
        coordinates[_stored_name(name)] = "subject", typed
    return coordinates


def _stored_name(name: str) -> str:
    """A trait is a folder in a store, so a long name is cut, and ends in a checksum."""
    if _TAKEN.fullmatch(name):
        name = f"subject_{name}"
    if len(whole := name.encode()) <= _LONGEST_NAME:
        return name
    return f"{whole[:200].decode(errors='ignore')}_{zlib.crc32(whole):08x}"


def _typed(cells: list[str]) -> NDArray[Any]:
    """Numbers, NaN where unknown, if all are numbers and none is a code like 007; else text."""
    known = [cell for cell in cells if cell.lower() not in (*UNKNOWN, "na", "nan")]
    mark = decimal_mark(known)
    if known and all(
        number(cell, mark) is not None and not re.match(r"0\d", cell) for cell in known
    ):
        return np.array([number(cell, mark) for cell in cells], np.float64)  # None becomes NaN
    return np.array(["" if cell.lower() in UNKNOWN else cell for cell in cells], object)


def dirty_cells(traits: Mapping[str, Mapping[str, str]], subjects: list[str]) -> list[str]:
    """A note on each trait that would be numbers but for a few cells."""
    notes = []
    for name, values in traits.items():
        cells = {subject: values.get(subject.casefold(), "") for subject in subjects}
        known = {
            k: cell for k, cell in cells.items() if cell.lower() not in (*UNKNOWN, "na", "nan")
        }
        mark = decimal_mark(known.values())
        dirty = [f"{quoted(cell)} ({k})" for k, cell in known.items() if number(cell, mark) is None]
        if name != PERSON and 0 < len(dirty) <= len(known) / 2:
            notes.append(
                f"the trait {name} is stored as text, not as numbers, because of {listing(dirty)}; "
                "correct that, or write n/a"
            )
    return notes
