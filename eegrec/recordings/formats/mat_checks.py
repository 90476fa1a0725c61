"""Whether a MAT file is sound. SciPy trusts its tags, and a wrong one can crash the process."""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from eegrec.errors import InputError
from eegrec.recordings.formats.catalogue import first_bytes
from eegrec.recordings.formats.sizes import check_expansion, check_hdf5

_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # the types of element that hold values
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15  # classes of array
_COMPLEX = 0x800
_DEEPEST = 200
_BEST_COMPRESSION = 1100  # no deflated stream expands further


def check_mat(path: Path) -> None:
    _check(path, path.stat().st_size, path.stat().st_mtime_ns)


@lru_cache(16)
def _check(path: Path, size: int, changed: int) -> None:
    import h5py

    start = first_bytes(path, 128)
    if not start.startswith((b"MATLAB", b"Octave")):
        raise InputError("it does not begin like a MAT file; save it with -v7 or -v7.3")
    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            file.visititems(lambda name, item: _check_claim(name, item, size))
            check_hdf5(file, size)
        return
    order, unpacked = ">" if start[126:] == b"MI" else "<", 0
    for kind, content in _elements(memoryview(path.read_bytes())[128:], order):
        inner = [(kind, content)]
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(content, 8).ljust(8, b"\0")
            claimed = 8 + struct.unpack(f"{order}II", tag)[1]
            check_expansion(unpacked := unpacked + claimed, size)
            variable = zlib.decompressobj().decompress(content, claimed)
            inner = list(_elements(memoryview(variable), order))
        for each in inner:
            _check_array(*each, order, 0)


def _check_claim(name: str, item: Any, size: int) -> None:
    if math.prod(shape := getattr(item, "shape", None) or ()) > _BEST_COMPRESSION * size:
        raise InputError(
            f"{name} claims the shape {shape}, which the file cannot hold; save it again"
        )


def _damaged(what: str) -> InputError:
    return InputError(f"it is damaged or truncated ({what}); copy or save it again")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # a small one, within its tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise _damaged("a variable reaches beyond its end")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)


def _check_array(kind: int, content: memoryview, order: str, depth: int) -> None:
    """An array is its flags, its shape and its name, and then what its class calls for."""
    if kind != _MATRIX or depth > _DEEPEST:
        raise _damaged("a variable is not an array")
    if not (parts := list(_elements(content, order))):
        return
    if len(parts) < 3 or len(parts[0][1]) != 8:
        raise _damaged("an array lacks its description")
    [flags], rest = struct.unpack_from(f"{order}I", parts[0][1]), parts[3:]
    group = flags & 0xFF
    if group > _LAST_NUMERIC:  # a function or an object, whose layout is not documented
        arrays = [part for part in parts[1:] if part[0] not in _NUMBERS]
    else:
        shape = struct.unpack_from(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        if len(shape) < 2 or min(shape) < 0:
            raise _damaged("an array has an impossible shape")
        arrays = _members(group, bool(flags & _COMPLEX), math.prod(shape), rest, order)
    for each in arrays:
        _check_array(*each, order, depth + 1)


def _members(
    group: int, is_complex: bool, size: int, rest: list[tuple[int, memoryview]], order: str
) -> list[tuple[int, memoryview]]:
    """The arrays within an array, once its parts prove to be as many as it claims."""
    leading = {_CELL: 0, _STRUCT: 2, _OBJECT: 3, _CHAR: 1, _SPARSE: 3 + is_complex}
    count = leading.get(group, 1 + is_complex)
    values, arrays = rest[:count], rest[count:]
    if not group or len(values) < count or any(kind not in _NUMBERS for kind, _ in values):
        raise _damaged("an array's values are of no known type")
    if group in (_STRUCT, _OBJECT):
        [width] = struct.unpack_from(f"{order}i", values[-2][1])
        size *= len(values[-1][1]) // max(width, 1)
    if len(arrays) != (size if group < _CHAR else 0):
        raise _damaged("an array does not hold what its shape claims")
    return arrays
