"""Recognise the tables that eegrec itself wrote, which are neither recordings nor traits."""

import re
from contextlib import suppress
from pathlib import Path

from eegrec.recordings.formats.catalogue import first_bytes

_COLUMNS = (
    {"subject", "condition", "segment", "channel", "value", "status"},  # exported features
    {"subject", "condition", "channel", "source", "fault"},  # exported quality
    {"p_corrected", "effect_low", "effect_high"},  # statistics
)
_EDITED = re.compile(r"[/\\]edited[/\\]\d+[/\\]statistics[/\\][^/\\]+\.csv$")
_HEADER = 4096  # bytes, within which those columns are named


def is_output(path: Path) -> bool:
    """Whether this is an export of features or quality, or a table of statistics.

    A user may have edited a table of statistics, so its place in an output folder counts too.
    """
    columns: set[str] = set()
    if path.suffix.lower() == ".csv":
        beside_store = path.parent.name == "statistics" and path.with_suffix(".zarr").is_dir()
        if beside_store or _EDITED.search(str(path)):
            return True
        header = first_bytes(path, _HEADER).partition(b"\n")[0].decode("utf-8-sig", "replace")
        columns = {name.strip('"\r') for name in re.split("[,;\t]", header)}
    elif path.suffix.lower() == ".parquet" and path.is_file():
        import pyarrow.parquet

        with suppress(OSError, ValueError, pyarrow.ArrowException), path.open("rb") as file:
            columns = set(pyarrow.parquet.read_schema(file).names)
    return any(marks <= columns for marks in _COLUMNS)
