"""Local copies of remote files, in a folder of bounded size that a machine's workers share.

A reader gets hard links in a folder of its own. So a file that is evicted while it is read stays
whole, and the names beside it are those that the reader expects.
"""

import errno
import os
import posixpath
import socket
import tempfile
import weakref
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegrec.errors import InputError
from eegrec.recordings.formats.sizes import check_expansion
from eegrec.recordings.remote.paths import Remote
from eegrec.store.fingerprints import fingerprint
from eegrec.store.places import private_folder
from eegrec.store.scratch import temporary_folder

_SIZE, _USUAL = "EEGREC_CACHE_SIZE", "10GB"
_SPARED = 0.8  # of the size, once it is reached


class Copies:
    """They last as long as this object does. A local path stands for itself."""

    def __init__(self, paths: Iterable[Any]) -> None:
        self._local: dict[Any, Path] = {}
        if remote := [path for path in dict.fromkeys(paths) if isinstance(path, Remote)]:
            cache = _folder()
            own = Path((folder := temporary_folder()).name)
            weakref.finalize(self, folder.cleanup)
            for path in remote:
                place = posixpath.normpath(f"/{path.key}").lstrip("/")
                self._local[path] = target = own / fingerprint(path.service.name("")) / place
                (target if path.is_dir() else target.parent).mkdir(parents=True, exist_ok=True)
                if path.is_file():
                    _provide(path, target, cache)

    def local(self, path: Any) -> Any:
        return self._local.get(path, path)

    def original(self, path: Path) -> Any:
        return next((remote for remote, local in self._local.items() if local == path), path)

    def renamed(self, message: str) -> str:
        for remote, local in self._local.items():
            message = message.replace(str(local), str(remote))
        return message

    def lasting(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """The same function, which keeps the copies."""
        return (lambda *given, _kept=self: function(*given)) if self._local else function


def _folder() -> Path:
    owner = os.getuid() if hasattr(os, "getuid") else ""
    cache = private_folder(Path(tempfile.gettempdir(), f"eegrec-{owner}-{socket.gethostname()}"))
    (cache / "files").mkdir(exist_ok=True)
    return cache


def erase_copies() -> None:
    """Empty this machine's cache. The files that are being read stay whole."""
    from filelock import FileLock

    with FileLock((cache := _folder()) / "lock"):
        (cache / "total").write_text(str(_evict(cache, 0)))


def _provide(path: Remote, target: Path, cache: Path) -> None:
    kept = cache / "files" / fingerprint(str(path), path.entry)
    with suppress(FileNotFoundError):
        os.utime(kept)
        return os.link(kept, target)
    if path.service.url.startswith("zip:"):
        check_expansion(path.stat().st_size, path.service.files.info(path.key)["compress_size"])
    _account(cache, max(0, path.stat().st_size))
    _download(path, target)
    if path.stat().st_size < 0:
        _account(cache, target.stat().st_size)
    if target.stat().st_size <= _limit():
        with suppress(OSError):  # another worker was quicker, or this disk has no hard links
            os.link(target, kept)
    return None


def _download(path: Remote, target: Path) -> None:
    service, size = path.service, path.stat().st_size

    def request(files: Any) -> None:
        try:
            files.get_file(service.address(path.key), str(target))
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise OSError(
                    error.errno, f"{error.strerror} for a copy of {path}; set TMPDIR", str(target)
                ) from None
            raise
        if 0 <= size != target.stat().st_size:
            raise ValueError(f"{target.stat().st_size:,} bytes came, and {size:,} were listed")

    try:
        service.ask(path.key, request)
    except FileNotFoundError as error:
        raise service.failure(path.key, error, "it was there when the run began") from error
    except PermissionError as error:
        try:  # keys that have lapsed are no fault of this file
            service.ask(path.key, lambda files: files.ls(service.address(path.parent.key)))
        except OSError:
            raise service.failure(path.key, error, "check the credentials") from error
        raise InputError(f"access to {path.name} is denied; check its permissions") from error


def _limit() -> int:
    from dask.utils import parse_bytes

    try:
        return int(parse_bytes(os.environ.get(_SIZE) or _USUAL))
    except ValueError:
        raise OSError(f"{_SIZE} is {os.environ[_SIZE]!r}; give a size, such as {_USUAL}") from None


def _account(cache: Path, size: int) -> None:
    """Make room for a file. A running total spares most calls a look at every other."""
    from filelock import FileLock

    with FileLock(cache / "lock"):
        total = _limit()
        with suppress(OSError, ValueError):
            total = int((cache / "total").read_text())
        if total + size > _limit():
            total = _evict(cache, _SPARED * _limit() - size)
        (cache / "total").write_text(str(total + size))


def _evict(cache: Path, most: float) -> int:
    """Those that were longest unused go first. Gives the bytes that are left."""
    files = sorted((each.stat().st_mtime_ns, each) for each in (cache / "files").iterdir())
    total = sum(file.stat().st_size for _, file in files)
    for _, file in files:
        if total > most:
            total -= file.stat().st_size
            file.unlink()
    return total
