"""Nihon Kohden: blocks of samples in the .EEG file, names in the .21E and events in the .LOG."""

import re
import struct
from bisect import bisect_right
from contextlib import suppress
from datetime import UTC, datetime
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from eegrec.errors import InputError
from eegrec.recordings.channels import Channel, Request, check_samples, select
from eegrec.recordings.formats.binary import read_interleaved
from eegrec.recordings.formats.catalogue import is_nihon_kohden
from eegrec.recordings.formats.companions import namesakes
from eegrec.recordings.gaps import on_clock, stretches_from
from eegrec.recordings.recording import Contents, Event, Recording, Signal
from eegrec.text import decode

_SCALP = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz E PG1 PG2 A1 A2 T1 T2"
_DEFAULT_LABELS = [
    *_SCALP.split(),
    *(f"X{k}" for k in range(1, 12)),
    *(f"NA{k}" for k in range(1, 6)),
    *(f"DC{k:02}" for k in range(1, 33)),
    *("BN1", "BN2", "Mark1", "Mark2"),
    *(f"NA{k}" for k in range(6, 28)),
    *(f"X{k}/BP{k - 11}" for k in range(12, 16)),
    *(f"X{k}" for k in range(16, 166)),
    *("NA28", "Z"),
]
_DC_INPUTS = {*range(42, 74), 76, 77}
_RANGES = {"uV": (-3200, 3199.902), "mV": (-12002.9, 12002.56)}  # of 16 bits
_SUB_LOGS = 22  # the place of the first block of the log that continues another's entries


class _Block(NamedTuple):
    """Samples that were recorded without a pause."""

    offset: int  # bytes
    length: int
    sfreq: int
    inputs: bytes  # the number of each channel's input
    started: float | None


def open_nihon_kohden(path: Path, request: Request) -> Recording:
    if not is_nihon_kohden(path):
        raise InputError(
            "it is not Nihon Kohden's; if it is BrainVision's, give the .vhdr file, and else "
            "export it as EDF"
        )
    companions, blocks = namesakes(path, ".21e", ".log", ".pnt"), _blocks(path)
    inputs, sfreq, encoding = blocks[0].inputs, blocks[0].sfreq, request.options.encoding
    labels = dict(enumerate(_DEFAULT_LABELS))
    if ".21e" in companions:
        labels |= _labels(companions[".21e"], encoding)
    channels = [
        Channel(labels[k] or f"ch{k + 1}", "mV" if k in _DC_INPUTS else "uV", k not in _DC_INPUTS)
        for k in inputs
    ]
    selection = select(channels, request)
    low, high = np.array([_RANGES[channels[k].unit] for k in selection.picks]).T[..., None]
    edges = list(accumulate((block.length for block in blocks), initial=0))

    def load(start: int, stop: int) -> Signal:
        parts = [np.empty((len(low), 0))]
        while start < stop:
            k = bisect_right(edges, start) - 1
            rows = range(start - edges[k], min(stop, edges[k + 1]) - edges[k])
            layout = blocks[k].offset, "<u2", len(inputs) + 1  # the last holds marks
            parts.append(read_interleaved(path, *layout, selection.picks, rows))
            start += len(rows)
        return np.hstack(parts) * ((high - low) / 65535) + low

    zero = blocks[0].started
    onsets = [each.started - zero if each.started and zero else 0.0 for each in blocks]
    stretches = stretches_from(dict(zip(edges, onsets, strict=False)), edges[-1], sfreq)
    recording = selection.recording("Nihon Kohden", sfreq, stretches, load)
    contents = recording.contents
    contents.companions, contents.finite = sorted(companions.values()), True
    contents.started = zero
    if ".log" in companions:
        contents.events = _events(companions[".log"], contents, encoding)
    if ".21e" not in companions:
        contents.notes.append(
            f"{path.stem}.21E is missing, so its channels have the maker's default names, which "
            "may even swap left and right; put that file in the same folder"
        )
    elif companions[".21e"].name != f"{path.stem}.21E":
        contents.revision = "named"
    return recording


def _number(file: BinaryIO, place: int, code: str) -> int:
    file.seek(place)
    return int(struct.unpack(code, file.read(struct.calcsize(code)))[0])


def _blocks(path: Path) -> list[_Block]:
    """List the blocks that hold samples. The header points to control blocks, and those to them."""
    blocks, size = [], path.stat().st_size
    with path.open("rb") as file:
        if file.read(6) == b"EEG-12" or _number(file, 0x3EE, "<I"):
            raise InputError(
                "eegrec does not read the layout of Nihon Kohden's EEG-1200; export it as EDF"
            )
        for k in range(_number(file, 0x91, "B")):
            control = _number(file, 0x92 + 20 * k, "<I")
            for j in range(_number(file, control + 17, "B")):
                file.seek(place := _number(file, control + 18 + 20 * j, "<I"))
                time, rate, tenths, count = struct.unpack("<20x6sHI6xB", file.read(39))
                sfreq, inputs = rate & 0x3FFF, file.read(10 * count)[::10]
                offset, length = place + 39 + 10 * count, tenths * sfreq // 10
                check_samples(length, max(size - offset, 0) // (2 * count + 2))
                if length:
                    blocks.append(_Block(offset, length, sfreq, inputs, _time(time.hex())))
    if not blocks:
        raise InputError("it holds no samples; export the recording again")
    if len({(block.sfreq, block.inputs) for block in blocks}) > 1:
        raise InputError("its blocks differ in their channels or rates; export each one as EDF")
    return blocks


def _time(digits: str) -> float | None:
    """Give the seconds since 1970 of a time such as 190403160016."""
    with suppress(ValueError):
        return datetime.strptime(digits, "%y%m%d%H%M%S").replace(tzinfo=UTC).timestamp()
    return None


def _labels(path: Path, encoding: str | None) -> dict[int, str]:
    """Read the name of each input, by its number."""
    text = decode(path.read_bytes(), encoding)[0]
    sections = re.findall(r"(?ms)^\[(?:ELECTRODE|REFERENCE)\](.*?)(?=^\[|\Z)", text)
    entries = re.findall(r"(?m)^(\d{1,4}) *=(.*)", "".join(sections))
    return {int(number): label.strip() for number, label in entries}


def _events(path: Path, contents: Contents, encoding: str | None) -> list[Event]:
    """Read the log. An entry has a label, the seconds since the start, and the time of day."""
    log, events = path.read_bytes(), []
    count = log[0x91] if len(log) > 0x91 else 0
    for block in range(count):
        entries = _entries(log, block)
        continued = _entries(log, block + _SUB_LOGS) if count < _SUB_LOGS else []
        if len(continued) != len(entries):
            continued = [b""] * len(entries)
        for entry, rest in zip(entries, continued, strict=True):
            seconds = 3600 * int(entry[20:22]) + 60 * int(entry[22:24]) + int(entry[24:26])
            onset = round(seconds + (int(rest[24:30]) / 1e6 if rest[24:30].isdigit() else 0), 6)
            label = decode((entry[:20] + rest[:20]).replace(b"\0", b""), encoding)[0]
            event, time = Event(float(onset), 0.0, label), _time(entry[27:39].decode("latin-1"))
            # The seconds leave out the pauses, unless the time of day shows otherwise.
            if not (time and contents.started and time - contents.started == seconds):
                event = on_clock(event, contents)
            events.append(event)
    return sorted(events, key=lambda event: event.onset)


def _entries(log: bytes, block: int) -> list[bytes]:
    place = int.from_bytes(log[0x92 + 20 * block :][:4], "little")
    count = log[place + 18] if 0 < place < len(log) - 18 else 0
    return [log[start : start + 45] for start in range(place + 20, place + 20 + 45 * count, 45)]
