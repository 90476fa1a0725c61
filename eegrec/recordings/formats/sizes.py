"""Limits on the size of files that are read whole, and on how far a compressed file may expand."""

import gzip
import zlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from eegrec.errors import InputError

LARGEST_SIDECAR = 2**25  # bytes of a table, a header or a file of markers
_MOST_EXPANSION = 100  # EEG expands 1 to 20 times
_ANY_EXPANSION = 2**26  # bytes, up to which a file may expand further than that


def check_file_size(path: Path, name: str = "it", most: int = LARGEST_SIDECAR) -> None:
    """Refuse a file of over `most` bytes. The message calls it `name`."""
    if (size := path.stat().st_size) > most:
        raise InputError(
            f"{name} has {size:,} bytes, and the limit for such a file is {most >> 20:,} MiB; "
            "check that it is the right file, or shorten it"
        )


def check_expansion(unpacked: int, packed: int, allowed: int = _ANY_EXPANSION) -> None:
    """Refuse a file of `packed` bytes that expands absurdly, unless it stays within `allowed`."""
    if unpacked > max(allowed, _MOST_EXPANSION * packed):
        raise InputError(
            f"it expands to over {_MOST_EXPANSION} times its {packed:,} bytes, which is the "
            "limit; if it is sound, save it uncompressed"
        )


def check_gzip(path: Path) -> None:
    """Refuse a gzip file that expands absurdly. It is read, but nothing is kept or written."""
    _check_gzip(path, path.stat().st_size, path.stat().st_mtime_ns)


@lru_cache(1024)
def _check_gzip(path: Path, size: int, changed: int) -> None:
    with gzip.open(path) as file, suppress(EOFError, gzip.BadGzipFile, zlib.error):
        while file.read(2**20):  # damage is for the format's reader to judge
            check_expansion(file.tell(), size)


def check_hdf5(file: Any, size: int) -> None:
    """Refuse an open HDF5 file of `size` bytes whose arrays claim far more than it can hold."""
    claims: list[int] = []
    file.visititems(lambda name, item: claims.append(getattr(item, "nbytes", 0)))
    check_expansion(sum(claims), size)
