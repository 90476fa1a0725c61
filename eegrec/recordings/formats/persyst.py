"""Persyst: a .lay file of text, which describes the samples in a .dat file."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path, PureWindowsPath

from eegrec.errors import InputError
from eegrec.privacy import quoted
from eegrec.recordings.channels import Channel, Request, check_count, select
from eegrec.recordings.formats.arrays import numbered
from eegrec.recordings.formats.binary import read_interleaved
from eegrec.recordings.formats.catalogue import check_present
from eegrec.recordings.formats.clock import stretches_between
from eegrec.recordings.formats.sizes import check_file_size
from eegrec.recordings.gaps import on_clock
from eegrec.recordings.patients import identity
from eegrec.recordings.recording import Event, Recording, Signal
from eegrec.text import decode, number

_SAMPLE_BYTES = {"0": 2, "7": 4}  # by DataType
_DATES = "%Y.%m.%d", "%m/%d/%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y-%m-%d"
_JITTER, _DRIFT = 0.1, 1e-4  # seconds, and seconds a second, by which a clock may be off
_DAY = 86_400


def open_persyst(path: Path, request: Request) -> Recording:
    check_file_size(path)
    sections = _sections(decode(path.read_bytes(), request.options.encoding)[0])
    info, patient = (
        {key.lower(): value for key, value in _entries(sections[name])}
        for name in ("fileinfo", "patient")
    )
    if info.get("filetype", "interleaved").lower() != "interleaved":
        raise InputError(f"it describes a file of the type {quoted(info['filetype'])}; give that")
    sfreq, gain, width = (
        _number(info, k) for k in ("SamplingRate", "Calibration", "WaveformCount")
    )
    if not (size := _SAMPLE_BYTES.get(info.get("datatype", ""))):
        raise InputError("its DataType is neither 0 nor 7; export it as EDF")
    check_count(count := int(width))
    data, offset = _data_file(path, info.get("file", "")), int(info.get("headerlength") or 0)
    places = {int(place): label for label, place in _entries(sections["channelmap"])}
    if places and sorted(places) != list(range(1, count + 1)):
        raise InputError(f"its ChannelMap does not number its {count} channels; export it again")
    labels = [places[k].upper().split("-REF")[0] for k in sorted(places)]
    channels = [Channel(label, "uV") for label in labels or numbered(count, request.options)]
    selection = select(channels, request)

    def load(start: int, stop: int) -> Signal:
        layout = offset, f"<i{size}", count
        return read_interleaved(data, *layout, selection.picks, range(start, stop)) * gain

    length = max(data.stat().st_size - offset, 0) // (size * count)
    stretches = stretches_between(_pauses(sections["sampletimes"], length, sfreq), length, sfreq)
    recording = selection.recording("Persyst", sfreq, stretches, load)
    contents = recording.contents
    contents.companions, contents.finite, contents.started = [data], True, _started(patient)
    name = f"{patient.get('first', '')} {patient.get('last', '')}"
    contents.patient = identity(patient.get("id")) or identity(name)
    comments = (line.split(",", 4) for line in sections["comments"])
    contents.events = sorted(
        on_clock(Event(float(cells[0]), float(cells[1]), cells[4]), contents)
        for cells in comments
        if len(cells) == 5 and None not in map(number, cells[:2])  # or it continues a comment
    )
    if offset or list(places) != sorted(places):
        contents.revision = "as laid out"
    return recording


def _sections(text: str) -> dict[str, list[str]]:
    """Give the lines under each heading, which is put in lower case."""
    sections, heading = defaultdict[str, list[str]](list), ""
    for line in filter(None, map(str.strip, text.split("\n"))):
        if re.fullmatch(r"\[\w+\]", line):
            heading = line[1:-1].lower()
        else:
            sections[heading].append(line)
    return sections


def _entries(lines: list[str]) -> list[tuple[str, str]]:
    parts = (line.partition("=") for line in lines if "=" in line)
    return [(key.strip(), value.strip()) for key, _, value in parts]


def _number(info: dict[str, str], key: str) -> float:
    if not (value := number(info.get(key.lower(), ""))):
        raise InputError(f"it gives no {key}; check its format, or export it again")
    return value


def _data_file(path: Path, entry: str) -> Path:
    """Find the file that the layout names, in any letter case, in the layout's own folder."""
    data = path.parent / (PureWindowsPath(entry).name or f"{path.stem}.dat")
    if not data.exists():
        alike = (each for each in path.parent.iterdir() if each.name.lower() == data.name.lower())
        data = next(alike, data)
    check_present(data, f"its data file {quoted(data.name)}")
    if not data.is_file():
        raise InputError("its data file (.dat) is missing; put it in the same folder")
    return data


def _pauses(lines: list[str], length: int, sfreq: float) -> dict[int, float]:
    """Give the seconds lost before a sample, from the time of day at which some were recorded."""
    times = sorted((int(float(sample)), float(time)) for sample, time in _entries(lines))
    pauses = {}
    for (before, earlier), (sample, time) in pairwise(times):
        recorded = (sample - before) / sfreq
        lost = time - earlier - recorded
        if lost < -_JITTER - _DRIFT * recorded and time < earlier - _DAY / 2:
            lost += _DAY  # past midnight
        if 0 < sample < length and abs(lost) > _JITTER + _DRIFT * recorded:
            pauses[sample] = max(lost, 0.0)
    return pauses


def _started(patient: dict[str, str]) -> float | None:
    text = f"{patient.get('testdate')} {patient.get('testtime', '').partition('.')[0]}"
    for date in _DATES:
        with suppress(ValueError):
            return datetime.strptime(text, f"{date} %H:%M:%S").replace(tzinfo=UTC).timestamp()
    return None
