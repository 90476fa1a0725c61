"""The files that a reader may look for beside a recording, and that must be fetched with it."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import Any

from eegrec.recordings.formats.companions import FIF, HEADERS, WITH_NAMESAKES, named_by
from eegrec.recordings.remote.paths import Remote
from eegrec.store.places import is_url


def companions_of(path: Any) -> list[Path]:
    """None for a local file, whose reader finds them itself."""
    if not isinstance(path, Remote) or not path.exists():
        return []
    found: list[Any] = list(path.iterdir()) if path.is_dir() else []
    if fif := FIF.fullmatch(path.name.casefold()):
        found += _starting(path.parent, fif[1] + ("split-" if fif[2] else "-"))
    elif path.suffix.lower() in WITH_NAMESAKES:
        found += _starting(path.parent, f"{path.stem}.")
    elif path.name.endswith("electrodes.tsv"):
        found.append(path.with_name(path.name.replace("electrodes.tsv", "coordsystem.json")))
    if path.suffix.lower() in HEADERS:
        for name in filter(None, named_by(path)):  # type: ignore[arg-type]
            found += [path.parent / name, *_starting(path.parent, re.split(r"[/\\]", name)[-1])]
    return [*dict.fromkeys(each for each in found if is_url(each) and each.is_file())]


def _starting(folder: Remote, start: str) -> Iterator[Remote]:
    """In any letter case."""
    listed, start = _sorted(folder.service, folder.key), start.casefold()
    later = (listed[k] for k in range(bisect_left(listed, (start,)), len(listed)))
    for _, key in takewhile(lambda each: each[0].startswith(start), later):
        yield Remote(folder.service, key)


@lru_cache(4)
def _sorted(service: Any, folder: str) -> list[tuple[str, ...]]:
    return sorted((key.rpartition("/")[2].casefold(), key) for key in service.children(folder))
