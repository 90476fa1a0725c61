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

import psutil
from filelock import FileLock, Timeout

from eegrec.errors import InputError
from eegrec.store.places import Location, is_url, read_json

LOCK = ".eegrec.lock"
_RENEWAL, _EXPIRY = 10, 60  # seconds


def locked(folder: Location, name: str = LOCK) -> AbstractContextManager[None]:
    """Create the folder and keep other runs out."""
    return _leased(folder, name) if is_url(folder) else _held(folder, name)


@contextmanager
def _held(folder: Path, name: str) -> Iterator[None]:
    lock = FileLock(folder / name, blocking=False)  # the system frees it if this process dies
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another run is writing here; wait for it to end") from None
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; choose another output folder") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _leased(folder: Location, name: str) -> Iterator[None]:
    """An object store has no locks, so the holder keeps a file fresh."""
    path, done = folder / name, threading.Event()
    own = {"host": socket.gethostname(), "pid": os.getpid(), "token": uuid.uuid4().hex}

    def claim(mode: str = "overwrite") -> None:
        path.fs.pipe_file(path.path, json.dumps(own | {"time": time.time()}).encode(), mode=mode)

    def renew() -> None:
        while not done.wait(_RENEWAL):
            with suppress(Exception):  # a passing fault must not end the renewals
                claim()

    busy = InputError(
        f"{folder}: another run is writing here; wait for it to end, or for a minute if it has died"
    )
    if (holder := read_json(path)) and _lives(holder):
        raise busy
    try:
        if path.exists():
            path.unlink()
        claim("create")
    except FileExistsError:
        raise busy from None
    except Exception as error:  # each service fails in its own ways
        raise InputError(
            f"{folder}: it cannot be written ({error}); check that the bucket exists, and the "
            "credentials"
        ) from None
    thread = threading.Thread(target=renew, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        with suppress(Exception):
            path.unlink()


def _lives(holder: dict) -> bool:
    if holder.get("host") == socket.gethostname():
        try:
            if psutil.Process(holder["pid"]).status() == psutil.STATUS_ZOMBIE:
                return False
        except psutil.NoSuchProcess:
            return False
    return time.time() - holder.get("time", 0) < _EXPIRY
