"""What is done about a recording's faults. All of it is linear, and so is one matrix."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from eegrec.cleaning.clean import Clean, Override
from eegrec.cleaning.quality.windows import Array
from eegrec.cleaning.takes import Take
from eegrec.recordings.finding.excluding import names
from eegrec.recordings.names import chosen_channels
from eegrec.recordings.positions import Point, info_of, placed
from eegrec.store.layout import Place
from eegrec.store.store import Store

_FEWEST_SOURCES = 4  # good channels with a position, from which others are interpolated


class Removal(NamedTuple):
    """Independent components to remove, and where they are stored."""

    store: Store
    place: Place
    digest: str
    channels: list[str]  # of the store
    kinds: dict[int, str]  # by component


class Repair(NamedTuple):
    """Channels have the cohort's names."""

    dropped: tuple[str, ...] = ()
    interpolated: tuple[str, ...] = ()
    positions: tuple[tuple[str, Point], ...] = ()  # of those, and of their sources
    removal: Removal | None = None

    def identity(self) -> tuple[Any, ...]:
        removal = self.removal and (self.removal.digest, list(self.removal.kinds))
        return self.dropped, self.interpolated, self.positions, removal


class Mending(NamedTuple):
    channels: list[str]
    matrix: Array  # gives those from the file's
    origins: list[int | None]  # the row of each among the file's; None if it is interpolated


def override_for(take: Take, options: Clean, channels: Sequence[str]) -> Override:
    """All the entries of `clean.subjects` that name this recording, the later ones last."""
    bad, good, components = dict[str, None](), dict[str, None](), None
    for entry, each in options.subjects.items():
        if names(entry, take.source):
            key = f"clean.subjects.{entry}"
            accused, cleared = (chosen_channels(k, channels, key) for k in (each.bad, each.good))
            bad = {name: None for name in (*bad, *accused) if name not in cleared}
            good = {name: None for name in (*good, *cleared) if name not in bad}
            components = components if each.components is None else each.components
    return Override(bad=list(bad), good=list(good), components=components)


def bad_channels(take: Take, faults: Mapping[str, str], override: Override) -> list[str]:
    return [
        k for k in take.channels if (k in faults or k in override.bad) and k not in override.good
    ]


def plan_repair(take: Take, bad: list[str], channels: Sequence[str], options: Clean) -> Repair:
    """A channel that cannot be interpolated is dropped."""
    good, repair = [name for name in take.channels if name not in bad], Repair(tuple(bad))
    if options.bad_channels == "interpolate" and not take.intracranial:
        positions = placed(channels, take.positions)
        wanted = tuple(name for name in positions if name not in good)
        if wanted and len(positions) - len(wanted) >= _FEWEST_SOURCES:
            dropped = tuple(name for name in bad if name not in wanted)
            repair = Repair(dropped, wanted, tuple(positions.items()))
    return repair


def mending(repair: Repair, own: Sequence[str]) -> Mending:
    """For a file with these channels."""
    rows = {name.casefold(): row for row, name in enumerate(own)}
    matrix = np.eye(len(own))
    if repair.removal:
        matrix -= _removed(repair.removal, rows, len(own))
    gone = {name.casefold() for name in (*repair.dropped, *repair.interpolated)}
    kept = [row for row, name in enumerate(own) if name.casefold() not in gone]
    parts = [matrix[kept]]
    if repair.interpolated:
        sources = [rows[k.casefold()] for k, _ in repair.positions if k not in repair.interpolated]
        parts.append(_splines(repair.positions, repair.interpolated) @ matrix[sources])
    channels = [*(own[row] for row in kept), *repair.interpolated]
    return Mending(channels, np.vstack(parts), [*kept, *[None] * len(repair.interpolated)])


def _removed(removal: Removal, rows: Mapping[str, int], count: int) -> Array:
    """The matrix that gives the components' share of each channel."""
    chosen = list(removal.kinds)
    mixing = removal.store.values("mixing", removal.place)[:, chosen]
    unmixing = removal.store.values("unmixing", removal.place)[chosen]
    used = np.flatnonzero(~np.isnan(mixing[:, 0]))
    own, matrix = [rows[removal.channels[k].casefold()] for k in used], np.zeros((count, count))
    matrix[np.ix_(own, own)] = mixing[used] @ unmixing[:, used]
    return matrix


@lru_cache(64)
def _splines(positions: tuple[tuple[str, Point], ...], wanted: tuple[str, ...]) -> Array:
    """The weights of MNE's spherical splines, which are what it makes of unit impulses."""
    import mne

    info = info_of(dict(positions))
    info["bads"] = list(wanted)
    raw = mne.io.RawArray(np.eye(len(positions)), info, verbose="error")
    weights = raw.interpolate_bads(origin=(0, 0, 0), verbose="error").get_data()
    targets = np.isin(info.ch_names, wanted)
    return weights[targets][:, ~targets]
