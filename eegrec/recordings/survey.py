"""Look at one file of a cohort: what it holds, and a digest of everything that is read with it."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from eegrec.errors import InputError, reading
from eegrec.recordings.channels import Request
from eegrec.recordings.copies import sketch
from eegrec.recordings.finding.bids import read_channels, read_electrodes, read_events
from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.formats import open_recording
from eegrec.recordings.formats.channel_files import open_channel_files
from eegrec.recordings.formats.companions import stands_alone
from eegrec.recordings.formats.edf import annotations_for
from eegrec.recordings.gaps import as_gaps, without_gaps, without_holes
from eegrec.recordings.recording import Contents, Recording
from eegrec.recordings.remote.cache import Copies
from eegrec.recordings.units import odd_units
from eegrec.store.fingerprints import fingerprint


class Survey(NamedTuple):
    contents: Contents
    digest: str


def open_file(
    file: File, options: Input, triggers: bool = False, thorough: bool = True
) -> Recording:
    """A recording as the files beside it, if it has any, describe it."""
    copies = Copies(file.paths())
    try:
        contents, load = _opened(file.moved(copies.local), options, triggers, thorough)
    except InputError as error:
        error.args = (copies.renamed(str(error)),)
        raise
    return Recording(contents, copies.lasting(load))


def _opened(file: File, options: Input, triggers: bool, thorough: bool) -> Recording:
    sidecar = read_channels(file.channels_table) if file.channels_table else {}
    points = read_electrodes(file.electrodes_table) if file.electrodes_table else {}
    sidecar = {k: each._replace(position=points.get(k, ())) for k, each in sidecar.items()}
    request = Request(options.reading(), sidecar, triggers, thorough)
    recording = (
        open_channel_files(file.parts, request)
        if file.parts
        else open_recording(file.path, request)
    )
    contents = recording.contents
    if file.events_table:
        contents.events, notes = read_events(file.events_table)
        contents.notes += notes
    for path in file.annotations:
        contents.events += annotations_for(path, contents)
        contents.companions.append(path)
    if file.epoch_length is not None and not contents.format.endswith("epochs"):
        contents.events += as_gaps(_epoch_edges(contents, file.epoch_length), contents)
    if file.events_table or file.annotations or file.epoch_length:
        return without_gaps(recording, padded=False)
    return recording


def _epoch_edges(contents: Contents, seconds: float) -> list[tuple[int, int]]:
    """List the joins in a file of epochs that lie end to end, as empty ranges of samples."""
    size, total = round(seconds * contents.sfreq), round(contents.duration * contents.sfreq)
    if size < 2:
        if len(contents.stretches) > 1:  # the file marks them itself
            return []
        raise InputError("its sidecar calls it epoched; give the EpochLength there, in seconds")
    ends = total, contents.stretches[-1].first + contents.stretches[-1].length
    if all(end % size for end in ends) and any(end % (size + 1) == 0 for end in ends):
        size += 1  # the length ran from an epoch's first sample to its last
    return [(edge, edge) for edge in range(size, total, size)]


def contents_of(file: File, options: Input) -> Contents:
    recording = without_holes(open_file(file, options, triggers=options.from_events))
    recording.contents.sketch = sketch(recording)
    return recording.contents


def survey(
    file: File, options: Input, hashed: bool = True, earlier: Survey | None = None
) -> Survey | str:
    """What a file holds, or why it cannot be used. An `earlier` survey may spare parsing it."""
    try:
        copies = Copies(file.paths())
    except InputError as error:
        return str(error)
    local = file.moved(copies.local)
    if earlier and _still_holds(earlier, local):
        return earlier
    try:
        contents = contents_of(local, options)
    except InputError as error:
        return copies.renamed(str(error))
    except MemoryError:
        return "it needs more memory than there is; check its header, or export it in parts"
    if contents.unusable:
        return contents.unusable
    with reading(file.path):
        digest = _digest(local, contents) if hashed else str(file.path)
    contents.companions = [*map(copies.original, contents.companions)]
    contents.patient = contents.patient and fingerprint(contents.patient)
    return Survey(contents, digest)


def without_odd_units(surveys: Mapping[File, Survey | str]) -> dict[File, Survey | str]:
    """Leave out the files of a cohort whose unit is guessed, and is not that of the others."""
    read = {file: each.contents for file, each in surveys.items() if isinstance(each, Survey)}
    causes = dict(zip(read, odd_units([*read.values()]), strict=True))
    return {file: causes.get(file) or each for file, each in surveys.items()}


def _still_holds(earlier: Survey, file: File) -> bool:
    """Only of a lone file can its digest tell that: another's companion may have appeared."""
    alone = file.paths() == [file.path] and stands_alone(file.path)
    with suppress(OSError):  # its reader will name the fault
        return alone and _digest(file, earlier.contents) == earlier.digest
    return False


def _digest(file: File, contents: Contents) -> str:
    digest = hashlib.sha256()
    for path in (file.path, *contents.companions, file.channels_table):
        if path and not path.is_dir():
            with path.open("rb") as opened:
                digest.update(hashlib.file_digest(opened, "sha256").digest())
    digest.update(contents.revision.encode())
    digest.update("/".join(channel for channel, _ in file.parts).encode())
    return digest.hexdigest()
