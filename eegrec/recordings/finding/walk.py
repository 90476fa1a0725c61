"""List the recordings under a folder."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from eegrec.errors import InputError
from eegrec.recordings.finding.sources import natural
from eegrec.recordings.formats import is_folder, suffix_of
from eegrec.recordings.formats.vendors import continues_fif
from eegrec.text import decode

_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changes|changelog|index|records|participants|manifest|"
    r"(sha\d+|md5)sums)\.|notes\.txt$|"
    r"seizures\.(csv|tsv|txt)$|.*_(events|channels|electrodes|scans|sessions|motion|physio)\.tsv",
    re.IGNORECASE,
)
_LATER_PART = re.compile(r"(.*)-\d+(\.fif(?:\.gz)?)")


def recordings_under(path: Path) -> dict[str, Path]:
    """Files by their paths from `path`, in natural order. A file gives just itself."""
    folder, files = (path, _walk(path, set())) if is_folder(path) else (path.parent, iter([path]))
    named = {decode(os.fsencode(f.relative_to(folder).as_posix()))[0]: f for f in files}
    order = sorted(named, key=lambda name: (natural(name.rpartition(".")[0]), name))
    return {name: named[name].absolute() for name in order}


def stem(name: str) -> str:
    """A file's name without its folders and its format's suffix."""
    return name[: len(name) - len(suffix_of(name) or "")].rpartition("/")[2]


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Follows links, and leaves out hidden files, stores and paperwork."""
    if folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; check its permissions") from error
    names = {entry.name.lower(): Path(entry) for entry in entries}
    for entry in entries:
        path, name = Path(entry), entry.name.lower()
        part, base = _LATER_PART.fullmatch(name), path.stem.lower()
        if (
            name.startswith((".", "~$"))
            or name.endswith(".zarr")
            or (part and (first := names.get(part[1] + part[2])) and continues_fif(first, path))
        ):
            continue
        if is_folder(path):
            yield from _walk(path, seen)
        elif suffix_of(name) and not _PAPERWORK.match(name):
            yield path
        # Data whose header is gone are listed under the header's name, and so get reported.
        elif name.endswith(".fdt") and f"{base}.set" not in names:
            yield path.with_suffix(".set")
        elif name.endswith(".vmrk") and f"{base}.eeg" in names and f"{base}.vhdr" not in names:
            yield path.with_suffix(".vhdr")
