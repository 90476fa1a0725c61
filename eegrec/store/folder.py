"""A run's output folder: what lies where, and who may write to it."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from eegrec.errors import InputError
from eegrec.store.layout import FORMAT
from eegrec.store.store import Store

REPORT_MARK = b'<meta name="generator" content="eegrec'
FIGURE_MARK = "eegrec"  # the Software of a PNG file


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = local_path(path)
        self.recordings = Store(self.path / "recordings.zarr", "recordings")
        self.results = self.path / "results.json"
        self.held_out = self.path / "models" / "held-out.json"
        self.report = self.path / "report.html"
        self.figures = self.path / "figures"

    def model(self, name: str) -> Path:
        return self.path / "models" / f"{name}.json"

    def finished_results(self) -> dict[str, Any]:
        """The content of results.json, for those who come after a run."""
        results = self.json(self.results)
        if "eegrec_format" not in results:
            raise InputError(
                f"{self.path}: it holds no results.json of eegrec; give the output folder of a run "
                "that went as far as the models"
            )
        if results["eegrec_format"] != FORMAT:
            raise InputError(f"{self.results}: a later eegrec wrote it; upgrade eegrec")
        return results

    def features(self, name: str) -> Store:
        return Store(self.path / "features" / f"{name}.zarr", "features")

    def json(self, path: Path) -> dict[str, Any]:
        """The object in a JSON file; an empty one if there is none."""
        with suppress(OSError, ValueError):
            content = json.loads(path.read_bytes())
            return content if isinstance(content, dict) else {}
        return {}

    def check(self, feature_sets: Iterable[str], models: Iterable[str]) -> None:
        """Refuse to start if the run would overwrite anything that eegrec did not write."""
        for store in (self.recordings, *map(self.features, feature_sets)):
            store.attrs()
        ours = {
            path: self.json(path).get("eegrec_format") == FORMAT
            for path in (self.results, self.held_out, *map(self.model, models))
        }
        ours[self.report] = self.report.is_file() and REPORT_MARK in self.report.read_bytes()[:1024]
        for path, known in ours.items():
            if path.exists() and not known:
                raise InputError(
                    f"{path}: this eegrec did not write this file and will not replace it; "
                    "move it away or choose another output folder"
                )


def local_path(path: str | os.PathLike[str]) -> Path:
    if "://" in os.fspath(path):
        raise InputError(f"{path}: URLs are not supported; give a local or mounted path")
    return Path(path).expanduser().absolute()


@contextmanager
def locked(folder: Path, name: str = ".eegrec.lock") -> Iterator[None]:
    """Create the folder and keep other runs out. The system frees the lock if this process dies."""
    lock = FileLock(folder / name, blocking=False)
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


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that no reader meets half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    partial.write_bytes(content.encode() if isinstance(content, str) else content)
    partial.replace(path)
