"""One recording that is saved as a file for each channel."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegrec.errors import InputError, about
from eegrec.messages import listing
from eegrec.recordings.channels import Channel, Request, select
from eegrec.recordings.formats import finished, open_whole
from eegrec.recordings.recording import Contents, Recording


def open_channel_files(parts: Sequence[tuple[str, Path]], request: Request) -> Recording:
    """`parts` are the channels' labels, each with its file."""
    selection = select([Channel(label, "V") for label, _ in parts], request)
    options = request.options.model_copy(update={"channel_names": None})
    opened = {}
    for path in (parts[pick][1] for pick in selection.picks):
        with about(path.name):
            opened[path] = each = open_whole(path, replace(request, options=options))
            if len(names := each.contents.channels) > 1:
                raise InputError(f"it holds {listing(names)}; remove {{channel}} from the pattern")
    (name, first), *rest = ((path.name, each.contents) for path, each in opened.items())
    for other, contents in rest:
        if (contents.sfreq, contents.stretches) != (first.sfreq, first.stretches):
            raise InputError(
                f"{name} ({_extent(first)}) and {other} ({_extent(contents)}) do not cover the "
                "same times; export them alike"
            )
    recording = selection.recording(
        first.format,
        first.sfreq,
        first.stretches,
        lambda start, stop: np.vstack([each.load(start, stop) for each in opened.values()]),
    )
    contents, every = recording.contents, [each.contents for each in opened.values()]
    contents.events = sorted({event for each in every for event in each.events})
    contents.notes += dict.fromkeys(note for each in every for note in each.notes)
    contents.companions = [path for _, path in parts[1:]] + [p for c in every for p in c.companions]
    contents.started, contents.patient, contents.device = first.started, first.patient, first.device
    contents.simulated, contents.unit = first.simulated, first.unit
    return finished(recording, request)


def _extent(contents: Contents) -> str:
    return f"{sum(each.length for each in contents.stretches):,} samples at {contents.sfreq:g} Hz"
