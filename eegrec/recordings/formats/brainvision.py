"""BrainVision. MNE reads the samples, through a header that has only what it needs for that."""

import cmath
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegrec.errors import InputError
from eegrec.privacy import quoted
from eegrec.recordings.channels import Request, check_count, check_samples
from eegrec.recordings.formats.catalogue import check_present
from eegrec.recordings.formats.mne_objects import from_mne
from eegrec.recordings.formats.sizes import check_file_size
from eegrec.recordings.gaps import BREAK
from eegrec.recordings.positions import Point
from eegrec.recordings.recording import Event, Recording
from eegrec.store.scratch import temporary_folder

_COMPANIONS = {"DataFile": (".eeg", ".dat", ".seg"), "MarkerFile": (".vmrk", ".amrk")}
# MNE takes a channel without coordinates for no EEG, and looks channels up in the comment.
_UNUSED = re.compile(r"(?ims)^\[Coordinates\].*?(?=^\[|\Z)|^\[Comment\].*")
_CHANNEL = re.compile(r"(?im)^Ch(\d+) *=([^,\n]*)")


def open_brainvision(path: Path, request: Request) -> Recording:
    check_file_size(path)
    content = path.read_bytes()
    if not re.match(rb"(\xef\xbb\xbf)?\s*Brain ?Vision", content):
        raise InputError("it does not begin like a BrainVision header; check its format and name")
    header, notes = _UNUSED.sub("", _decoded(content)), list[str]()
    files = {
        key: _companion(path, header, key, notes) for key in _COMPANIONS if _entry(header, key)
    }
    if markers := files.get("MarkerFile"):
        check_file_size(markers, f"its companion file {markers.name}")
    count = int(_entry(header, "NumberOfChannels"))
    check_count(count)
    if _entry(header, "DataFormat").upper() != "ASCII":
        _check_size(header, files["DataFile"], count + (path.suffix.lower() == ".ahdr"))
    given = {int(k): label.replace(r"\1", ",").strip() for k, label in _CHANNEL.findall(header)}
    labels = [given.get(k) or f"ch{k}" for k in range(1, count + 1)]
    raw = _read(header, files, path.suffix.lower(), count)
    recording = from_mne(raw, request, "BrainVision", labels=labels, points=_points(content))
    contents = recording.contents
    contents.companions, contents.notes = list(files.values()), contents.notes + notes
    contents.events = [
        Event(event.onset, 0, BREAK)
        if re.match("New Segment/|DC Correction/", event.label)
        else event
        for event in contents.events
    ]
    return recording


def _points(content: bytes) -> dict[int, Point]:
    """From a radius, an angle from the top and one from the right ear, both in degrees."""
    section = re.search(r"(?ims)^\[Coordinates\](.*?)(?=^\[|\Z)", _decoded(content))
    points: dict[int, Point] = {}
    for k, entry in re.findall(r"(?im)^Ch(\d+) *=(.*)", section[1] if section else ""):
        with suppress(ValueError):
            radius, down, around = map(float, entry.split(","))
            ring = cmath.rect(radius * math.sin(math.radians(down)), math.radians(around))
            points[int(k) - 1] = ring.real, ring.imag, radius * math.cos(math.radians(down))
    return points


def _decoded(content: bytes) -> str:
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    return text.strip().replace("\r\n", "\n") + "\n"


def _entry(header: str, key: str) -> str:
    found = re.search(rf"(?mi)^{key} *=(.*)", header)
    return found[1].strip() if found else ""


def _with(header: str, **entries: object) -> str:
    for key, value in entries.items():
        header = re.sub(rf"(?mi)^{key} *=.*", f"{key}={value}".replace("\\", r"\\"), header)
    return header


def _companion(path: Path, header: str, key: str, notes: list[str]) -> Path:
    """The file that the header names; or, if the three were renamed, the one of its own name."""
    name = _entry(header, key).replace("$b", path.stem)
    named = path.parent / name
    usual = named.stem == path.stem and named.is_file()  # which spares listing a large folder
    beside = {} if usual else {each.name.casefold(): each for each in path.parent.iterdir()}
    own = (f"{path.stem}{suffix}".casefold() for suffix in (named.suffix, *_COMPANIONS[key]))
    namesake = next((beside[each] for each in own if each in beside), None)
    found = named if named.is_file() else beside.get(name.casefold(), namesake)
    if not found:
        raise InputError(f"its companion file {quoted(name)} is missing; put it in the same folder")
    check_present(found, f"its companion file {quoted(found.name)}")
    if found.name.casefold() != named.name.casefold():
        notes.append(f"the header names {quoted(name)}, which is missing, so {found.name} was used")
    elif namesake and found.stem.casefold() != path.stem.casefold():
        notes.append(
            f"{quoted(name)} was used, as the header says, and not {namesake.name}; check that"
        )
    return found


def _check_size(header: str, data: Path, count: int) -> None:
    width = 2 if "16" in _entry(header, "BinaryFormat") else 4
    held, spare = divmod(data.stat().st_size, width * count)
    claimed = int(_entry(header, "DataPoints") or held + bool(spare))
    if claimed != held * count:  # some exports count the values of all channels
        check_samples(claimed, held)


def _read(header: str, files: dict[str, Path], suffix: str, count: int) -> Any:
    """The channels are numbered, since MNE refuses a name that repeats."""
    import mne

    paths = {key: file.absolute() for key, file in files.items()}
    header = _with(_CHANNEL.sub(r"Ch\1=channel \1", header), Codepage="UTF-8", **paths)
    if not _entry(header, "Codepage"):
        header = re.sub(r"(?im)^\[Common Infos\]", r"\g<0>\nCodepage=UTF-8", header)
    kind = [_entry(header, key).upper() for key in ("DataFormat", "DataOrientation")]
    with temporary_folder() as folder:
        if turned := kind == ["ASCII", "VECTORIZED"]:  # which MNE does not read
            (data := Path(folder, "turned.dat")).write_text(
                _turned(header, files["DataFile"], count)
            )
            layout = {"DataOrientation": "MULTIPLEXED", "SkipLines": 0, "SkipColumns": 0}
            header = _with(header, DataFile=data, DecimalSymbol=".", **layout)
        Path(folder, f"header{suffix}").write_text(header, "utf-8")
        reader = mne.io.read_raw_brainvision
        return reader(Path(folder, f"header{suffix}"), preload=turned, verbose="error")


def _turned(header: str, data: Path, count: int) -> str:
    """A row for each channel becomes a row for each sample. A name may hold spaces."""
    lines = _decoded(data.read_bytes()).split("\n")[int(_entry(header, "SkipLines") or 0) :]
    skipped = int(_entry(header, "SkipColumns") or 0)
    rows = [line.replace(",", ".").split()[skipped:] for line in lines if line.strip()]
    if len(rows) != count:
        raise InputError(f"{data.name} has {len(rows)} rows for {count} channels; export it again")
    length = int(_entry(header, "DataPoints") or min(map(len, rows)))
    check_samples(length, min(map(len, rows)))
    return "".join(" ".join(each) + "\n" for each in zip(*(r[-length:] for r in rows), strict=True))
