"""A BIDS tree: its recordings, and the tables that apply to each."""

import re
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from functools import cache
from pathlib import Path
from typing import Any

from eegrec.errors import InputError, about
from eegrec.messages import counted, grouped_notes, listing
from eegrec.recordings.channels import Channel
from eegrec.recordings.finding.dates import moment_of
from eegrec.recordings.finding.records import read_records
from eegrec.recordings.finding.seizures import find_table
from eegrec.recordings.finding.sources import NO_CONDITION, File, Found, Input, Source
from eegrec.recordings.finding.walk import Listing, recordings_under, stem
from eegrec.recordings.formats.catalogue import absence, first_bytes
from eegrec.recordings.formats.sizes import check_file_size
from eegrec.recordings.positions import Point
from eegrec.recordings.recording import Event
from eegrec.store.places import read_json
from eegrec.text import natural, number

# Values may hold - and _, which BIDS forbids and labs write: task-eyes_open, task-eyes-closed.
_ENTITY = re.compile(r"(?:^|(?<=_))([a-z]+)-(.+?)(?=_[a-z]+-|_[a-z]+\.)")
_OURS = re.compile(r"(ses-[^/]*/)?(i?eeg/)?[^/]*")  # within a subject's folder
_UNKNOWN = ("", "n/a", "#n/a", "na", "nan", "none", "null")
_BRAIN = ("EEG", "ECOG", "SEEG", "DBS")

_LARGEST_JSON = 2**22  # bytes

# A folder's sidecars of one kind: by the keys of their entities, then by the values.
Sidecars = dict[tuple[str, ...], dict[tuple[str | None, ...], list[Path]]]


def is_bids(path: Path) -> bool:
    return (path / "dataset_description.json").is_file() and any(path.glob("sub-*"))


def from_bids(root: Path, options: Input) -> Found:
    root = root.absolute()
    sources, passed, listed = [], [], _listing(root)
    folders, scans, left_out = cache(_sidecars_in), cache(_scans_in), dict(listed.broken)
    # A table of seizures has the local times, so the files keep theirs too.
    by_the_wall_clock, zones = (
        options.timeline and find_table(root, options.timeline),
        dict[str, tzinfo](),
    )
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
        try:
            described = _described(_sidecars(root, path, r"i?eeg\.json", folders))
        except InputError as error:
            left_out[name] = str(error)
            continue
        condition = entities.get("ses" if options.condition_from == "session" else "task")
        parts = [f"{key}-{entities[key]}" for key in ("ses", "acq", "run") if key in entities]
        group = "_".join(parts) or "run-1"
        started = None
        if options.timeline and (moment := _acquired(path, scans(path.parents[1]))):
            if moment.tzinfo and not by_the_wall_clock:  # summer time then adds no hour
                moment = moment.astimezone(zones.setdefault(entities["sub"], moment.tzinfo))
            started = moment.replace(tzinfo=UTC).timestamp()
        sources.append(
            Source(
                File(
                    path,
                    channels,
                    events,
                    electrodes_table=electrodes,
                    epoch_length=_epoch_length(described),
                ),
                name,
                entities["sub"],
                condition or NO_CONDITION,
                group,
                started=started,
                device=_device(described),
            )
        )
    notes = listed.notes()
    if passed:
        notes.append(
            f"passed over, as not named like sub-01_task-rest_eeg.edf: {listing(passed, 3)}"
        )
    if not sources:
        notes += grouped_notes(each for each in left_out.items() if each[0] not in listed.broken)
        problem = f"{root}: this BIDS tree holds no EEG or iEEG recording; check the path"
        raise InputError("\n".join([problem, *notes]))
    traits = _participants(root / "participants.tsv")
    return Found(sources, traits, notes, left_out=left_out, listed=listed.names)


def _scans_in(folder: Path) -> list[tuple[str, str, str]]:
    """Of each file to which a scans.tsv gives a time: its name, that time, and where it stands."""
    return [
        (row["filename"], row["acq_time"], f"{table}, line {line}")
        for table in sorted(folder.iterdir())
        if table.name.endswith("_scans.tsv") and not table.name.startswith(".")
        for line, row in _rows(table, "filename")
        if row.get("acq_time", "") not in ("", "n/a")
    ]


def _acquired(path: Path, scans: list[tuple[str, str, str]]) -> datetime | None:
    """The start time in scans.tsv. It outranks the file's own, which anonymising may have reset."""
    name = path.name
    for filename, time, place in scans:
        if filename.endswith(name):
            with about(place):
                return moment_of(time)
    return None


def _sidecars_in(folder: Path, ending: str) -> Sidecars:
    found: Sidecars = {}
    for table in folder.iterdir():
        if re.fullmatch(rf"([^.].*_)?{ending}", table.name):
            entities = _entities(table.name)
            if entities or re.fullmatch(ending, table.name):
                entities.pop("space", None)
                found.setdefault((*entities,), {}).setdefault((*entities.values(),), []).append(
                    table
                )
    return found


def _sidecars(
    root: Path, path: Path, ending: str, folders: Callable[[Path, str], Sidecars]
) -> Iterator[Path]:
    """The files that have no entity which the recording lacks: the nearest and fullest first."""
    own = _entities(path.name)
    for folder in path.parents[: len(path.relative_to(root).parts)]:
        fitting = [
            table
            for keys, tables in folders(folder, ending).items()
            for table in tables.get(tuple(map(own.get, keys)), ())
        ]
        yield from sorted(fitting, key=lambda table: (-len(_entities(table.name)), table.name))


def _described(sidecars: Iterable[Path]) -> Mapping[str, Any]:
    files = [path for path in sidecars if path.is_file()]
    for path in files:
        check_file_size(path, f"its sidecar {path.name}", _LARGEST_JSON)
    return ChainMap(*map(read_json, files))


def _epoch_length(described: Mapping[str, Any]) -> float | None:
    """Give the seconds in an epoch: None if it is not epoched, and 0 if they are not given."""
    if str(described.get("RecordingType")).lower() != "epoched":
        return None
    seconds = number(str(described.get("EpochLength"))) or 0.0
    return seconds if 0 < seconds < 1e9 else 0.0


def _device(described: Mapping[str, Any]) -> str:
    words = (str(described.get(key, "")) for key in ("Manufacturer", "ManufacturersModelName"))
    return " ".join(word for word in words if word.lower() not in _UNKNOWN)


def _entities(name: str) -> dict[str, str]:
    return dict(_ENTITY.findall(name))


def _listing(root: Path) -> Listing:
    """Raw EEG only: nothing from derivatives, sourcedata or the folders of other modalities."""
    listed, subjects = Listing(), (p for p in root.iterdir() if p.name.startswith("sub-"))
    for subject in sorted(subjects, key=lambda path: natural(path.name)):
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
