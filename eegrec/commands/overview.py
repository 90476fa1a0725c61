"""A quick look at every file of an input, without a cluster, for `inspect` and `init`."""

from collections.abc import Sequence
from typing import NamedTuple

from eegrec.cluster.console import Console
from eegrec.errors import InputError
from eegrec.memory import reuse_large_blocks
from eegrec.messages import listing
from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.reading import MissingRate
from eegrec.recordings.recording import Contents
from eegrec.recordings.survey import contents_of

STAND_IN_RATE = 200.0  # Hz; lets a file that gives no rate be opened


class Look(NamedTuple):
    contents: Contents | None
    rate_known: bool = True
    fault: str = ""


def look_at(files: list[File], options: Input, console: Console) -> dict[File, Look]:
    reuse_large_blocks()
    looks = (_look(file, options) for file in files)
    shown = console.track(looks, len(files), "reading") if len(files) > 100 else looks
    return dict(zip(files, list(shown), strict=True))


def _look(file: File, options: Input) -> Look:
    try:
        try:
            return Look(contents_of(file, options))
        except MissingRate:
            return Look(
                contents_of(file, options.model_copy(update={"sfreq": STAND_IN_RATE})), False
            )
    except InputError as error:
        return Look(None, fault=str(error))


def some(items: Sequence[object] | dict[str, None], most: int = 8) -> str:
    return f"{len(items):,}: {listing(items, most)}"


def fields(**texts: str) -> list[str]:
    return [f"  {name.replace('_', ' '):<14}{text}" for name, text in texts.items() if text]
