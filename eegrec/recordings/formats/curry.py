"""Curry: floats in a .cdt or .dat file, and their description and events in files of text."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from math import isclose
from pathlib import Path

import numpy as np

from eegrec.errors import InputError
from eegrec.recordings.channels import Channel, Request, check_count, check_samples, select
from eegrec.recordings.formats.binary import read_interleaved
from eegrec.recordings.formats.companions import namesakes
from eegrec.recordings.names import volts
from eegrec.recordings.recording import Event, Recording, Signal, Stretch, end_to_end
from eegrec.text import decode, number

_COMPANIONS = {  # the suffixes of the parameters, of the labels and of the events
    ".dat": ((".dap",), (".rs3",), (".cef", ".ceo")),
    ".cdt": ((".cdt.dpa", ".cdt.dpo"), (), (".cdt.cef", ".cdt.ceo")),
}
_COMPRESSED = "{2912E8D8-F5C8-4E25-A8E7-A1385967DA09}"
_START = "year", "month", "day", "hour", "min", "sec", "millisec"

Parameters = dict[str, str]


def open_curry(path: Path, request: Request) -> Recording:
    kinds = _COMPANIONS[path.suffix.lower()]
    found = namesakes(path, *(suffix for suffixes in kinds for suffix in suffixes))
    files = [next((found[each] for each in suffixes if each in found), None) for suffixes in kinds]
    if not files[0]:
        if path.suffix.lower() == ".dat":
            raise InputError("its header is missing; give the .vhdr, .lay or .dap file beside it")
        raise InputError(
            f"its companion file {path.name}.dpa is missing; put it in the same folder"
        )
    if kinds[1] and not files[1]:
        raise InputError(
            f"its companion file {path.stem}.rs3 is missing; put it in the same folder"
        )
    header, labels, marks = (
        decode(file.read_bytes(), request.options.encoding)[0] if file else "" for file in files
    )
    stated = _parameters(header, "DATA_PARAMETERS")
    count, trials, length = (
        int(_number(stated, f"num{k}")) for k in ("channels", "trials", "samples")
    )
    check_count(count)
    check_samples(trials, path.stat().st_size)
    channels, reordered = _channels(f"{header}\n{labels}", count)
    selection = select(channels, request)
    if length < 0 and not _is_text(stated):  # it was not closed
        length = path.stat().st_size // (4 * count * trials)
    load = _loader(path, stated, (trials, length, count), selection.picks)
    sfreq, classes = _rate(stated), _list(header, "EPOCH_LABELS")
    epoched = trials > 1 or bool(classes)
    stretches = end_to_end([length] * trials, sfreq)
    recording = selection.recording("Curry epochs" if epoched else "Curry", sfreq, stretches, load)
    contents = recording.contents
    contents.companions, contents.started = sorted(found.values()), _started(stated)
    if epoched:
        contents.events = _epochs(classes, stretches, sfreq, stated)
    else:
        contents.events = _events(marks, sfreq)
    units = {volts(channels[pick].unit) for pick in selection.picks}
    if units != {1e-6} or reordered or _is_by_channel(stated):
        contents.revision = "as described"
    return recording


def _parameters(text: str, name: str) -> Parameters:
    """Read a section. Curry 6 writes NUM_SAMPLES for NumSamples, and both become numsamples."""
    section = re.search(rf"(?ms)^{name} START\b(.*?)^{name} END", text)
    entries = re.findall(r"(?m)^\s*(\w+)\s*=(.*)", section[1] if section else "")
    return {key.replace("_", "").lower(): value.strip() for key, value in entries}


def _list(text: str, name: str) -> list[str]:
    rows = re.search(rf"(?ms)^{name} START_LIST[^\n]*\n(.*?)^{name} END_LIST", text)
    return [row.strip() for row in rows[1].split("\n")[:-1]] if rows else []


def _number(stated: Parameters, key: str) -> float:
    if not (value := number(stated.get(key, ""))):
        raise InputError(f"its header gives no {key}; check its format, or export it again")
    return value


def _rate(stated: Parameters) -> float:
    """The time between two samples counts, as in Curry's own readers, unless it is just rounded."""
    sfreq, step = (number(stated.get(key, "")) for key in ("samplefreqhz", "sampletimeusec"))
    if step and not (sfreq and isclose(sfreq, 1e6 / step, rel_tol=1e-5)):
        return 1e6 / step
    return _number(stated, "samplefreqhz")


def _channels(text: str, count: int) -> tuple[list[Channel], bool]:
    """List the channels as they are stored, and say whether the header has another order.

    They come in groups: EEG, MEG and others. CHAN_IN_FILE is 0 for one that was not saved.
    """
    channels, places = list[Channel](), list[int]()
    for group in dict.fromkeys(re.findall(r"(?m)^DEVICE_PARAMETERS(\w*) START\b", text)):
        unit = _parameters(text, f"DEVICE_PARAMETERS{group}").get("dataunit", "")
        points = [row.split() for row in _list(text, f"SENSORS{group}")]
        for k, label in enumerate(_list(text, f"LABELS{group}")):
            position: tuple[float, ...] = ()
            with suppress(IndexError, ValueError):
                left, back, top = map(float, points[k][:3])
                position = -left, -back, top
            eeg = "MAG" not in group and "OTHER" not in group
            channels.append(Channel(label, unit, eeg, position=position))
        places += map(int, _list(text, f"CHAN_IN_FILE{group}"))
    stored = channels
    if len(places) == len(channels):
        stored = [channels[k] for k in np.argsort(places, kind="stable") if places[k] > 0]
    if len(stored) != count:
        raise InputError(f"its header names {len(stored)} of {count} channels; export it again")
    return stored, stored != channels


def _is_text(stated: Parameters) -> bool:
    return "ASCII" in (stated.get("dataformat"), stated.get("databyteorder"))


def _is_by_channel(stated: Parameters) -> bool:
    return stated.get("datasamporder") == "CHAN"


def _loader(
    path: Path, stated: Parameters, shape: tuple[int, int, int], picks: list[int]
) -> Callable[[int, int], Signal]:
    """Give what loads a range of samples. `shape` counts the trials, samples and channels."""
    (trials, length, count), by_channel = shape, _is_by_channel(stated)
    floats = stated.get("dataformat", "6") in ("6", "FLOAT")
    plain = _is_text(stated) or (floats and stated.get("databyteorder", "INTEL") == "INTEL")
    if not plain or stated.get("dataguid") == _COMPRESSED or (by_channel and trials > 1):
        raise InputError("eegrec does not read this layout of Curry's; save it as raw floats")
    length *= trials
    if _is_text(stated):
        values = np.array(path.read_bytes().split(), np.float32)
        check_samples(length, len(values) // count)
        values = values[: count * length].reshape((count, -1), order="C" if by_channel else "F")
        return lambda start, stop: values[picks, start:stop].astype(np.float64)
    check_samples(length, path.stat().st_size // (4 * count))
    if not by_channel:
        return lambda start, stop: read_interleaved(
            path, 0, "<f4", count, picks, range(start, stop)
        )
    return lambda start, stop: np.vstack(
        [read_interleaved(path, 4 * length * k, "<f4", 1, [0], range(start, stop)) for k in picks]
    )


def _started(stated: Parameters) -> float | None:
    with suppress(KeyError, ValueError):
        year, month, day, hour, minute, second, ms = (int(stated[f"start{k}"]) for k in _START)
        return datetime(year, month, day, hour, minute, second, 1000 * ms, UTC).timestamp()
    return None


def _epochs(
    classes: list[str], stretches: list[Stretch], sfreq: float, stated: Parameters
) -> list[Event]:
    """Give an event for each epoch. The trigger's offset is the time of an epoch's first sample."""
    lead = -(number(stated.get("triggeroffsetusec", "")) or 0.0) / 1e6
    return [
        Event(onset, length / sfreq, label, lead=lead)
        for (_, length, onset), label in zip(stretches, classes, strict=False)
    ]


def _events(text: str, sfreq: float) -> list[Event]:
    """Read the events, each named by its remark, or else by its code."""
    events, remarks = [], dict(enumerate(_list(text, "REMARK_LIST")))
    for k, row in enumerate(_list(text, "NUMBER_LIST")):
        sample, _, code, _, _, end = map(int, row.split()[:6])
        label = remarks.get(k) or str(code)
        aliases = (label, str(code)) if remarks.get(k) else ()
        events.append(Event(sample / sfreq, max(end - sample, 0) / sfreq, label, aliases))
    return events
