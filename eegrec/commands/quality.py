"""`eegrec inspect --quality`: the faults of a file, a cohort or a finished run."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from eegrec.cleaning.quality.faults import RATINGS
from eegrec.cleaning.quality.measuring import MISSING, Values
from eegrec.cleaning.quality.storing import measured
from eegrec.cleaning.takes import Take
from eegrec.cluster.console import Console
from eegrec.commands.overview import Look
from eegrec.errors import InputError, about
from eegrec.messages import aligned, grouped_notes, listing
from eegrec.recordings.finding.sources import Found, Input
from eegrec.recordings.reading import MissingRate
from eegrec.store.ragged import pick, recording_places
from eegrec.store.store import Store

_SHOWN = 20  # of the worst recordings

Measured = dict[str, tuple[list[str], Values]]  # the channels and their figures, by file


def files_quality(
    found: Found, looks: Mapping[str, Look], options: Input, console: Console
) -> list[str]:
    """Of whole files, whatever parts of them a recipe may use."""
    sources, every = {source.name: source for source in found.sources}, Measured()
    usable = [(name, look.contents) for name, look in looks.items() if look.contents]
    for name, held in console.track(usable, len(usable), "quality") if len(usable) > 20 else usable:
        with about(name):
            if not looks[name].rate_known:
                raise MissingRate("its quality cannot be judged without its sampling rate")
            own = {channel: channel for channel in held.channels}
            take = Take(
                sources[name], "", held.sfreq, own, held.stretches, {}, held.intracranial, []
            )
            every[name] = held.channels, measured(take, options, held.channels)
    return ["", *_lines(every)] if every else []


def stored_quality(stores: list[Store], path: Path) -> list[str]:
    if not (found := [store for store in stores if store.kind == "quality"]):
        raise InputError(
            f"{path}: it holds no quality.zarr; give a run's folder, or the recordings"
        )
    data = found[0].open().drop_dims(["frequency", "excerpt_time"])
    channels, at = data.channel.values.tolist(), recording_places(data)
    figures = {str(name): pick(each, at) for name, each in data.items()}
    every = {
        source: (channels, {name: each[row] for name, each in figures.items()})
        for row, source in enumerate(pick(data.source, at).tolist())
    }
    return list(_lines(every))


def _lines(every: Measured) -> Iterator[str]:
    ratings = Counter(values["rating"] for _, values in every.values())
    if len(every) == 1:
        [(channels, values)] = every.values()
        yield from aligned(list(_channel_rows(channels, values)))
        mains = "" if np.isnan(values["mains"]) else f"; the mains have {values['mains']:g} Hz"
        yield from ["", f"Rating: {values['rating'] or 'none'}{mains}."]
    else:
        rows = sorted((_recording_row(name, *each) for name, each in every.items()), reverse=True)
        worst = [row for (rank, _), row in rows if rank > 0]
        header = "recording", "rating", "artefacts", "faulty channels"
        yield from [*aligned([header, *worst[:_SHOWN]]), ""] if worst else []
        counts = ", ".join(f"{ratings[rating]:,} {rating}" for rating in RATINGS)
        yield f"{counts}." + f" The worst {_SHOWN} are shown." * (len(worst) > _SHOWN)
    limits = ((name, text) for name, (_, v) in every.items() for text in v["unjudged"].split("; "))
    yield from (f"note: {note}" for note in grouped_notes(each for each in limits if each[1]))


def _channel_rows(channels: list[str], values: Values) -> Iterator[tuple[str, ...]]:
    yield (
        "channel",
        "amplitude",
        "hum",
        "noise",
        "agreement",
        "flat",
        "clipped",
        "artefacts",
        "fault",
    )
    for k, name in enumerate(channels):
        sizes = (f"{values[key][k] * 1e6:.1f} µV" for key in ("amplitude", "hum", "noise"))
        shares = (f"{values[key][k] * 100:.0f} %" for key in ("flat", "clipped", "artefact_share"))
        cells = (*sizes, f"{values['agreement'][k]:.2f}", *shares)
        fault = " to ".join(filter(None, (values["fault"][k], values["bridged_to"][k])))
        yield name, *("–" if cell.startswith("nan") else cell for cell in cells), fault


def _recording_row(
    name: str, channels: list[str], values: Values
) -> tuple[tuple[int, float], tuple[str, ...]]:
    """With how bad it is."""
    pairs = list(zip(channels, values["fault"], strict=True))
    faults = [f"{channel} {cause}" for channel, cause in pairs if cause not in ("", MISSING)]
    sound = values["artefact_share"][np.array([not cause for _, cause in pairs])]
    share, rating = float(sound.mean()) if len(sound) else 1.0, values["rating"]
    rank = RATINGS.index(rating) if rating else 0
    trouble = share + len(faults) / len(channels) / 2
    return (rank, trouble), (name, rating, f"{100 * share:.1f} %", listing(faults, 4))
