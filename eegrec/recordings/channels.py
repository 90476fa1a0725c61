"""Pick the EEG among a file's channels, and find each one's name and scale."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from eegrec.errors import InputError
from eegrec.messages import NO_UNIT, listing
from eegrec.recordings.names import (
    are_contacts,
    is_eeg,
    is_electrode,
    is_position,
    matcher,
    other_sensors,
    standard_names,
    volts,
    volts_in,
)
from eegrec.recordings.positions import Positions, directions, turned_onto_names
from eegrec.recordings.reading import HIGHEST_RATE, LOWEST_RATE, MOST_CHANNELS, Reading, option
from eegrec.recordings.recording import Contents, Recording, Signal, Stretch


class Channel(NamedTuple):
    """A channel as its file describes it."""

    label: str
    unit: str = ""  # of the values that the reader loads; empty if the file does not say
    eeg: bool | None = None  # whether the type that the file gives it, if any, is EEG
    bad: bool = False
    usual_unit: str = ""  # what the format uses by convention
    intracranial: bool = False  # by its type, which then outranks its name
    nameless: bool = False  # the label is only its number in the file
    position: tuple[float, ...] = ()  # to the right, the front and the top, in any unit


@dataclass(frozen=True)
class Request:
    """How to open a file."""

    options: Reading = field(default_factory=Reading)
    sidecar: Mapping[str, Channel] = field(default_factory=dict)  # by label; it outranks the file
    triggers: bool = False  # scan trigger channels for events
    thorough: bool = True  # also look for gaps and doubts that cost reading, as a survey must


class Selection(NamedTuple):
    picks: list[int]
    gains: list[float]  # to volts
    names: list[str]
    bad: list[str]
    others: list[str]
    notes: list[str]
    unsure: dict[str, bool]
    positions: Positions
    intracranial: bool
    unit: float  # in volts, of most channels; 0 if none is stated

    def recording(
        self, kind: str, sfreq: float, stretches: list[Stretch], load: Callable[[int, int], Signal]
    ) -> Recording:
        """The recording whose picked channels, not yet in volts, `load` gives."""
        if not LOWEST_RATE <= sfreq <= HIGHEST_RATE:
            raise InputError(
                f"its sampling rate, {sfreq:.4g} Hz, is not that of raw EEG ({LOWEST_RATE} to "
                f"{HIGHEST_RATE:,} Hz); export the raw signal"
            )
        if not any(stretch.length for stretch in stretches):
            raise InputError("it holds no samples; export the recording again")
        duration = stretches[-1].onset + stretches[-1].length / sfreq
        contents = Contents(kind, self.names, float(sfreq), duration, stretches)
        contents.bad, contents.others, contents.notes = self.bad, self.others, list(self.notes)
        contents.unsure, contents.positions = self.unsure, self.positions
        contents.intracranial, contents.unit = self.intracranial, self.unit
        gains = np.array(self.gains)[:, None]
        return Recording(contents, lambda start, stop: load(start, stop) * gains)


def check_count(count: int) -> None:
    if count > MOST_CHANNELS:
        raise InputError(
            f"it claims {count:,} channels, and the limit is {MOST_CHANNELS:,}; check its format"
        )


def check_samples(claimed: int, held: int) -> None:
    if claimed > held:
        raise InputError(
            f"it is truncated: {claimed:,} samples are due and the data hold {held:,}; "
            "copy or export the recording again"
        )


def select(channels: Sequence[Channel], request: Request) -> Selection:
    check_count(len(channels))
    key = matcher(channel.label for channel in channels)
    forced = {key(label) for label in request.options.eeg}
    sidecar, strangers = _matched(channels, request.sidecar)
    request = replace(request, sidecar=sidecar)
    scalp_units = any(is_position(channel.label) and volts(channel.unit) for channel in channels)
    sensors = other_sensors([channel.label for channel in channels])
    eeg, certain, notes = [], set(), []
    for index, channel in enumerate(channels):
        typed = sidecar[channel.label].eeg if channel.label in sidecar else None
        if typed or key(channel.label) in forced:
            certain.add(index)
        if index in certain or (typed is None and _likely(channel, scalp_units, sensors)):
            eeg.append(index)
    if strangers:
        notes.append(f"channels.tsv lists channels that the file lacks: {listing(strangers)}")
    if not eeg:
        raise InputError(
            f"it holds no EEG channel, only {listing(channel.label for channel in channels)}; "
            f"if some of these are EEG, list them in {option('eeg')}"
        )
    scalp = not all(sidecar.get(channels[k].label, channels[k]).intracranial for k in eeg)
    names, repeats = standard_names([channels[index].label for index in eeg], scalp)
    good = {
        index: name
        for index, name in zip(eeg, names, strict=True)
        if not (channels[index].bad or request.sidecar.get(channels[index].label, Channel("")).bad)
    }
    if not good:
        raise InputError("every EEG channel is marked as bad; check the marks")
    stated, remarks = _gains([channels[index] for index in good], request)
    gains, unit = [gain or 1e-6 for gain in stated], Counter(stated).most_common(1)[0][0]
    bad = [name for index, name in zip(eeg, names, strict=True) if index not in good]
    others = [channel.label for index, channel in enumerate(channels) if index not in eeg]
    doubtful = {name: channels[index] for index, name in good.items() if index not in certain}
    notes += repeats + remarks
    points = {
        name: at
        for index, name in zip(eeg, names, strict=True)
        if (
            at := sidecar.get(channels[index].label, Channel("")).position
            or channels[index].position
        )
    }
    intracranial, positions = not scalp or are_contacts(names), directions(points)
    if positions and not intracranial:
        positions = turned_onto_names(positions)
    about = _unsure(doubtful, names), positions, intracranial, unit
    return Selection(list(good), gains, list(good.values()), bad, others, notes, *about)


def _unsure(channels: Mapping[str, Channel], names: list[str]) -> dict[str, bool]:
    """A channel named like an electrode may be dead. One of a test signal may be anything."""
    if not any(map(is_electrode, names)):
        return {}
    return {
        name: channel.nameless or not is_electrode(channel.label)
        for name, channel in channels.items()
        if not (channel.intracranial or is_position(name))
    }


def _matched(
    channels: Sequence[Channel], sidecar: Mapping[str, Channel]
) -> tuple[dict[str, Channel], list[str]]:
    """A sidecar under the file's own spelling of each label, and its rows that fit no channel."""
    labels = {channel.label for channel in channels}
    key = matcher(labels)
    spelt = {key(c.label): c.label for c in channels if c.label not in sidecar}
    rows = {
        name if name in labels else spelt.get(key(name), name): row for name, row in sidecar.items()
    }
    return rows, sorted(set(rows) - labels)


def _likely(channel: Channel, scalp_units: bool, sensors: set[str]) -> bool:
    """Beside scalp positions with a unit, a channel with none needs an electrode's name."""
    if channel.eeg is False or (channel.unit and not volts(channel.unit)):
        return False
    if scalp_units and not channel.unit and not is_electrode(channel.label):
        return False
    return channel.intracranial or (is_eeg(channel.label) and channel.label not in sensors)


def _gains(channels: list[Channel], request: Request) -> tuple[list[float], list[str]]:
    """Give the volts in each channel's unit, or 0 if none is stated, and notes on that."""
    gains, assumed, disputed = [], [], []
    for channel in channels:
        own, listed = volts(channel.unit), volts(request.sidecar.get(channel.label, channel).unit)
        if channel.usual_unit and listed == 1:
            listed = None  # mne-bids writes V beside EEGLAB files, whose values are microvolts
        gain = own or listed or volts(channel.usual_unit) or volts_in(request.options.unit or "")
        if own and listed and listed not in (own, 1) and not channel.usual_unit:
            disputed.append(channel.label)
        if not gain:
            assumed.append(channel.label)
        gains.append(gain or 0.0)
    notes = []
    if assumed:
        which = "" if len(assumed) == len(channels) else f" for {listing(assumed)}"
        notes.append(f"no unit is given{which}, {NO_UNIT}; see {option('unit')}")
    if disputed:
        notes.append(
            f"channels.tsv gives another unit for {listing(disputed)}; the file's was used"
        )
    return gains, notes
