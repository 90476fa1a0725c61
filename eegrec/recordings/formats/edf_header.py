"""The parts of an EDF file that MNE passes over: its true size, record times and annotations."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegrec.errors import InputError
from eegrec.recordings.recording import Event

_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")
_AGAIN = "copy or export the recording again"


@dataclass(frozen=True)
class EdfHeader:
    description: str
    discontinuous: bool
    records: int
    record_seconds: float
    labels: list[str]
    units: list[str]
    calibrated: list[bool]
    samples: list[int]  # in one record, for each signal
    sample_bytes: int
    surplus: bool  # the file holds records beyond those that the header counts

    def is_annotation(self, signal: int) -> bool:
        return self.labels[signal] in ("EDF Annotations", "BDF Annotations")


def read_header(path: Path) -> EdfHeader:
    """Parse the header, and hold what it claims against the size of the file."""
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        if not fixed.startswith((b"0 ", b"0\x00", b"\xffBIOSEMI")):
            raise InputError("it does not begin like an EDF or BDF file; check its format and name")
        kind = "BDF" if fixed[0] == 0xFF else "EDF"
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
        description=fixed[88:168].decode("latin-1"),
        discontinuous=fixed[193:197] == b"DF+D",
        records=claimed if claimed > 0 else held,  # -1 while the recorder still runs
        record_seconds=_number(fixed[244:252], "record duration"),
        labels=[cell.decode("latin-1") for cell in column(0, 16)],
        units=[_text(cell.replace(b"\x83\xca", b"u")).strip("\x00") for cell in column(96, 8)],
        calibrated=[a != b and c != d for a, b, c, d in zip(*limits, strict=True)],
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
                lists = _TAL.findall(file.read(int(edges[signal + 1] - edges[signal])))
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


def _number(cell: bytes, what: str) -> float:
    text = cell.decode("latin-1").split("\x00")[0].strip()
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", text):
        raise InputError(f"the header is damaged: its {what} reads {text!r}; {_AGAIN}")
    return float(text.replace(",", "."))


def _text(raw: bytes) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("latin-1")
