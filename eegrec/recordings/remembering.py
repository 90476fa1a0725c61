"""Keep what the survey of an input found, for a later run that trusts sizes and times.

A survey holds dates and annotations, which no output folder should. So it lies in the user's own
cache folder, and nothing is lost with it but time.
"""

import os
import pickle
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.remote.paths import Remote
from eegrec.recordings.survey import Survey
from eegrec.store.fingerprints import fingerprint, versions
from eegrec.store.places import private_folder

_KEPT = 32  # outputs, whose surveys are remembered


class Memory:
    """Of the runs into one output."""

    def __init__(self, out: object, options: Input) -> None:
        self._name, self._began = fingerprint(str(out)), time.time_ns()
        self._how = fingerprint(options.reading().model_dump(), options.from_events, _readers())

    def recall(self, files: Iterable[File]) -> dict[File, Survey]:
        """Those that are unchanged."""
        noted, found = {}, {}
        with suppress(Exception):  # a damaged pickle fails in any way
            noted = pickle.loads((_folder() / self._name).read_bytes())
        for file in files:
            if entry := noted.get(self._key(file)):
                survey, stamps = entry
                if stamps == [*map(_stamp, survey.contents.companions)]:
                    found[file] = survey
        return found

    def keep(self, surveys: Mapping[File, Survey | str]) -> None:
        noted = {}
        for file, survey in surveys.items():
            if isinstance(survey, Survey):
                local = [path for path in survey.contents.companions if isinstance(path, Path)]
                if not any(map(self._is_newer, [*file.paths(), *local])):
                    survey = survey._replace(contents=replace(survey.contents, companions=local))
                    noted[self._key(file)] = survey, [*map(_stamp, local)]
        with suppress(OSError, RuntimeError):  # the home is full, not to be written, or unknown
            (_folder() / self._name).write_bytes(pickle.dumps(noted))
            for path in sorted(_folder().iterdir(), key=os.path.getmtime)[:-_KEPT]:
                path.unlink()

    def _key(self, file: File) -> str:
        stamps = [(str(path), _stamp(path)) for path in file.paths()]
        return fingerprint(self._how, stamps, [name for name, _ in file.parts])

    def _is_newer(self, path: Path) -> bool:
        """Whether it may have changed after it was read."""
        return isinstance(path, Path) and (_stamp(path) or (0, 0))[1] > self._began


def _stamp(path: Any) -> Any:
    with suppress(OSError):
        stat = path.stat()
        return stat if isinstance(path, Remote) else (stat.st_size, stat.st_mtime_ns)
    return None


def _folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return private_folder(Path(home, "eegrec", "surveys"))


@cache
def _readers() -> str:
    """Changes with any code that could find something else in the same file."""
    code = sorted(Path(__file__).parent.rglob("*.py"))
    return fingerprint(versions(), [path.read_text("utf-8") for path in code])
