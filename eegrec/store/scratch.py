"""Temporary folders that go when their process does, even if it is killed.

They hold unpacked recordings and features. A small process waits for the end of this one, and then
erases them. What is left when both are killed, as at the end of a cluster's job, is erased by the
next process that needs such a folder.
"""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import psutil

from eegrec.store.places import private_folder

_ERASER = """
import os, shutil, sys
if hasattr(os, "fork") and os.fork():  # so that it outlives a kill of the whole tree
    os._exit(0)
sys.stdin.read()
shutil.rmtree(sys.argv[1], ignore_errors=True)
"""


def temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """Make a `TemporaryDirectory` that only this user can read, and that no kill leaves behind."""
    home = _process_folder(tempfile.gettempdir(), os.getpid())
    return tempfile.TemporaryDirectory(dir=private_folder(home), ignore_cleanup_errors=True)


@contextmanager
def temporary_folder_in(parent: Path) -> Iterator[Path]:
    """Make such a folder, hidden, in `parent`, where other machines' workers may see it."""
    folder, pipe = _guarded_folder(parent)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os.close(pipe)


@cache
def _process_folder(parent: str, pid: int) -> Path:
    """There is one for each `pid`, since a fork must not share its parent's."""
    return _guarded_folder(Path(parent))[0]


def _guarded_folder(parent: Path) -> tuple[Path, int]:
    """A new folder, and a pipe whose closing erases it."""
    prefix = f".eegrec-{socket.gethostname()}-"
    for folder in parent.iterdir():
        owner = re.fullmatch(rf"{re.escape(prefix)}(\d{{1,9}})-\w+", folder.name)
        if owner and not psutil.pid_exists(int(owner[1])):
            shutil.rmtree(folder, ignore_errors=True)
    folder = Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}-", dir=parent))
    waiting, pipe = os.pipe()
    eraser = subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _ERASER, folder],
        stdin=waiting,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    os.close(waiting)
    if hasattr(os, "fork"):
        eraser.wait()
    return folder, pipe
