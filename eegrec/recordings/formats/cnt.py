"""The CNT files of Neuroscan and ANT. MNE reads their samples and events, but not their pauses."""

import shutil
import struct
import weakref
from itertools import accumulate
from pathlib import Path

import numpy as np

from eegrec.errors import InputError
from eegrec.recordings.channels import Request, check_count
from eegrec.recordings.formats.catalogue import require
from eegrec.recordings.formats.companions import namesakes
from eegrec.recordings.formats.mne_objects import from_mne
from eegrec.recordings.gaps import BREAK, as_gaps, on_clock, stretches_from
from eegrec.recordings.recording import Recording
from eegrec.store.scratch import temporary_folder

_DAYS_TO_1970 = 25_569  # on ANT's calendar, which is that of spreadsheets
_DC_RESET, _DISCONTINUITY = 11, 14  # among the flags of Neuroscan's events
_ANT_BREAKS = "Amplifier disconnected", "Amplifier reconnected"  # where MNE could not pair them


def open_cnt(path: Path, request: Request) -> Recording:
    """Two makers use this suffix."""
    import mne

    with path.open("rb") as file:
        fixed = file.read(900)
    if fixed[:4] in (b"RIFF", b"RF64"):
        return _open_ant(path, request)
    if not fixed.startswith(b"Version") or len(fixed) < 900:
        raise InputError("it begins like neither Neuroscan's nor ANT's CNT; export it as EDF")
    [count] = struct.unpack_from("<H", fixed, 370)
    check_count(count)
    bits, stated = _sample_bits(path, fixed, count)
    raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}", verbose="error")
    recording = from_mne(raw, request, "Neuroscan CNT")
    # Readers differ by one on which sample an event means, so that sample is left out.
    joins = [(k - 1, k) for k in _neuroscan_joins(path, fixed, count, bits) if 1 < k < raw.n_times]
    recording.contents.events += as_gaps(joins, recording.contents)
    if not stated:
        recording.contents.notes.append(
            f"its header does not tell the size of a sample; {bits} bits were taken from the signal"
        )
    return recording


def _neuroscan_joins(path: Path, fixed: bytes, count: int, bits: int) -> list[int]:
    """List the samples at which the recording was resumed, or its offsets were reset."""
    [table] = struct.unpack_from("<I", fixed, 886)
    with path.open("rb") as file:
        file.seek(table)
        kind, size = struct.unpack("<BI4x", file.read(9).ljust(9, b"\0"))
        content = file.read(min(size, path.stat().st_size)) if kind in (1, 2, 3) else b""
    joins, step = [], 8 if kind == 1 else 19
    for start in range(0, len(content) - step + 1, step):
        flags, place = struct.unpack_from("<3xBi", content, start)
        if flags >> 4 in (_DC_RESET, _DISCONTINUITY):
            joins.append(place if kind == 3 else (place - 900 - 75 * count) * 8 // (count * bits))
    return joins


def _sample_bits(path: Path, fixed: bytes, count: int) -> tuple[int, bool]:
    """16 or 32, and whether the header's sizes prove it.

    Otherwise the signal does: read as 32 bits, 16-bit samples take steps of 65,536 at the least.
    """
    start, (samples, end) = 900 + 75 * count, struct.unpack_from("<i18xi", fixed, 864)
    for bits in (16, 32):
        if samples > 0 and end - start == samples * count * bits // 8:
            return bits, True
    wide = np.fromfile(path, "<i4", min(4096 * count, max(end - start, 0) // 4) or -1, offset=start)
    steps = np.abs(wide[count:].astype(float) - wide[:-count])
    return 32 if steps.any() and np.median(steps[steps > 0]) < 2**15 else 16, False


def _open_ant(path: Path, request: Request) -> Recording:
    import mne

    require("antio", "ANT CNT")
    companions = namesakes(path, ".evt", ".seg")
    if path.suffix == ".cnt" and all(path.with_suffix(suffix).exists() for suffix in companions):
        raw = mne.io.read_raw_ant(path, verbose="error")
    else:  # ANT's library knows its suffixes only in lower case
        folder = temporary_folder()
        for suffix, file in (companions | {".cnt": path}).items():
            shutil.copyfile(file, Path(folder.name, f"plain{suffix}"))
        raw = mne.io.read_raw_ant(Path(folder.name, "plain.cnt"), verbose="error")
        weakref.finalize(raw, folder.cleanup)
    recording = from_mne(raw, request, "ANT CNT")
    contents = recording.contents
    contents.companions, length = sorted(companions.values()), contents.stretches[0].length
    onsets = {}
    if ".seg" in companions:
        onsets = _ant_segments(companions[".seg"], length, contents.started)
    elif any(
        e.label == "impedance" and 1 < e.onset < contents.duration - 1 for e in contents.events
    ):
        raise InputError(  # impedances are noted whenever the recorder stops or starts
            f"it was paused, and its companion file {path.stem}.seg, which says when, is missing; "
            "put it in the same folder"
        )
    contents.stretches = stretches_from(onsets, length, contents.sfreq)
    contents.duration = (
        contents.stretches[-1].onset + contents.stretches[-1].length / contents.sfreq
    )
    contents.events = [
        on_clock(event._replace(label=BREAK) if event.label in _ANT_BREAKS else event, contents)
        for event in contents.events
    ]
    return recording


def _ant_segments(path: Path, length: int, started: float | None) -> dict[int, float]:
    """Give each segment's onset by its first sample.

    Each but the first has a line: the day and time, the fraction of a second, and its samples.
    """
    rows = [line.split() for line in path.read_text("latin-1").splitlines()[1:] if line.strip()]
    lengths = [int(row[2]) for row in rows]
    if sum(lengths) > length:
        raise InputError(f"{path.name} lists more samples than it holds; copy both again")
    times = [round((float(row[0]) - _DAYS_TO_1970) * 86_400) + float(row[1]) for row in rows]
    firsts = accumulate(lengths, initial=length - sum(lengths))
    return {k: time - (started or time) for k, time in zip(firsts, times, strict=False)}
