"""A file or folder at a URL, with as much of a `Path` as finding a cohort needs.

`UPath` would ask the service anew at every step, and a failed request would read as "no such file".
"""

import io
import os
import posixpath
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any, Self, cast

from eegrec.recordings.remote.service import FOLDER, Entry, Service
from eegrec.store.places import is_url, local_path


def input_path(path: str | os.PathLike[str]) -> Path:
    text = str(path).removeprefix("file://")
    if not is_url(text):
        return local_path(text)
    return cast(Path, Remote(service := Service(text), service.root))


def named_in(folder: Path, name: str) -> Path:
    """What a recipe or a manifest names: a URL, a full path, or one from the `folder`."""
    return input_path(name) if is_url(name) else folder / Path(name).expanduser()


class Remote:
    def __init__(self, service: Service, key: str, known: Entry | None = None) -> None:
        self.service, self.key, self._known = service, key, known
        self.name = posixpath.basename(key)
        self.stem, self.suffix = PurePosixPath(self.name).stem, PurePosixPath(self.name).suffix

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker learns the size and version, and none of the listing."""
        return Remote, (self.service, self.key, self.entry)

    def __str__(self) -> str:
        return self.service.name(self.key)

    def __repr__(self) -> str:
        return f"Remote({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Remote) and self.key == other.key and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(self.key)

    def __lt__(self, other: Self) -> bool:
        return self.key.split("/") < other.key.split("/")

    def __truediv__(self, other: str | Path) -> "Remote | Path":
        if Path(other).is_absolute():
            return Path(other)
        key = self.key
        for part in Path(other).parts:
            key = posixpath.dirname(key) if part == ".." else posixpath.join(key, part)
        return Remote(self.service, key)

    @property
    def parent(self) -> "Remote":
        return Remote(self.service, posixpath.dirname(self.key))

    @property
    def parents(self) -> list["Remote"]:
        return [self.parent, *self.parent.parents] if self.parent.key != self.key else []

    def with_name(self, name: str) -> "Remote | Path":
        return self.parent / name

    def with_suffix(self, suffix: str) -> "Remote | Path":
        return self.with_name(self.stem + suffix)

    def relative_to(self, other: Self) -> PurePosixPath:
        return PurePosixPath(self.key).relative_to(other.key)

    def absolute(self) -> Self:
        return self

    resolve = absolute

    @property
    def entry(self) -> Entry | None:
        return self._known or self.service.entry(self.key)

    def stat(self) -> Entry:
        if not self.entry:
            raise FileNotFoundError(2, "No such file", str(self))
        return self.entry

    def exists(self) -> bool:
        return bool(self.entry)

    def is_dir(self) -> bool:
        return self.entry == FOLDER

    def is_file(self) -> bool:
        return self.exists() and not self.is_dir()

    def is_symlink(self) -> bool:
        return False

    def iterdir(self) -> Iterator["Remote"]:
        return (Remote(self.service, key) for key in sorted(self.service.children(self.key)))

    def glob(self, pattern: str) -> Iterator["Remote"]:
        first, _, rest = pattern.partition("/")
        for path in self.iterdir() if self.is_dir() else ():
            if fnmatchcase(path.name, first):
                yield from path.glob(rest) if rest else [path]

    def read_bytes(self) -> bytes:
        with self.open() as file:
            return file.read()

    def open(self, mode: str = "rb") -> "_Reader":
        if self.is_dir():
            raise IsADirectoryError(21, "Is a directory", str(self))
        return _Reader(self)


class _Reader(io.IOBase):
    def __init__(self, path: Remote) -> None:
        self._path, self._place = path, 0

    def read(self, count: int | None = None) -> bytes:
        stop = None if count is None else self._place + count
        content = self._path.service.read(self._path.key, self._place, stop)
        self._place += len(content)
        return content
