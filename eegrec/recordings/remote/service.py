"""The files behind one URL. What was listed or read once is not asked for again."""

import posixpath
import re
import time
import uuid
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from eegrec.errors import InputError, Unreachable
from eegrec.store.places import all_entries, entries, filesystem, modified

_PAUSES = (1, 4)  # seconds before the further attempts
_HEADS = (512, 4096)  # bytes; no more are read of many files at once
_AT_ONCE = 256
_WEB = re.compile(r"(https?://[^/]*)(.*)", re.DOTALL)


class Entry(NamedTuple):
    st_size: int  # negative if the service does not say
    version: str  # empty for a folder


FOLDER = Entry(0, "")


class Service:
    """A file's `key` is its path in the service. On the web, that is its address, decoded."""

    def __init__(self, url: str, anonymous: bool = False) -> None:
        self.url, self.anonymous = url, anonymous
        self._address: str = filesystem(url)[1].rstrip("/")
        self.root = _recoded(self._address, unquote)
        self._entries: dict[str, Entry | None] = {}
        self._children: dict[str, set[str]] = {}
        self._heads: dict[tuple[str, int], bytes] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Service, (self.url, self.anonymous)

    @cached_property
    def files(self) -> Any:
        return filesystem(self.url, **{"anon": True} if self.anonymous else {})[0]

    def address(self, key: str) -> str:
        """What fsspec calls the file."""
        return self._address if key == self.root else _recoded(key, quote)

    def name(self, key: str) -> str:
        """With the archive that it lies in, if the URL is a chain."""
        return str(self.files.unstrip_protocol(key)) + "".join(self.url.partition("::")[1:])

    def ask(self, key: str, request: Callable[[Any], Any]) -> Any:
        """`request(files)`, tried again if it fails. A file may be missing or forbidden."""
        pauses = list(_PAUSES)
        while True:
            try:
                return request(self.files)
            except InputError:
                raise
            except Exception as raised:  # each service's client has errors of its own
                error = _true_cause(raised) if _WEB.match(key) else raised
                if isinstance(error, FileNotFoundError | NotADirectoryError | PermissionError):
                    raise
                if type(error).__name__ == "NoCredentialsError" and not self.anonymous:
                    self.anonymous = True  # as for a public bucket
                    del self.files
                elif getattr(error, "filename", None):  # a local one
                    raise
                elif pauses:
                    time.sleep(pauses.pop(0))
                else:
                    raise self.failure(key, error, "check the connection") from error

    def failure(self, key: str, error: BaseException, remedy: str) -> Unreachable:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        return Unreachable(
            f"{self.name(key)}: it could not be read ({cause}); {remedy}. The same command then "
            "resumes"
        )

    def entry(self, key: str) -> Entry | None:
        if key not in self._entries and posixpath.dirname(key) not in self._children:
            info = self._listed(key, lambda files: files.info(self.address(key)))
            self._entries[key] = _entry_of(info) if info else None
        return self._entries.get(key)

    def children(self, key: str) -> set[str]:
        """The input is listed whole, in few requests; a folder outside it, alone."""
        if key not in self._children:
            lister = all_entries if key == self.root else entries
            found = self._listed(key, lambda files: lister(files, self.address(key)))
            children = defaultdict[str, set[str]](set, {key: set()})
            for name, info in (found or {}).items():
                entry = FOLDER if name.endswith("/") else _entry_of(info)
                name = _recoded(name.rstrip("/"), unquote)
                while name.startswith(f"{key}/" if key else "") and name != key:
                    self._entries[name], entry = entry, FOLDER
                    children[posixpath.dirname(name)].add(name)
                    name = posixpath.dirname(name)
            self._children |= children
        return self._children[key]

    def _listed(self, key: str, request: Callable[[Any], Any]) -> Any:
        try:
            with suppress(FileNotFoundError, NotADirectoryError):
                return self.ask(key, request)
        except PermissionError as error:
            raise self.failure(key, error, "check the URL and the credentials") from error
        return None

    def read(self, key: str, start: int, stop: int | None) -> bytes:
        """What is asked of one file will be asked of its like, so their starts come with it."""
        if not (entry := self.entry(key)):
            raise FileNotFoundError(2, "No such file", self.name(key))
        if entry.st_size >= 0:
            stop = min(entry.st_size, entry.st_size if stop is None else stop)
            if start >= stop:
                return b""
            if size := next((size for size in _HEADS if stop <= size), 0):
                if (key, size) not in self._heads:
                    self._read_heads(key, size)
                if (key, size) in self._heads:
                    return self._heads[key, size][start:stop]
        address = self.address(key)
        content = bytes(self.ask(key, lambda files: files.cat_file(address, start or None, stop)))
        # A web server may ignore the range.
        return content[start:stop] if stop and len(content) > stop - start else content

    def _read_heads(self, key: str, size: int) -> None:
        alike = (
            name
            for name, entry in self._entries.items()
            if name.endswith(posixpath.splitext(key)[1] or key) and (name, size) not in self._heads
            if entry and entry.st_size > 0
        )
        keys = list({key, *islice(alike, _AT_ONCE)})
        ends = [min(size, (self._entries[name] or FOLDER).st_size) for name in keys]
        addresses = [*map(self.address, keys)]
        found = self.ask(key, lambda files: files.cat_ranges(addresses, [0] * len(keys), ends))
        for name, content in zip(keys, found, strict=True):
            if isinstance(content, bytes):
                self._heads[name, size] = content


def _recoded(name: str, recode: Callable[..., str]) -> str:
    """Apply `quote` or `unquote` to the path of a web address. Other names stay as they are."""
    web = _WEB.match(name)
    return web[1] + recode(web[2], errors="surrogateescape") if web else name


def _true_cause(error: Exception) -> BaseException:
    """fsspec reports any failure of a web server as a missing file, also a 503 or a reset."""
    cause = error.__cause__ if isinstance(error, FileNotFoundError) else None
    return error if cause is None or getattr(cause, "status", None) in (404, 410) else cause


def _entry_of(info: dict[str, Any]) -> Entry:
    """A file with no tag or time may have changed since any earlier run."""
    if info["type"] == "directory" or info.get("mimetype") == "text/html":  # a web server's index
        return FOLDER
    version = info.get("ETag") or info.get("etag") or modified(info) or uuid.uuid4().hex
    return Entry(-1 if info.get("size") is None else int(info["size"]), str(version))
