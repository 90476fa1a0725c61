"""Neuroscan and ANT CNT, Curry, Nihon Kohden and Persyst, through MNE."""

import contextlib
import struct
from pathlib import Path, PureWindowsPath

import numpy as np

from eegrec.errors import InputError
from eegrec.privacy import quoted
from eegrec.recordings.channels import Request, check_count
from eegrec.recordings.formats.catalogue import check_present, is_nihon_kohden, require
from eegrec.recordings.formats.companions import named_by
from eegrec.recordings.formats.mne_objects import from_mne
from eegrec.recordings.formats.sizes import check_file_size
from eegrec.recordings.recording import Recording

_CURRY = (".dap", ".rs3", ".cef", ".ceo", ".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")


def open_cnt(path: Path, request: Request) -> Recording:
    """Two makers use this suffix."""
    import mne

    with path.open("rb") as file:
        fixed = file.read(900)
    if fixed[:4] in (b"RIFF", b"RF64"):
        require("antio", "ANT CNT")
        companions = _beside(path, ".evt", ".seg")
        recording = from_mne(mne.io.read_raw_ant(path, verbose="error"), request, "ANT CNT")
        recording.contents.companions = companions
        return recording
    if not fixed.startswith(b"Version") or len(fixed) < 900:
        raise InputError("it begins like neither Neuroscan's nor ANT's CNT; export it as EDF")
    [count] = struct.unpack_from("<H", fixed, 370)
    check_count(count)
    bits, stated = _sample_bits(path, fixed, count)
    raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}", verbose="error")
    recording = from_mne(raw, request, "Neuroscan CNT")
    if not stated:
        recording.contents.notes.append(
            f"its header does not tell the size of a sample; {bits} bits were taken from the signal"
        )
    return recording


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


def open_curry(path: Path, request: Request) -> Recording:
    import mne

    companions = _beside(path, *_CURRY)
    if not any(file.suffix.lower() in (".dap", ".dpa", ".dpo") for file in companions):
        if path.suffix.lower() == ".dat":
            raise InputError("its header is missing; give the .vhdr, .lay or .dap file beside it")
        raise InputError(
            f"its companion file {path.name}.dpa is missing; put it in the same folder"
        )
    require("curryreader", "Curry")
    with contextlib.redirect_stdout(None):
        recording = from_mne(mne.io.read_raw_curry(path, verbose="error"), request, "Curry")
    recording.contents.companions = companions
    return recording


def open_nihon_kohden(path: Path, request: Request) -> Recording:
    import mne

    if not is_nihon_kohden(path):
        raise InputError(
            "it is not Nihon Kohden's; if it is BrainVision's, give the .vhdr file, and else "
            "export it as EDF"
        )
    companions = _beside(path, ".21e", ".log", ".pnt")
    try:
        raw = mne.io.read_raw_nihon(path, verbose="error")
    except (ValueError, NotImplementedError) as error:
        raise InputError(
            f"MNE cannot read this Nihon Kohden file ({quoted(error)}); export it as EDF"
        ) from None
    recording = from_mne(raw, request, "Nihon Kohden", typed=False)
    recording.contents.companions = companions
    return recording


def open_persyst(path: Path, request: Request) -> Recording:
    import mne

    check_file_size(path)
    for data in (path.parent / PureWindowsPath(name).name for name in named_by(path)):
        check_present(data, f"its data file {quoted(data.name)}")
    with contextlib.redirect_stdout(None):  # MNE prints a remark on a missing date of birth
        try:
            raw = mne.io.read_raw_persyst(path, verbose="error")
        except FileNotFoundError:
            raise InputError("its data file (.dat) is missing; put it in the same folder") from None
    recording = from_mne(raw, request, "Persyst")
    recording.contents.companions = [Path(name) for name in raw.filenames]
    return recording


def _beside(path: Path, *suffixes: str) -> list[Path]:
    wanted = {f"{path.stem}{suffix}".casefold() for suffix in suffixes}
    found = sorted(each for each in path.parent.iterdir() if each.name.casefold() in wanted)
    for file in found:
        check_present(file, f"its companion file {file.name}")
        check_file_size(file, f"its companion file {file.name}")
    return found
