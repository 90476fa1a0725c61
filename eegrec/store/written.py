"""The plain files of an output folder. eegrec replaces only those that are still as it wrote them.

A record in the folder holds a hash of each. A file that differs from it may be damaged, or may be
the user's work. So it is moved to `edited/N/`, and a new one takes its place.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from itertools import count

from eegrec.store.places import Location, read_bytes, read_json, write_whole

RECORD = ".eegrec.json"


class Written:
    """The files that one `stage` of a run writes in the `folder`."""

    def __init__(self, folder: Location, stage: str) -> None:
        self._folder, self._stage = folder, stage
        noted = read_json(folder / RECORD).get(stage)
        self._hashes: dict[str, list[str]] = noted if isinstance(noted, dict) else {}

    @property
    def paths(self) -> list[Location]:
        return [self._folder / name for name in self._hashes]

    def changed(self) -> list[str]:
        """The names of those that are missing, or are no longer as they were written."""
        contents = ((name, read_bytes(self._folder / name)) for name in self._hashes)
        return [name for name, each in contents if _hash(each) not in self._hashes[name]]

    def update(
        self,
        files: Mapping[Location, bytes | None],
        warn: Callable[[str], None],
        presumed: Callable[[bytes], bool],
    ) -> None:
        """Write these files, in order, and erase those whose content is None.

        A file that is not on record, as in a folder that lost it, is `presumed` ours or not.
        """
        names = {path: self._name(path) for path in files}
        before = {path: read_bytes(path) for path in files}
        for path, old in before.items():
            known = self._hashes.get(names[path])
            if old is None or old == files[path]:
                continue
            if _hash(old) not in known if known else not presumed(old):
                places = (self._folder / "edited" / str(k) / names[path] for k in count(1))
                write_whole(aside := next(p for p in places if read_bytes(p) is None), old)
                warn(f"{names[path]} may have been edited, so it was moved to {aside}")
        # If the rest is cut short, either version of a file is ours.
        self._note({names[path]: [before[path], files[path]] for path in files})
        for path, new in files.items():
            if new is None and before[path] is not None:
                path.unlink()
            elif new is not None and new != before[path]:
                write_whole(path, new)
        self._note({names[path]: [new] for path, new in files.items()})

    def _name(self, path: Location) -> str:
        return "/".join(path.parts[len(self._folder.parts) :])

    def _note(self, versions: Mapping[str, Iterable[bytes | None]]) -> None:
        for name, contents in versions.items():
            self._hashes[name] = [_hash(each) for each in contents if each is not None]
        self._hashes = {name: hashes for name, hashes in self._hashes.items() if hashes}
        record = read_json(self._folder / RECORD) | {self._stage: self._hashes}
        write_whole(self._folder / RECORD, json.dumps(record))


def _hash(content: bytes | None) -> str:
    return "" if content is None else hashlib.sha256(content).hexdigest()[:32]
