"""LabRecorder's XDF, through pyxdf: one stream of EEG, and the markers of all the others."""

import gzip
import logging
import re
from collections.abc import Iterable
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
from eegrec.recordings.formats.clock import onset_at, read_clock, stretches_between
from eegrec.recordings.names import is_eeg
from eegrec.recordings.reading import MissingRate, option
from eegrec.recordings.recording import Contents, Event, Recording, events_of, runs
from eegrec.settings import as_list, choose

_INTRACRANIAL = ("ecog", "seeg", "ieeg", "dbs")
_BRAIN = ("eeg", "exg", *_INTRACRANIAL)
_TRIGGER = re.compile(r"(?i)(tri?g(ger)?|sti(m(ulus)?)?|marker|event|status)s?[ _]?\d*")
_JITTER = 0.03  # seconds by which a timestamp may be late, with no sample lost
_LARGEST_CHUNK = 2**30  # bytes; a larger one is damage, from which pyxdf recovers
_MOST_VALUES = 2**24  # that a damaged chunk may claim beyond its size
Stream = dict[str, Any]


def open_xdf(path: Path, request: Request) -> Recording:
    if not first_bytes(path, 4).startswith((b"XDF:", b"\x1f\x8b")):
        raise InputError("it does not begin like an XDF file; check its format and name")
    whole = _check_chunks(path)
    require("pyxdf", "XDF")
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    streams = [
        s for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0] if len(s["time_stamps"])
    ]
    stream = _chosen(streams, request.options.variable)
    samples, times = np.asarray(stream["time_series"]), stream["time_stamps"]
    channels, triggers = _channels(stream, request)
    selection, clock = select(channels, request), read_clock(times - times[0])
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
    for k in triggers if request.triggers else ():
        codes = np.rint(np.nan_to_num(samples[:, k])).astype(int).clip(0)  # some rest at -1
        contents.events += events_of(codes, contents, blank=0)
    if any(channels[pick].intracranial for pick in selection.picks):
        contents.revision = "intracranial"
    if not whole:
        contents.notes.append(
            f"it is cut short or damaged, and {contents.duration:.4g} s could be read; if the "
            "recording was longer, copy it again"
        )
    if clock and abs(clock.sfreq / sfreq - 1) > 0.01:
        contents.notes.append(
            f"it states {sfreq:g} Hz, but its timestamps give {clock.sfreq:.5g} Hz; samples may "
            "have been lost unmarked"
        )
    return recording


def _check_chunks(path: Path) -> bool:
    """Say whether the file is whole, and refuse counts that its chunks cannot hold.

    pyxdf makes room for the channels and samples of a chunk before it reads them.
    """
    channels, tags = dict[bytes, int](), set[bytes]()
    opener: Any = open if first_bytes(path, 4) == b"XDF:" else gzip.open
    with opener(path, "rb") as file, suppress(EOFError):
        file.read(4)
        while (width := file.read(1)) in (b"\1", b"\4", b"\10"):
            size = int.from_bytes(file.read(width[0]), "little")
            if not 2 <= size <= _LARGEST_CHUNK:
                return False
            chunk = file.read(size)
            tag, stream = chunk[:2], chunk[2:6]
            tags.add(tag)
            if tag == b"\2\0" and (stated := re.search(rb"<channel_count>\s*(\d+)", chunk)):
                channels[stream] = int(stated[1])
            elif tag == b"\3\0" and len(chunk) > 7:
                count = int.from_bytes(chunk[7 : 7 + chunk[6]], "little")
                if count * channels.get(stream, 1) > _MOST_VALUES + len(chunk):
                    raise InputError(
                        f"it is damaged: a chunk of {len(chunk):,} bytes claims {count:,} samples "
                        f"of {channels.get(stream, 1):,} channels; copy it again"
                    )
            if len(chunk) < size:
                return False
        # A recorder that notes the offsets of its clocks (tag 4) ends with footers (tag 6).
        return not width and (b"\6\0" in tags or b"\4\0" not in tags)
    return False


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


def _channels(stream: Stream, request: Request) -> tuple[list[Channel], list[int]]:
    """List a stream's channels, and the places of those that hold trigger codes."""
    count, described = int(_text(stream["info"], "channel_count")), stream["info"]
    for key in ("desc", "channels"):
        described = (described.get(key) or [None])[0] or {}
    listed = described.get("channel") or []
    kind = _text(stream["info"], "type").lower()
    if len(listed) != count or not all(_text(each, "label") for each in listed):
        nameless, names = not request.options.channel_names, numbered(count, request.options)
        inside = kind in _INTRACRANIAL
        channels = [Channel(k, nameless=nameless, intracranial=inside and is_eeg(k)) for k in names]
        return channels, [k for k, name in enumerate(names) if _TRIGGER.fullmatch(name)]
    channels, triggers = [], []
    for k, each in enumerate(listed):
        label, own = _text(each, "label"), _text(each, "type").lower()
        if trigger := bool(_TRIGGER.fullmatch(label) or _TRIGGER.fullmatch(own)):
            triggers.append(k)
        # The stream's type holds for a channel that has none, unless its name says otherwise.
        inside = own in _INTRACRANIAL or (not own and kind in _INTRACRANIAL and is_eeg(label))
        eeg = own in ("", *_BRAIN) and not trigger
        channels.append(Channel(label, _text(each, "unit"), eeg, intracranial=inside))
    return channels, triggers


def _events(markers: Stream, times: Any, contents: Contents) -> list[Event]:
    """Read a stream of markers. If it has numbers at a regular rate, a change of code is one."""
    stamps, values = markers["time_stamps"], markers["time_series"]
    marked: Iterable[int] = range(len(stamps))
    if not isinstance(values[0][0], str) and float(_text(markers["info"], "nominal_srate") or 0):
        marked = [start for start, _ in runs(values[:, 0]) if values[start, 0]]
    events = []
    for k in marked:
        if label := values[k][0] if isinstance(values[k][0], str) else f"{values[k][0]:g}":
            events.append(Event(onset_at(stamps[k], times, contents), 0.0, label))
    return events
