"""List the recordings under a folder, and say what else lies there."""

import errno
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from eegrec.errors import InputError
from eegrec.messages import counted, listing
from eegrec.recordings.finding.outputs import is_output
from eegrec.recordings.finding.sources import File
from eegrec.recordings.formats import has_edf_inside, is_folder, suffix_of
from eegrec.recordings.formats.catalogue import absence, first_bytes, is_nihon_kohden
from eegrec.recordings.formats.companions import HEADERS, named_by
from eegrec.recordings.formats.edf_header import holds_only_annotations, start_in
from eegrec.recordings.formats.paperwork import PROSE, SUMMARY, paperwork_in
from eegrec.recordings.formats.vendors import continues_fif
from eegrec.recordings.remote.cache import Copies
from eegrec.recordings.remote.companions import companions_of
from eegrec.text import decode, natural

_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changes|changelog|index|records|participants|manifest|"
    r"(sha\d+|md5)sums)(\.|$)|notes\.txt$|thumbs\.db$|"
    r"seizures\.(csv|tsv|txt)$|.*_(events|channels|electrodes|scans|sessions|motion|physio)\.tsv|"
    r".*\.(pdf|docx?|pptx?|xlsx?|od[tsp]|rtf|png|jpe?g|gif|tiff?|bmp|svg|fig|avi|mp[34g]|mov|wmv|wav|"
    r"html?|md|json|toml|ya?ml|xml|ini|log|py|pyc|m|r|sh|ipynb|nii|nii\.gz|ced|locs?|elc|sfp|bvef)$",
    re.IGNORECASE,
)
_LATER_PART = re.compile(r"(.*)-\d+(\.fif(?:\.gz)?)")
_OF_ANNOTATIONS = re.compile(r"(?i)[ ._-]*(hypno\w*|psg|annot\w*|scor\w*|stag\w*|events?|eeg)")
_UNKNOWN, _BROKEN, _COMPANION = "unknown", "broken", "companion"
_SMALLEST = 2048  # bytes in a file that may be a recording
_DEEPEST = 100  # folders within one another
_MOST_ENTRIES = 1_000_000


@dataclass
class Listing:
    """By their paths from the folder."""

    files: dict[str, File] = field(default_factory=dict)  # the recordings, in natural order
    tables: dict[str, str] = field(default_factory=dict)  # texts that are none, and what they are
    unknown: list[str] = field(default_factory=list)  # what may be one, in some other format
    broken: dict[str, str] = field(default_factory=dict)  # links that may have led to folders

    @property
    def names(self) -> tuple[str, ...]:
        """Of every file that a note may mention."""
        return *self.files, *self.tables, *self.unknown

    def notes(self) -> list[str]:
        notes = []
        for kind in dict.fromkeys(self.tables.values()).keys() - {PROSE, SUMMARY}:
            names = [name for name, each in self.tables.items() if each == kind]
            notes.append(f"passed over as {kind}, and no recording: {listing(names, 3)}")
        if self.unknown:
            notes.append(
                f"passed over {counted(len(self.unknown), 'file')} of an unknown format: "
                f"{listing(self.unknown, 3)}; export any recordings among them as EDF"
            )
        return sorted(notes)


@contextmanager
def refusing_long_paths() -> Iterator[None]:
    """Raise `InputError` for a path that the system finds too long, as even `exists` may."""
    try:
        yield
    except OSError as error:
        if error.errno != errno.ENAMETOOLONG:
            raise
        raise InputError(
            f"{str(error.filename)[:200]}...: this path is too long for the file system; shorten it"
        ) from None


def recordings_under(path: Path, besides: Collection[Path] = ()) -> Listing:
    """A file gives just itself. What is `besides` has another use, and is not mentioned."""
    root, listed, skipped = path if is_folder(path) else path.parent, Listing(), set(besides)
    sorted_out = _walk(path) if is_folder(path) else [(File(path.absolute()), None)]
    for file, kind in sorted_out:
        name = decode(os.fsencode(file.path.relative_to(root.absolute()).as_posix()))[0]
        if skipped and file.path.exists() and file.path.resolve() in skipped:
            continue
        if kind is None:
            listed.files[name] = file
        elif kind == _UNKNOWN:
            listed.unknown.append(name)
        elif kind == _BROKEN:
            listed.broken[name] = f"it {absence(file.path)}"
        else:
            listed.tables[name] = kind
    order = sorted(listed.files, key=lambda name: (natural(name.rpartition(".")[0]), name))
    listed.files = {name: listed.files[name] for name in order}
    return listed


def stem(name: str) -> str:
    """A file's name without its folders and its format's suffix."""
    return name[: len(name) - len(suffix_of(name) or "")].rpartition("/")[2]


def _walk(root: Path) -> Iterator[tuple[File, str | None]]:
    """Each file with what it is, if no recording. Follows links; skips stores and the hidden.

    All folders are listed before any file is opened, so that too large a tree is refused early.
    """
    pending, seen, files, room = [(root, 0)], set(), [], _MOST_ENTRIES
    while pending:
        folder, depth = pending.pop()
        if (real := folder.resolve()) in seen:
            continue
        seen.add(real)
        if depth > _DEEPEST:
            raise InputError(
                f"{root}: its folders are nested over {_DEEPEST} deep, in "
                f"{folder.relative_to(root.absolute()).parts[0]}; move that out of the input"
            )
        try:
            paths = list(islice(folder.absolute().iterdir(), room + 1))
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}; check its permissions") from error
        if (room := room - len(paths)) < 0:
            raise InputError(
                f"{root}: it holds over {_MOST_ENTRIES:,} files and folders, which is the limit; "
                "give a folder within it, or a manifest"
            )
        paths = sorted(
            p for p in paths if not (p.name.startswith((".", "~$")) or p.suffix.lower() == ".zarr")
        )
        folders = set(filter(is_folder, paths))
        files.append([path for path in paths if path not in folders])
        pending += [(path, depth + 1) for path in reversed(paths) if path in folders]
    for paths in files:
        yield from _Folder(paths).sorted_out()


class _Folder:
    """The files of one folder, which only together tell a recording from a companion."""

    def __init__(self, paths: list[Path]) -> None:
        self._names = {path.name.lower(): path for path in paths}
        self._paths = [
            path for path in paths if not (_PAPERWORK.match(path.name) or is_output(path))
        ]
        headers = (path for path in paths if path.suffix.lower() in HEADERS)
        self._named = {name.lower() for path in headers for name in named_by(path)}

    def sorted_out(self) -> Iterator[tuple[File, str | None]]:
        kinds = {path: self._kind(path) for path in self._paths}
        recordings = [path for path, kind in kinds.items() if kind is None]
        stems, suffixes = {stem(p.name).lower() for p in recordings}, {p.suffix for p in recordings}
        notes = [
            p
            for p in recordings
            if p.suffix.lower() in (".edf", ".bdf") and p.is_file() and holds_only_annotations(p)
        ]
        owners = _owners(notes, {*recordings} - {*notes})
        annotations = defaultdict(list)
        for path, owner in owners.items():
            annotations[owner].append(path)
        for path, kind in kinds.items():
            name = path.name.lower()
            beside = any(name[: dot.start()] in stems for dot in re.finditer(r"\.", name))
            if kind == PROSE and path.suffix in suffixes:  # it may be a damaged one of these
                kind = None
            if header := self._lost_header(path):
                yield File(header), None
            elif kind != _COMPANION and path not in owners and not (kind == _UNKNOWN and beside):
                yield File(path, annotations=tuple(annotations[path])), kind

    def _kind(self, path: Path) -> str | None:
        name, suffix, base = path.name.lower(), suffix_of(path.name), path.stem.lower()
        part = _LATER_PART.fullmatch(name)
        if part and (first := self._names.get(part[1] + part[2])) and _continues(first, path):
            return _COMPANION
        if suffix in (".csv", ".tsv", ".txt") and name not in self._named:
            return None if absence(path) else paperwork_in(path)
        owned = name in self._named or any(base + s in self._names for s in (*HEADERS, ".vmrk"))
        if suffix == ".eeg":
            return _COMPANION if owned and not is_nihon_kohden(path) else None
        if suffix == ".dat" and f"{base}.dap" in self._names:
            return None
        if name in self._named or (owned and suffix == ".dat"):
            return _COMPANION
        if (suffix and suffix != ".dat") or has_edf_inside(path):
            return None
        if not path.exists():
            return _UNKNOWN if path.suffix[1:].isalpha() else _BROKEN
        return _UNKNOWN if path.stat().st_size >= _SMALLEST else _COMPANION

    def _lost_header(self, path: Path) -> Path | None:
        """Data whose header is gone are listed under the header's name, and so get reported."""
        suffix, base = path.suffix.lower(), path.stem.lower()
        if suffix == ".fdt" and f"{base}.set" not in self._names:
            return path.with_suffix(".set")
        alone = path.name.lower() not in self._named and f"{base}.vhdr" not in self._names
        if suffix == ".vmrk" and f"{base}.eeg" in self._names and alone:
            return path.with_suffix(".vhdr")
        return None


def _continues(first: Path, later: Path) -> bool:
    copies = Copies([first, *companions_of(first)])
    return continues_fif(copies.local(first), later)


def _owners(annotations: list[Path], recordings: set[Path]) -> dict[Path, Path]:
    """The recording of each file of annotations that has just one.

    It is found by the name, whose last letter may be the scorer's; or else by the start time.
    """
    if not annotations:
        return {}
    by_name, by_head = defaultdict(list), defaultdict(list)
    for path in recordings:
        by_name[_bare(path)].append(path)
        by_head[_bare(path)[:-1]].append(path)

    @cache
    def by_start() -> dict[Any, list[Path]]:
        starts = defaultdict(list)
        for path in recordings:
            starts[start_in(first_bytes(path, 256))].append(path)
        return starts

    def candidates(path: Path) -> Iterator[list[Path]]:
        name = _bare(path)
        yield by_name[name]
        yield [each for gap in re.finditer("[ ._-]", name) for each in by_name[name[: gap.start()]]]
        if re.search(r"\d[a-z]{1,2}$", name):
            yield by_head[name[:-1]]
        if not re.search(r"\d", name) and (start := start_in(first_bytes(path, 256))):
            yield by_start()[start]

    found = ((path, next((c for c in candidates(path) if len(c) == 1), [])) for path in annotations)
    return {path: owner[0] for path, owner in found if owner}


def _bare(path: Path) -> str:
    """A file's name without the words that tell a recording from its annotations."""
    return _OF_ANNOTATIONS.sub("", stem(path.name)).lower()
