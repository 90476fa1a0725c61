"""Keep what the survey of an input found, so that a later run need not parse it again.

A survey holds dates and annotations, which no output folder should. So it lies in the user's own
cache folder, and nothing is lost with it but time.
"""

import json
import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.recording import Contents, Event, Stretch
from eegrec.recordings.remote.paths import Remote
from eegrec.recordings.survey import Survey
from eegrec.store.fingerprints import fingerprint, versions
from eegrec.store.places import cache_folder, write_whole

_KEPT = 32  # outputs, whose surveys are remembered


class Memory:
    """Of the runs into one output."""

    def __init__(self, out: object, options: Input) -> None:
        self._name, self._began = fingerprint(str(out)), time.time_ns()
        self._how = fingerprint(options.reading().model_dump(), options.from_events, _readers())

    def recall(self, files: Iterable[File]) -> dict[File, Survey]:
        """Those that are unchanged."""
        found = {}
        with suppress(OSError, RuntimeError, ValueError):
            noted = json.loads((cache_folder("surveys") / self._name).read_bytes())
            for file in files:
                if entry := noted.get(self._key(file)):
                    digest, stamps, fields = entry
                    if all(stamp_of(Path(name)) == stamp for name, stamp in stamps.items()):
                        found[file] = Survey(_contents(fields, stamps), digest)
        return found

    def keep(self, surveys: Mapping[File, Survey | str]) -> None:
        noted = {}
        for file, survey in surveys.items():
            if isinstance(survey, Survey):
                local = [path for path in survey.contents.companions if isinstance(path, Path)]
                if not any(map(self._is_newer, [*file.paths(), *local])):
                    stamps = {str(path): stamp_of(path) for path in local}
                    fields: dict[str, Any] = vars(survey.contents) | {"companions": []}
                    noted[self._key(file)] = survey.digest, stamps, fields
        with suppress(OSError, RuntimeError):  # the home is full, not to be written, or unknown
            folder = cache_folder("surveys")
            write_whole(folder / self._name, json.dumps(noted, default=_plain))
            for path in sorted(folder.iterdir(), key=os.path.getmtime)[:-_KEPT]:
                path.unlink()

    def _key(self, file: File) -> str:
        stamps = [(str(path), stamp_of(path)) for path in file.paths()]
        return fingerprint(self._how, stamps, [name for name, _ in file.parts], file.epoch_length)

    def _is_newer(self, path: Path) -> bool:
        """Whether it may have changed after it was read."""
        return isinstance(path, Path) and (stamp_of(path) or (0, 0))[1] > self._began


def _plain(value: Any) -> Any:
    """Of NumPy's numbers, and of the arrays of a sketch."""
    return value.tobytes().hex() if value.ndim else value.item()


def _contents(fields: dict[str, Any], companions: Iterable[str]) -> Contents:
    found = Contents(**fields)
    found.stretches = [Stretch(*each) for each in fields["stretches"]]
    found.events = [Event(*each)._replace(aliases=tuple(each[3])) for each in fields["events"]]
    found.positions = {name: tuple(point) for name, point in found.positions.items()}
    found.companions = [*map(Path, companions)]
    found.sketch = [
        each and (np.frombuffer(bytes.fromhex(each[0]), np.float16).reshape(2, -1), each[1])
        for each in found.sketch
    ]
    return found


def stamp_of(path: Any) -> Any:
    """Its size, and its time or version; None if it is not there."""
    with suppress(OSError):
        stat = path.stat()
        return stat if isinstance(path, Remote) else [stat.st_size, stat.st_mtime_ns]
    return None


@cache
def _readers() -> str:
    """Changes with any code that could find something else in the same file."""
    code = [*sorted(Path(__file__).parent.rglob("*.py")), Path(__file__).parents[1] / "text.py"]
    return fingerprint(versions(), [path.read_text("utf-8") for path in code])
