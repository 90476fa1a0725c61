"""EEGLAB, FIF, GDF and EGI. MNE reads them, once their headers prove credible."""

import contextlib
import re
import struct
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from eegrec.errors import InputError, Unreachable, reading
from eegrec.recordings.channels import Channel, Request, check_count, check_samples, select
from eegrec.recordings.formats.catalogue import check_present
from eegrec.recordings.formats.edf import in_file_units
from eegrec.recordings.formats.edf_header import patient_in
from eegrec.recordings.formats.mat_checks import check_mat
from eegrec.recordings.formats.mne_objects import from_mne, is_epochs, raw_events
from eegrec.recordings.formats.sizes import check_file_size, check_gzip
from eegrec.recordings.gaps import BREAK, as_gaps, filler, next_sample
from eegrec.recordings.recording import Event, Recording, Stretch

_GDF_VOLTS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV", 0: ""}


def open_eeglab(path: Path, request: Request) -> Recording:
    import mne

    check_mat(path)
    if (data := path.with_suffix(".fdt")).exists():
        check_present(data, f"its data file {data.name}")
    try:
        instance = mne.io.read_raw_eeglab(path, verbose="error")
    except FileNotFoundError:
        raise InputError("its data file (.fdt) is missing; put it in the same folder") from None
    except TypeError as error:
        if not (trials := re.search(r"trials is (\d+)", str(error))):
            raise
        check_samples(int(trials[1]), path.stat().st_size)  # each has an entry in the file
        instance = mne.io.read_epochs_eeglab(path, verbose="error")
    recording = from_mne(instance, request, "EEGLAB", unit="uV")
    contents = recording.contents
    if is_epochs(instance):
        contents.companions = [data for data in [path.with_suffix(".fdt")] if data.exists()]
    elif (data := Path(instance.filenames[0])).suffix.lower() != ".set":
        contents.companions = [data]
        width = 4 * len(instance.ch_names)
        check_samples(instance.n_times, data.stat().st_size // width)
        if data.stat().st_size != instance.n_times * width:
            raise InputError(
                f"{data.name} is larger than described; check that the two belong together"
            )
    contents.events = [  # where events are numbers, a boundary is -99
        event._replace(label="boundary") if event.label in ("-99", "-99.0") else event
        for event in contents.events
    ]
    return recording


def open_fif(path: Path, request: Request) -> Recording:
    import mne

    kind = mne.what(path)
    if kind not in ("raw", "epochs"):
        held = "nothing that MNE knows" if kind == "unknown" else kind
        raise InputError(f"it holds {held}, not a recording; give a whole raw or epochs file")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        reader = mne.io.read_raw_fif if kind == "raw" else partial(mne.read_epochs, proj=False)
        with mne.utils.catch_logging():  # MNE tells of a cut file only in a warning
            instance = reader(path, verbose="warning")
    if any("Invalid tag" in str(warning.message) for warning in caught):
        raise InputError("it is truncated; copy or export the recording again")
    recording = from_mne(instance, request, "FIF")
    recording.contents.companions = [Path(part) for part in getattr(instance, "filenames", ())[1:]]
    return recording


def continues_fif(first: Path, later: Path) -> bool:
    """Whether `later` is a part of a split recording, rather than one with a similar name."""
    import mne

    try:
        check_present(first)
        if first.suffix.lower() == ".gz":
            check_gzip(first)
        with reading(first):
            parts = mne.io.read_raw_fif(first, verbose="error").filenames
    except Unreachable:
        raise
    except Exception:  # epochs, or a damaged file that is reported under the first name
        return True
    return later.name in {Path(part).name for part in parts}


def open_gdf(path: Path, request: Request) -> Recording:
    import mne

    with path.open("rb") as file:
        fixed = file.read(256)
        if not fixed.startswith(b"GDF") or len(fixed) < 256:
            raise InputError("it does not begin like a GDF file; check its format and name")
        records, count = struct.unpack_from("<q8xH", fixed, 236)
        check_count(count)
        rest = file.read(256 * count)
    samples = struct.unpack_from(f"<{count}i", rest, 216 * count)
    check_samples(records * max(samples), path.stat().st_size // sum(samples) * max(samples))
    if float(fixed[4:8]) < 1.9:
        units = [
            rest[96 * count + 8 * k :][:8].strip(b" \0").decode("latin-1") for k in range(count)
        ]
    else:
        codes = struct.unpack_from(f"<{count}H", rest, 102 * count)
        units = [_GDF_VOLTS.get(code, "other") for code in codes]
    raw = mne.io.read_raw_gdf(path, verbose="error")
    kinds = raw.get_channel_types()
    channels = [
        Channel(*c) for c in zip(raw.ch_names, units, [k == "eeg" for k in kinds], strict=True)
    ]
    selection = select(channels, request)
    load, length = partial(in_file_units, raw, selection.picks), int(raw.n_times)
    recording = selection.recording("GDF", raw.info["sfreq"], [Stretch(0, length, 0.0)], load)
    contents = recording.contents
    contents.block, contents.patient = max(samples), patient_in(fixed[:74].ljust(88))
    contents.events = [
        Event(event.onset, 0, BREAK) if event.label == "32766" else event  # a new segment
        for event in raw_events(raw, recording, request)
    ]
    if request.thorough:
        limits = np.frombuffer(rest, "<f8", 2 * count, 104 * count).reshape(2, -1).T
        blocks = [(start, min(start + 2**16, length)) for start in range(0, length, 2**16)]
        missing = filler(load, limits[selection.picks], blocks, contents.sfreq)
        contents.events += as_gaps(missing, contents)
    return recording


def open_egi(path: Path, request: Request) -> Recording:
    import mne

    with path.open("rb") as file:
        version, count, claimed, codes = struct.unpack(">i18xH6xiH", file.read(36).ljust(36, b"\0"))
    if version not in (2, 4, 6):
        raise InputError("it is not continuous EGI simple binary; export it unsegmented")
    check_count(count)
    width = (count + codes) * {2: 2, 4: 4, 6: 8}[version]
    check_samples(claimed, (path.stat().st_size - 36 - 4 * codes) // width)
    return from_mne(mne.io.read_raw_egi(path, verbose="error"), request, "EGI")


def open_mff(path: Path, request: Request) -> Recording:
    import mne

    for file in path.glob("*"):
        check_present(file, f"its file {file.name}")
        if file.suffix.lower() == ".xml":
            check_file_size(file, f"its file {file.name}")
    with contextlib.redirect_stdout(None):  # mffpy prints remarks
        raw = mne.io.read_raw_egi(path, verbose="error")
    recording = from_mne(raw, request, "EGI MFF")
    contents = recording.contents
    contents.companions = sorted(file for file in path.iterdir() if file.is_file())
    contents.events = [
        event._replace(onset=next_sample(event.onset, contents.sfreq)) for event in contents.events
    ]
    return recording
