"""What an EDF file says of itself: its header, held against its size, and its annotations."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from eegrec.errors import InputError, reading
from eegrec.privacy import quoted
from eegrec.recordings.patients import identity
from eegrec.recordings.recording import Event

_VERSIONS = b"0 ", b"0\x00", b"\xffBIOSEMI"
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")
# Nihon Kohden ends no list with a zero byte, so the next one's time seems to be a label.
_RUN_ON = re.compile(
    rb"(?:(?<=\x14\x14)(?=[+-]\d)|(?<=\x14)(?=[+-]\d+\.\d{3}))(?=[-+.\d\x15]+\x14[^\x00\x14])"
)
_AGAIN = "copy or export the recording again"


@dataclass(frozen=True)
class EdfHeader:
    patient: str
    description: str
    started: datetime | None
    odd_version: bool
    discontinuous: bool
    records: int
    record_seconds: float
    labels: list[str]
    units: list[str]
    physical: list[tuple[float, float]]  # the range of each signal
    digital: list[tuple[float, float]]
    samples: list[int]  # in one record, for each signal
    sample_bytes: int
    surplus: bool  # the file holds records beyond those that the header counts

    @property
    def device(self) -> str:
        """EDF+ names it after the date, the examination and the technician. X is unknown."""
        named = re.match(r"Startdate \S+ \S+ \S+ (?!X\b)([^\s\x00]+)", self.description)
        return named[1] if named else ""

    def is_calibrated(self, signal: int) -> bool:
        return all(low != high for low, high in (self.physical[signal], self.digital[signal]))

    def is_annotation(self, signal: int) -> bool:
        return self.labels[signal] in ("EDF Annotations", "BDF Annotations")


def is_edf(fixed: bytes) -> bool:
    """By its first 256 bytes. Some devices write a date in the place of the version."""
    with suppress(ValueError):
        return fixed.startswith(_VERSIONS) or int(fixed[184:192]) == 256 * (int(fixed[252:256]) + 1)
    return False


def kind_in(fixed: bytes) -> str:
    return "BDF" if fixed.startswith(b"\xff") else "EDF"


def patient_in(fixed: bytes) -> str:
    """EDF+ has a code, the sex, the date of birth and a name. Plain EDF has any text."""
    text = fixed[8:88].decode("latin-1").strip(" \x00")
    if parts := re.match(r"(\S+) [MFXmfx] (?:X|\d\d-\w{3}-\d{4}) (\S+)", text):
        return identity(parts[1]) or identity(parts[2])
    return identity(text)


def start_in(fixed: bytes) -> datetime | None:
    """EDF+ repeats the date with all four digits of its year, which go first. No time is 0:00."""
    text, started = fixed.decode("latin-1"), None
    with suppress(ValueError):
        day, month, year = map(int, text[168:176].split("."))
        started = datetime(year + (2000 if year < 85 else 1900), month, day)
    with suppress(ValueError):
        _, date, *_ = text[88:168].split()
        started = datetime.strptime(date, "%d-%b-%Y")
    try:
        hour, minute, second = map(int, text[176:184].split("."))
    except ValueError:
        return started
    with suppress(ValueError):
        return started and started.replace(hour=hour, minute=minute, second=second)
    return None  # no clock shows that time


def holds_only_annotations(path: Path) -> bool:
    with suppress(OSError, ValueError), reading(path), path.open("rb") as file:
        count = int(file.read(256)[252:])
        return count > 0 and all(file.read(16)[1:15] == b"DF Annotations" for _ in range(count))
    return False


def read_header(path: Path) -> EdfHeader:
    """Parse the header, and hold what it claims against the size of the file."""
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        if not is_edf(fixed):
            raise InputError("it does not begin like an EDF or BDF file; check its format and name")
        kind = kind_in(fixed) if fixed.startswith(_VERSIONS) else path.suffix[1:].upper()
        if path.suffix.upper() != f".{kind}":
            raise InputError(
                f"it is {kind} under another name; rename it to end in .{kind.lower()}"
            )
        count = int(_number(fixed[252:256], "number of signals"))
        if count < 1 or size < 256 * (count + 1):
            raise InputError(
                f"the header claims {count} signals, which the file cannot hold; {_AGAIN}"
            )
        if _number(fixed[184:192], "header length") != 256 * (count + 1):
            raise InputError(f"the header's length does not fit its {count} signals; {_AGAIN}")
        rest = file.read(256 * count)

    def column(offset: int, width: int) -> list[bytes]:
        return [rest[offset * count + width * k :][:width].strip() for k in range(count)]

    limits = [
        [_number(cell, "signal range") for cell in column(at, 8)] for at in (104, 112, 120, 128)
    ]
    samples = [int(_number(cell, "samples per record")) for cell in column(216, 8)]
    if min(samples) < 1:
        raise InputError(f"the header gives a signal {min(samples)} samples a record; {_AGAIN}")
    sample_bytes = 3 if kind == "BDF" else 2
    claimed = int(_number(fixed[236:244], "number of records"))
    held = (size - 256 * (count + 1)) // (sum(samples) * sample_bytes)
    if held < max(claimed, 1):
        raise InputError(
            f"it is truncated: the header claims {claimed:,} records and the file holds {held:,}; "
            + _AGAIN
        )
    return EdfHeader(
        patient=patient_in(fixed),
        started=start_in(fixed),
        odd_version=not fixed.startswith(_VERSIONS),
        description=fixed[88:168].decode("latin-1"),
        discontinuous=fixed[193:197] == b"DF+D",
        records=claimed if claimed > 0 else held,  # -1 while the recorder still runs
        record_seconds=_number(fixed[244:252], "record duration"),
        labels=[cell.decode("latin-1") for cell in column(0, 16)],
        units=[_text(cell.replace(b"\x83\xca", b"u")).strip("\x00") for cell in column(96, 8)],
        physical=list(zip(*limits[:2], strict=True)),
        digital=list(zip(*limits[2:], strict=True)),
        samples=samples,
        sample_bytes=sample_bytes,
        surplus=0 < claimed < held,
    )


def read_annotations(path: Path, header: EdfHeader) -> tuple[list[float], list[Event]]:
    """When each record starts, where that is given, and the events, from the first record on."""
    edges = np.cumsum([0, *header.samples]) * header.sample_bytes
    signals = [k for k in range(len(header.labels)) if header.is_annotation(k)]
    starts: list[float] = []
    events = []
    with path.open("rb", buffering=0) as file:
        for record in range(header.records if signals else 0):
            for signal in signals:
                file.seek(256 * len(edges) + record * int(edges[-1]) + int(edges[signal]))
                content = file.read(int(edges[signal + 1] - edges[signal]))
                lists = _TAL.findall(_RUN_ON.sub(b"\x00", content))
                if signal == signals[0] and lists and lists[0][2].startswith(b"\x14"):
                    starts.append(float(lists[0][0]))
                events += [
                    Event(float(onset), float(duration or 0), _text(label))
                    for onset, duration, labels in lists
                    for label in labels.split(b"\x14")
                    if label
                ]
    zero = starts[0] if starts else 0.0
    return [start - zero for start in starts], [e._replace(onset=e.onset - zero) for e in events]


@lru_cache(1024)  # most cells of a header repeat
def _number(cell: bytes, what: str) -> float:
    text = cell.decode("latin-1").split("\x00")[0].strip()
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", text):
        raise InputError(f"the header is damaged: its {what} reads {quoted(text)}; {_AGAIN}")
    return float(text.replace(",", "."))


def _text(raw: bytes) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("latin-1")
