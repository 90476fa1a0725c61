"""Where output goes: a local path, or any URL that fsspec can write to."""

import json
import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from eegrec.errors import InputError

Location = Any  # a `Path`, or a `UPath`, which has the same methods


def is_url(path: object) -> bool:
    return "://" in str(path)


def local_path(path: str | os.PathLike[str]) -> Path:
    if is_url(path):
        raise InputError(f"{path}: this cannot be a URL; give a local or mounted path")
    return Path(path).expanduser().absolute()


def filesystem(path: str, **options: Any) -> tuple[Any, str]:
    """With no cached listings, since other processes write too."""
    import fsspec

    if not is_url(path):
        return fsspec.filesystem("file"), Path(path).absolute().as_posix()
    try:
        return fsspec.core.url_to_fs(path, use_listings_cache=False, **options)
    except (ImportError, ValueError) as error:
        raise InputError(
            f"{path}: fsspec cannot open it ({error}); check the URL, and for S3 install eegrec[s3]"
        ) from None


def location(path: Any) -> Location:
    text = str(path).removeprefix("file://")
    if not is_url(text):
        return local_path(text)
    from upath import UPath

    filesystem(text)
    return UPath(text.rstrip("/"), use_listings_cache=False)


def modified(info: dict[str, Any]) -> Any:
    """When a listed file was written, in its file system's own form; None if that is not known."""
    times = (info.get(key) for key in ("mtime", "LastModified", "last_modified", "updated"))
    time = next(filter(None, times), None)
    return time.timestamp() if isinstance(time, datetime) else time


def private_folder(path: Path) -> Path:
    """Made if need be. No other user can read it, or have put anything there."""
    path.mkdir(0o700, parents=True, exist_ok=True)
    stat = path.lstat()
    if hasattr(os, "getuid") and (stat.st_uid != os.getuid() or stat.st_mode & 0o077):
        raise OSError(f"{path}: other users have access to this folder; remove it")
    return path


def read_json(path: Location) -> dict[str, Any]:
    """The object in a JSON file; an empty one if there is none."""
    with suppress(OSError, ValueError):
        content = json.loads(path.read_bytes())
        return content if isinstance(content, dict) else {}
    return {}


def write_whole(path: Location, content: str | bytes) -> None:
    """Replace a file in one step, so that no reader meets half of it."""
    data = content.encode() if isinstance(content, str) else content
    if is_url(path):  # an object appears whole or not at all
        path.write_bytes(data)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
