"""Tables as CSV, in which users' text stays text."""

import re
from typing import Any

import pandas as pd

from eegrec.text import number

_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")


def as_csv(frame: pd.DataFrame, header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    frame = frame.copy(deep=False)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        if unsafe := {text: f"'{text}" for text in frame[name].unique() if _is_formula(text)}:
            frame[name] = frame[name].replace(unsafe)
    frame = frame.rename(columns=lambda name: "'" * _is_formula(name) + name)
    return frame.to_csv(index=False, header=header, lineterminator="\n")


def _is_formula(text: Any) -> bool:
    return isinstance(text, str) and bool(_FORMULA.match(text)) and number(text, ".") is None
