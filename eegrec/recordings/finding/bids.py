"""A BIDS tree. mne-bids finds the recordings and the tables that apply to each."""

import re
from pathlib import Path

from eegrec.errors import InputError
from eegrec.recordings.channels import Channel
from eegrec.recordings.finding.records import read_records
from eegrec.recordings.finding.seizures import clock_time
from eegrec.recordings.finding.sources import NO_CONDITION, File, Found, Input, Source, natural
from eegrec.recordings.formats import SUFFIXES
from eegrec.recordings.recording import Event
from eegrec.text import number

# Values may hold - and _, which BIDS forbids and labs write: task-eyes_open, task-eyes-closed.
_ENTITY = re.compile(r"(?:^|(?<=_))([a-z]+)-(.+?)(?=_[a-z]+-|_i?eeg\.)")
_KINDS = ["eeg", "ieeg"]
_BRAIN = ("EEG", "ECOG", "SEEG", "DBS")


def is_bids(path: Path) -> bool:
    return (path / "dataset_description.json").is_file() and any(path.glob("sub-*"))


def from_bids(root: Path, options: Input) -> Found:
    root = root.absolute()
    sources = []
    for path in _candidates(root):
        entities = dict(_ENTITY.findall(path.name))
        if not re.fullmatch("0*1", entities.get("split", "1")) or "sub" not in entities:
            continue
        tables = (_sidecar(root, path, kind) for kind in ("channels", "events"))
        condition = entities.get("ses" if options.condition_from == "session" else "task")
        parts = [f"{key}-{entities[key]}" for key in ("ses", "acq", "run") if key in entities]
        name = path.relative_to(root).as_posix()
        group = "_".join(parts) or "run-1"
        sources.append(
            Source(
                File(path, *tables),
                name,
                entities["sub"],
                condition or NO_CONDITION,
                group,
                started=_acquired(path) if options.timeline else None,
            )
        )
    if not sources:
        raise InputError(f"{root}: this BIDS tree holds no EEG or iEEG recording; check the path")
    return Found(sources, _participants(root / "participants.tsv"), [])


def _acquired(path: Path) -> float | None:
    """The start time in scans.tsv. It outranks the file's own, which anonymising may have reset."""
    for table in path.parents[1].glob("*_scans.tsv"):
        for line, row in _rows(table, "filename"):
            if row["filename"].endswith(path.name) and row.get("acq_time", "") not in ("", "n/a"):
                try:
                    return clock_time(row["acq_time"])
                except InputError as error:
                    raise InputError(f"{table}, line {line}: {error}") from None
    return None


def _sidecar(root: Path, path: Path, kind: str) -> Path | None:
    """The table beside a recording, or else the one that it inherits."""
    import mne_bids

    beside = path.with_name(f"{path.name.rpartition('_')[0]}_{kind}.tsv")
    if beside.is_file():
        return beside
    try:
        place = mne_bids.get_bids_path_from_fname(path, check=False, verbose="error")
    except (KeyError, ValueError):  # a name that BIDS does not allow inherits nothing
        return None
    return place.update(root=root).find_matching_sidecar(kind, ".tsv", on_error="ignore")


def _candidates(root: Path) -> list[Path]:
    """Raw recordings only: nothing from derivatives or sourcedata."""
    found = [
        path
        for kind in _KINDS
        for folders in ("sub-*", "sub-*/ses-*")
        for path in root.glob(f"{folders}/{kind}/sub-*_{kind}.*")
        if path.suffix.lower() in SUFFIXES and path.suffix != ".tsv"
    ]
    return sorted(found, key=lambda path: natural(path.as_posix()))


def _participants(path: Path) -> dict[str, dict[str, str]]:
    traits: dict[str, dict[str, str]] = {}
    for _, row in _rows(path, "participant_id") if path.is_file() else ():
        subject = row.pop("participant_id").casefold().removeprefix("sub-")
        for name, value in row.items():
            traits.setdefault(name, {})[subject] = value
    return traits


def read_channels(path: Path) -> dict[str, Channel]:
    """The types, units and bad marks in a channels.tsv."""
    channels = {}
    for _, row in _rows(path, "name"):
        kind = row.get("type", "").upper()
        channels[row["name"]] = Channel(
            row["name"],
            row.get("units", ""),
            eeg=None if kind in ("", "N/A") else kind in _BRAIN,
            bad=row.get("status", "").lower() == "bad",
            intracranial=kind in _BRAIN[1:],
        )
    return channels


def read_events(path: Path) -> list[Event]:
    """Events labelled by trial_type, or else by value. A recipe may also name trial_type/value."""
    events = []
    for line, row in _rows(path, "onset"):
        texts = [row[key] for key in ("trial_type", "value") if row.get(key, "") not in ("", "n/a")]
        aliases = ("/".join(texts), *texts) if len(texts) > 1 else ()
        onset, duration = (
            number(row.get(key, "n/a").replace("n/a", "0")) for key in ("onset", "duration")
        )
        if onset is None or duration is None:
            raise InputError(
                f"{path.name}, line {line}: onset and duration must be seconds; correct it"
            )
        if row["onset"] != "n/a":
            events.append(Event(onset, duration, [*texts, "n/a"][0], aliases))
    return events


def _rows(path: Path, key: str) -> list[tuple[int, dict[str, str]]]:
    records = read_records(path, [key])
    if records is None:
        raise InputError(f"{path}: it has no column {key!r}; correct it")
    return records.rows
