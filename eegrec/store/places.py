"""Where output goes, a local path or an object store, and how files are read and listed there.

A failed read proves nothing. So only a file that is known to be missing counts as absent here,
unlike in fsspec's `exists`, `find` and `walk`, which take any error for that.
"""

import json
import os
import posixpath
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from eegrec.errors import InputError

Location = Any  # a `Path`, or a `UPath`, which has the same methods
MISSING = FileNotFoundError, NotADirectoryError, IsADirectoryError
"""What reading a file raises if there is none."""
_OBJECT_STORES = {"s3", "s3a", "gs", "gcs", "az", "abfs", "abfss"}
_DEEPEST = 100  # folders, of which a web server can make up any number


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
    if text.partition("://")[0] not in {*_OBJECT_STORES, "memory"}:
        raise InputError(
            f"{text}: output needs a disk or an object store (s3://, gs:// or az://); mount this "
            "place, or choose another"
        )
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


def entries(files: Any, folder: str) -> dict[str, dict[str, Any]]:
    """List the files and folders in a `folder` of an fsspec file system, each with its details."""
    with suppress(*MISSING):
        listed = {each["name"].rstrip("/"): each for each in files.ls(folder, detail=True)}
        return {name: each for name, each in listed.items() if _is_within(name, folder)}
    return {}


def all_entries(files: Any, folder: str) -> dict[str, dict[str, Any]]:
    """List the files at any depth under a `folder`, in order, each with its details."""
    protocols = {files.protocol} if isinstance(files.protocol, str) else set(files.protocol)
    if protocols & {*_OBJECT_STORES, "zip"}:  # these list a tree in one go, and hide no error
        return {k: v for k, v in files.find(folder, detail=True).items() if _is_within(k, folder)}
    found, folders = dict[str, dict[str, Any]](), [folder]
    for _ in range(_DEEPEST):
        level = {name: each for one in folders for name, each in entries(files, one).items()}
        found |= {name: each for name, each in level.items() if each["type"] != "directory"}
        if not (folders := [name for name in level if name not in found]):
            return dict(sorted(found.items()))
    raise InputError(f"{folder}: its folders nest over {_DEEPEST} deep; name one further down")


def _is_within(name: str, folder: str) -> bool:
    """A listing may also hold the folder itself, and a web page links such as `./` and `../`."""
    start = f"{folder}/" if folder else ""
    first = posixpath.normpath(name.removeprefix(start)).partition("/")[0]
    return name.startswith(start) and first not in (".", "..")


def cache_folder(name: str) -> Path:
    """A private folder in the user's cache. Nothing is lost with it but time."""
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return private_folder(Path(home, "eegrec", name))


def read_bytes(path: Location) -> bytes | None:
    """Read a file, in one request. Gives None if there is no such file."""
    with suppress(*MISSING):
        return bytes(path.fs.cat_file(path.path) if hasattr(path, "fs") else path.read_bytes())
    return None


def read_json(path: Location) -> dict[str, Any]:
    """The object in a JSON file; an empty one if the file is missing or damaged."""
    return json_object(read_bytes(path)) or {}


def json_object(content: bytes | None) -> dict[str, Any] | None:
    """Parse a file's content. Gives None unless it is a JSON object."""
    with suppress(ValueError, RecursionError):
        if isinstance(value := json.loads(content or b""), dict):
            return value
    return None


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
