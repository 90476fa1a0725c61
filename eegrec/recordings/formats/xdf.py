"""LabRecorder's XDF, through pyxdf: one stream of EEG, and the markers of all the others."""

import gzip
import logging
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.privacy import quoted
from eegrec.recordings.channels import Channel, Request, select
from eegrec.recordings.formats.arrays import numbered
from eegrec.recordings.formats.catalogue import first_bytes, require
from eegrec.recordings.formats.clock import read_clock, stretches_between
from eegrec.recordings.reading import MissingRate, option
from eegrec.recordings.recording import Contents, Event, Recording
from eegrec.settings import as_list, choose

_BRAIN = ("eeg", "ecog", "seeg", "ieeg", "exg")
_JITTER = 0.03  # seconds by which a timestamp may be late, with no sample lost
_LARGEST_CHUNK = 2**30  # bytes; a larger one is damage, from which pyxdf recovers
_MOST_VALUES = 2**24  # that a damaged chunk may claim beyond its size
Stream = dict[str, Any]


def open_xdf(path: Path, request: Request) -> Recording:
    if not first_bytes(path, 4).startswith((b"XDF:", b"\x1f\x8b")):
        raise InputError("it does not begin like an XDF file; check its format and name")
    _check_counts(path)
    require("pyxdf", "XDF")
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    streams = [
        s for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0] if len(s["time_stamps"])
    ]
    stream = _chosen(streams, request.options.variable)
    samples, times = np.asarray(stream["time_series"]), stream["time_stamps"]
    selection, clock = select(_channels(stream, request), request), read_clock(times - times[0])
    sfreq = float(_text(stream["info"], "nominal_srate")) or request.options.sfreq
    if not (sfreq := sfreq or (clock and clock.sfreq)):
        raise MissingRate
    pauses = clock.pauses if clock else {}
    pauses = {row: lost for row, lost in pauses.items() if lost >= max(_JITTER, 4 / sfreq)}
    recording = selection.recording(
        "XDF",
        sfreq,
        stretches_between(pauses, len(times), sfreq),
        lambda start, stop: samples[start:stop, selection.picks].T.astype(np.float64),
    )
    contents = recording.contents
    for markers in filter(_holds_markers, streams):
        contents.events += _events(markers, times, contents)
    if clock and abs(clock.sfreq / sfreq - 1) > 0.01:
        contents.notes.append(
            f"it states {sfreq:g} Hz, but its timestamps give {clock.sfreq:.5g} Hz; samples may "
            "have been lost unmarked"
        )
    return recording


def _check_counts(path: Path) -> None:
    """Refuse counts of channels or samples that the chunks cannot hold: pyxdf makes room first."""
    channels: dict[bytes, int] = {}
    opener: Any = open if first_bytes(path, 4) == b"XDF:" else gzip.open
    with opener(path, "rb") as file, suppress(EOFError):
        file.read(4)
        while (width := file.read(1)) in (b"\1", b"\4", b"\10"):
            size = int.from_bytes(file.read(width[0]), "little")
            if not 2 <= size <= _LARGEST_CHUNK:
                return
            chunk = file.read(size)
            tag, stream = chunk[:2], chunk[2:6]
            if tag == b"\2\0" and (stated := re.search(rb"<channel_count>\s*(\d+)", chunk)):
                channels[stream] = int(stated[1])
            elif tag == b"\3\0" and len(chunk) > 7:
                count = int.from_bytes(chunk[7 : 7 + chunk[6]], "little")
                if count * channels.get(stream, 1) > _MOST_VALUES + len(chunk):
                    raise InputError(
                        f"it is damaged: a chunk of {len(chunk):,} bytes claims {count:,} samples "
                        f"of {channels.get(stream, 1):,} channels; copy it again"
                    )


def _text(element: Any, key: str) -> str:
    return str(((element or {}).get(key) or [""])[0] or "").strip()


def _holds_markers(stream: Stream) -> bool:
    info = stream["info"]
    return _text(info, "channel_format") == "string" or "marker" in _text(info, "type").lower()


def _chosen(streams: list[Stream], wanted: str | list[str] | None) -> Stream:
    signals = [stream for stream in streams if not _holds_markers(stream)]
    names = [_text(stream["info"], "name") for stream in signals]
    if wanted:
        name = choose(listing(as_list(wanted)), names, "stream")
        found = [stream for stream, own in zip(signals, names, strict=True) if own == name]
    else:
        found = [stream for stream in signals if _text(stream["info"], "type").lower() in _BRAIN]
    if len(found) == 1:
        return found[0]
    if not signals:
        raise InputError("it holds no stream with a signal; record it again")
    raise InputError(
        f"{'several' if found else 'none'} of its streams ({quoted(listing(names))}) "
        f"{'are' if found else 'is'} EEG by type; name one in {option('variable')}"
    )


def _channels(stream: Stream, request: Request) -> list[Channel]:
    count, described = int(_text(stream["info"], "channel_count")), stream["info"]
    for key in ("desc", "channels"):
        described = (described.get(key) or [None])[0] or {}
    listed = described.get("channel") or []
    if len(listed) != count or not all(_text(each, "label") for each in listed):
        nameless = not request.options.channel_names
        return [Channel(name, nameless=nameless) for name in numbered(count, request.options)]
    return [
        Channel(
            _text(each, "label"), _text(each, "unit"), _text(each, "type").lower() in ("", *_BRAIN)
        )
        for each in listed
    ]


def _events(markers: Stream, times: Any, contents: Contents) -> list[Event]:
    """Each at the sample that is nearest by the timestamps, since the stated rate may drift."""
    firsts, events = [stretch.first for stretch in contents.stretches], []
    for time, values in zip(markers["time_stamps"], markers["time_series"], strict=True):
        index = int(np.clip(np.searchsorted(times, time - 0.5 / contents.sfreq), 0, len(times) - 1))
        first, _, onset = contents.stretches[int(np.searchsorted(firsts, index, "right")) - 1]
        away = time - times[index]  # of one in a gap, or beyond an end
        onset += (index - first) / contents.sfreq + (away if abs(away) > 0.1 else 0)
        label = values[0] if isinstance(values[0], str) else f"{values[0]:g}"
        events += [Event(float(onset), 0.0, label)] * bool(label)
    return events
