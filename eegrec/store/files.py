"""The files under a path or URL, handled alike on a disk and on an object store."""

import json
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegrec.store.places import MISSING, all_entries, entries, filesystem, json_object

DAMAGED = (*MISSING, ValueError, RuntimeError, LookupError, TypeError, AttributeError)
"""What Zarr and its codecs raise on a damaged file. A read that merely fails raises none of it."""


class Files:
    def __init__(self, path: object) -> None:
        self.path = str(path)
        self.files, self.root = filesystem(self.path)

    def json(self, path: str) -> Any:
        return self.jsons([path]).get(path)

    def jsons(self, paths: list[str]) -> dict[str, dict[str, Any]]:
        """Those that exist and hold an object. A remote file system fetches them side by side."""
        found, ends = {}, [None] * len(paths)
        contents = self.files.cat_ranges(paths, ends, ends, on_error="return") if paths else []
        for path, content in zip(paths, contents, strict=True):
            if isinstance(content, MISSING):
                continue
            if isinstance(content, Exception):
                raise content
            if (value := json_object(content)) is not None:
                found[path] = value
        return found

    def names(self, folder: str) -> list[str]:
        """The names of the files and folders in a folder; none if it does not exist."""
        return sorted(path.rpartition("/")[2] for path in entries(self.files, folder))

    def find(self, folder: str) -> dict[str, dict[str, Any]]:
        """The files at any depth under a folder, each with its size and time."""
        return all_entries(self.files, folder)

    def put(self, path: str, content: dict[str, Any]) -> None:
        self.make_room(path)
        self.files.pipe_file(path, json.dumps(content).encode())

    def put_whole(self, path: str, content: bytes) -> None:
        self.make_room(path)
        local = getattr(self.files, "local_file", False)  # an object appears whole or not at all
        self.files.pipe_file(
            first := f"{path}.{uuid.uuid4().hex}.partial" if local else path, content
        )
        if local:
            Path(first).replace(path)

    def make_room(self, path: str) -> None:
        if not getattr(self.files, "async_impl", False):  # object stores have no folders
            self.files.makedirs(path.rpartition("/")[0], exist_ok=True)

    def move(self, source: str, target: str) -> None:
        self.make_room(target)
        with suppress(FileNotFoundError):  # a chunk that equals the fill value has no file
            if getattr(self.files, "local_file", False):
                self.files.mv(source, target)
            else:  # its `mv` would read brackets in a path as a glob
                self.files.cp_file(source, target)
                self.files.rm_file(source)

    def remove_empty_folders(self, under: str) -> None:
        if getattr(self.files, "local_file", False):
            for folder, _, names in reversed(list(self.files.walk(under))):
                if not names:
                    with suppress(OSError):  # it holds others
                        self.files.rmdir(folder)

    def remove(self, paths: Iterable[str]) -> None:
        for path in paths:
            with suppress(FileNotFoundError):
                self.files.rm_file(path)
