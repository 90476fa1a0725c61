"""One run at a time in an output folder. A run that dies lets the next one in."""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from filelock import FileLock, Timeout

from eegrec.errors import InputError
from eegrec.store.places import Location, is_url, json_object, location, read_bytes, read_json

LOCK = ".eegrec.lock"
_RENEWAL, _EXPIRY = 10, 60  # seconds


class Lease(NamedTuple):
    """The right to write in a folder. On an object store, a run that stalls can lose it."""

    url: str = ""  # none for a local lock, which lasts as long as its process
    token: str = ""

    def is_held(self) -> bool:
        return not self.url or read_json(location(self.url)).get("token") == self.token

    def check(self) -> None:
        """Call it before writing."""
        if not self.is_held():
            raise OSError(
                f"{self.url.rpartition('/')[0]}: another run took over while this one stalled, so "
                "this one stopped; let that one finish"
            )


def locked(folder: Location, name: str = LOCK) -> AbstractContextManager[Lease]:
    """Create the folder and keep other runs out."""
    return _leased(folder, name) if is_url(folder) else _held(folder, name)


@contextmanager
def _held(folder: Path, name: str) -> Iterator[Lease]:
    lock = FileLock(folder / name, blocking=False)  # the system frees it if this process dies
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        busy = f"{folder}: another run is writing here; wait for it to end"
        # With no `flock` here, the file itself is the lock, and names its process and its host.
        if holder := " on ".join((read_bytes(folder / name) or b"").decode().split()[:2]):
            busy += f". If it has died (process {holder}), remove {folder / name}"
        raise InputError(busy) from None
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; choose another output folder") from None
    try:
        yield Lease()
    finally:
        with suppress(OSError):  # while it is held: filelock refuses a file that has been removed
            (folder / name).unlink()
        lock.release()


@contextmanager
def _leased(folder: Location, name: str) -> Iterator[Lease]:
    """An object store has no locks, so the holder keeps a file fresh while that is its own."""
    path, done = folder / name, threading.Event()
    lease = Lease(str(path), uuid.uuid4().hex)
    own = {"host": socket.gethostname(), "pid": os.getpid(), "token": lease.token}

    def claim(mode: str = "overwrite") -> None:
        path.fs.pipe_file(path.path, json.dumps(own | {"time": time.time()}).encode(), mode=mode)

    def renew() -> None:
        while not done.wait(_RENEWAL):
            with suppress(Exception):  # a passing fault must not end the renewals
                if not lease.is_held():
                    return
                claim()

    busy = InputError(
        f"{folder}: another run is writing here; wait for it to end, or for a minute if it has died"
    )
    try:
        if (content := read_bytes(path)) is not None:
            if _lives(json_object(content) or {}):
                raise FileExistsError
            path.fs.rm_file(path.path)
        claim("create")
    except FileExistsError:
        raise busy from None
    except Exception as error:  # each service fails in its own ways
        raise InputError(
            f"{folder}: it cannot be written ({error}); check that the bucket exists, and the "
            "credentials"
        ) from None
    if not lease.is_held():
        raise busy
    thread = threading.Thread(target=renew, daemon=True)
    thread.start()
    try:
        yield lease
    finally:
        done.set()
        thread.join()
        with suppress(Exception):
            if lease.is_held():
                path.unlink()


def _lives(holder: dict[str, Any]) -> bool:
    if holder.get("host") == socket.gethostname():
        try:
            if psutil.Process(holder["pid"]).status() == psutil.STATUS_ZOMBIE:
                return False
        except psutil.NoSuchProcess:
            return False
    return time.time() - holder.get("time", 0) < _EXPIRY
