"""A BIDS tree: its recordings, and the tables that apply to each."""

import re
from collections import ChainMap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from eegrec.errors import InputError
from eegrec.messages import counted, listing
from eegrec.recordings.channels import Channel
from eegrec.recordings.finding.records import read_records
from eegrec.recordings.finding.seizures import clock_time
from eegrec.recordings.finding.sources import NO_CONDITION, File, Found, Input, Source
from eegrec.recordings.finding.walk import Listing, recordings_under, stem
from eegrec.recordings.formats.catalogue import absence, first_bytes
from eegrec.recordings.positions import Point
from eegrec.recordings.recording import Event
from eegrec.store.places import read_json
from eegrec.text import natural, number

# Values may hold - and _, which BIDS forbids and labs write: task-eyes_open, task-eyes-closed.
_ENTITY = re.compile(r"(?:^|(?<=_))([a-z]+)-(.+?)(?=_[a-z]+-|_[a-z]+\.)")
_OURS = re.compile(r"(ses-[^/]*/)?(i?eeg/)?[^/]*")  # within a subject's folder
_UNKNOWN = ("", "n/a", "#n/a", "na", "nan", "none", "null")
_BRAIN = ("EEG", "ECOG", "SEEG", "DBS")

Tables = dict[Path, dict[Path, dict[str, str]]]  # by folder: each table with its entities


def is_bids(path: Path) -> bool:
    return (path / "dataset_description.json").is_file() and any(path.glob("sub-*"))


def from_bids(root: Path, options: Input) -> Found:
    root = root.absolute()
    sources, passed, listed, folders = [], [], _listing(root), Tables()
    for name, file in listed.files.items():
        path, entities = file.path, _entities(file.path.name)
        if not re.fullmatch(r"sub-.*_i?eeg", stem(name)) or "sub" not in entities:
            passed += [name] * (path.suffix != ".tsv")
            continue
        if not re.fullmatch("0*1", entities.get("split", "1")):
            continue
        channels, events, electrodes = (
            next(_sidecars(root, path, rf"{kind}\.tsv", folders), None)
            for kind in ("channels", "events", "electrodes")
        )
        condition = entities.get("ses" if options.condition_from == "session" else "task")
        parts = [f"{key}-{entities[key]}" for key in ("ses", "acq", "run") if key in entities]
        group = "_".join(parts) or "run-1"
        sources.append(
            Source(
                File(path, channels, events, electrodes_table=electrodes),
                name,
                entities["sub"],
                condition or NO_CONDITION,
                group,
                started=_acquired(path) if options.timeline else None,
                device=_device(_sidecars(root, path, r"i?eeg\.json", folders)),
            )
        )
    notes = listed.notes()
    if passed:
        notes.append(
            f"passed over, as not named like sub-01_task-rest_eeg.edf: {listing(passed, 3)}"
        )
    if not sources:
        problem = f"{root}: this BIDS tree holds no EEG or iEEG recording; check the path"
        raise InputError("\n".join([problem, *notes]))
    traits = _participants(root / "participants.tsv")
    return Found(sources, traits, notes, left_out=listed.broken)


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


def _sidecars(root: Path, path: Path, ending: str, folders: Tables) -> Iterator[Path]:
    """The files that have no entity which the recording lacks: the nearest and fullest first."""
    own = _entities(path.name).items()
    for folder in path.parents[: len(path.relative_to(root).parts)]:
        if folder not in folders:
            tables = (each for each in folder.iterdir() if each.suffix in (".tsv", ".json"))
            folders[folder] = {each: _entities(each.name) for each in sorted(tables)}
        fitting = {
            table: -len(entities)
            for table, entities in folders[folder].items()
            if re.fullmatch(rf"([^.].*_)?{ending}", table.name)
            if all(key == "space" for key, _ in entities.items() - own)
            if entities or re.fullmatch(ending, table.name)
        }
        yield from sorted(fitting, key=fitting.__getitem__)


def _device(sidecars: Iterable[Path]) -> str:
    described = ChainMap(*map(read_json, sidecars))
    words = (str(described.get(key, "")) for key in ("Manufacturer", "ManufacturersModelName"))
    return " ".join(word for word in words if word.lower() not in _UNKNOWN)


def _entities(name: str) -> dict[str, str]:
    return dict(_ENTITY.findall(name))


def _listing(root: Path) -> Listing:
    """Raw EEG only: nothing from derivatives, sourcedata or the folders of other modalities."""
    listed = Listing()
    for subject in sorted(root.glob("sub-*"), key=lambda path: natural(path.name)):
        if why := absence(subject):
            listed.broken[subject.name] = f"it {why}"
        own = recordings_under(subject) if subject.is_dir() else Listing()
        listed.broken |= {f"{subject.name}/{name}": why for name, why in own.broken.items()}
        listed.files |= {
            f"{subject.name}/{k}": f for k, f in own.files.items() if _OURS.fullmatch(k)
        }
        listed.unknown += [f"{subject.name}/{k}" for k in own.unknown if _OURS.fullmatch(k)]
    return listed


def _participants(path: Path) -> dict[str, dict[str, str]]:
    traits: dict[str, dict[str, str]] = {}
    for _, row in _rows(path, "participant_id") if path.is_file() or path.is_symlink() else ():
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


def read_electrodes(path: Path) -> dict[str, Point]:
    """Those with a position. Few steps need any, so a table that cannot be read gives none."""
    system = first_bytes(
        path.with_name(path.name.replace("electrodes.tsv", "coordsystem.json")), 9999
    )
    nose_first = re.search(rb'EEGCoordinateSystem"\s*:\s*"(CTF|EEGLAB|4DBti|KitYoko)', system)
    points: dict[str, Point] = {}
    with suppress(InputError):
        for _, row in _rows(path, "name"):
            with suppress(KeyError, ValueError):
                x, y, z = (float(row[axis]) for axis in "xyz")
                points[row["name"]] = (-y, x, z) if nose_first else (x, y, z)
    return points


def read_events(path: Path) -> tuple[list[Event], list[str]]:
    """Events labelled by trial_type, or else by value, and a note on those at no known time.

    A recipe may also name trial_type/value.
    """
    events, untimed = [], 0
    for line, row in _rows(path, "onset"):
        texts = [row[key] for key in ("trial_type", "value") if row.get(key, "") not in ("", "n/a")]
        aliases = ("/".join(texts), *texts) if len(texts) > 1 else ()
        if row["onset"].lower() in _UNKNOWN:
            untimed += 1
            continue
        length = row.get("duration", "")
        onset, duration = (
            number(row["onset"]),
            0.0 if length.lower() in _UNKNOWN else number(length),
        )
        if onset is None or duration is None:
            raise InputError(
                f"{path.name}, line {line}: onset and duration must be seconds; correct it"
            )
        events.append(Event(onset, duration, [*texts, "n/a"][0], aliases))
    note = f"its table of events gives no onset in {counted(untimed, 'row')}; such rows are skipped"
    return events, [note] * bool(untimed)


def _rows(path: Path, key: str) -> list[tuple[int, dict[str, str]]]:
    records = read_records(path, [key])
    if records is None:
        raise InputError(f"{path}: it has no column {key!r}; correct it")
    return records.rows
