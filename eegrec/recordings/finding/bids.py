"""A BIDS tree. mne-bids finds the recordings and the tables that apply to each."""

from pathlib import Path

from eegrec.errors import InputError
from eegrec.recordings.channels import Channel
from eegrec.recordings.finding.records import read_records
from eegrec.recordings.finding.sources import NO_CONDITION, File, Found, Input, Source, natural
from eegrec.recordings.formats import SUFFIXES
from eegrec.recordings.recording import Event
from eegrec.text import number

_KINDS = ["eeg", "ieeg"]
_BRAIN = ("EEG", "ECOG", "SEEG", "DBS")


def is_bids(path: Path) -> bool:
    return (path / "dataset_description.json").is_file() and any(path.glob("sub-*"))


def from_bids(root: Path, options: Input) -> Found:
    import mne_bids

    root = root.absolute()
    sources = []
    for path in _candidates(root):
        entities = mne_bids.get_entities_from_fname(path.name, on_error="ignore")
        if not entities["subject"] or int(entities["split"] or 1) > 1:
            continue
        place = mne_bids.get_bids_path_from_fname(path, check=False, verbose="error").update(
            root=root
        )
        tables = (
            place.find_matching_sidecar(kind, ".tsv", on_error="ignore")
            for kind in ("channels", "events")
        )
        condition = entities["session" if options.condition_from == "session" else "task"]
        parts = [part for part in path.name.split("_") if part.startswith(("ses-", "acq-", "run-"))]
        name = path.relative_to(root).as_posix()
        group = "_".join(parts) or "run-1"
        sources.append(
            Source(File(path, *tables), name, entities["subject"], condition or NO_CONDITION, group)
        )
    if not sources:
        raise InputError(f"{root}: this BIDS tree holds no EEG or iEEG recording; check the path")
    return Found(sources, _participants(root / "participants.tsv"), [])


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
    return {
        row["name"]: Channel(
            row["name"],
            row.get("units", ""),
            eeg=row.get("type", "EEG").upper() in _BRAIN,
            bad=row.get("status", "").lower() == "bad",
        )
        for _, row in _rows(path, "name")
    }


def read_events(path: Path) -> list[Event]:
    """The events in an events.tsv, labelled by trial_type, by value, or as trial_type/value."""
    rows = _rows(path, "onset")
    values: dict[str, set[str]] = {}
    for _, row in rows:
        values.setdefault(row.get("trial_type", "n/a"), set()).add(row.get("value", "n/a"))
    events = []
    for line, row in rows:
        kind, value = row.get("trial_type", "n/a"), row.get("value", "n/a")
        label = value if kind == "n/a" else kind if len(values[kind]) == 1 else f"{kind}/{value}"
        onset, duration = (
            number(row.get(key, "n/a").replace("n/a", "0")) for key in ("onset", "duration")
        )
        if onset is None or duration is None:
            raise InputError(
                f"{path.name}, line {line}: onset and duration must be seconds; correct it"
            )
        if row["onset"] != "n/a":
            events.append(Event(onset, duration, label))
    return events


def _rows(path: Path, key: str) -> list[tuple[int, dict[str, str]]]:
    records = read_records(path, [key])
    if records is None:
        raise InputError(f"{path}: it has no column {key!r}; correct it")
    return records.rows
