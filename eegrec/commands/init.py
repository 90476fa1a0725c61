"""`eegrec init`: a commented recipe that fits an input."""

import json
import re
import shlex
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from eegrec.cluster.console import Console
from eegrec.commands.overview import Look, look_at
from eegrec.errors import InputError
from eegrec.features.families.bandpower import BandPower
from eegrec.messages import NO_UNIT, grouped_notes, listing
from eegrec.recordings.finding import find_sources, guessed
from eegrec.recordings.finding.bids import is_bids
from eegrec.recordings.finding.design import Design
from eegrec.recordings.finding.participants import likely_table
from eegrec.recordings.finding.sources import File, Found, Input
from eegrec.recordings.positions import placed
from eegrec.recordings.recording import Contents
from eegrec.recordings.remarks import on_who_is_who
from eegrec.recordings.selection import Selection
from eegrec.recordings.spans import select_pieces
from eegrec.store.places import write_whole

_FASTEST, _RESAMPLED = 600, 250  # Hz: faster recordings are brought down, since RQA costs N²
_MOST_SAMPLES = 8000  # in a segment
_SEGMENTS = (30, 20, 10, 5, 4, 2, 1)  # seconds


def write_recipe(path: Path, given: Input, target: Path, console: Console) -> str:
    if target.exists() and (target.is_dir() or target.stat().st_size):
        raise InputError(f"{target}: this exists and was left untouched; name another file with -o")
    text = propose_recipe(path, given, console)
    write_whole(target, text)
    console.say(f"Wrote {target}. Next: eegrec run {shlex.join(map(str, (target, path)))} -o out")
    return text


def propose_recipe(path: Path, given: Input, console: Console) -> str:
    options, found, looks, doubts = _explore(path, given, console)
    columns = {
        name for look in looks.values() if look.contents for name in look.contents.label_columns
    }
    if (
        not options.from_events
        and len(columns) == 1
        and len({s.condition for s in found.sources}) == 1
    ):
        labelled = _explore(path, given.model_copy(update={"label_column": min(columns)}), console)
        if _has_intervals(labelled[2]):
            options, found, looks, doubts = labelled
    contents = [look.contents for look in looks.values() if look.contents]
    faults = grouped_notes(
        (s.name, looks[s.file].fault) for s in found.sources if looks[s.file].fault
    )
    if not contents:
        raise InputError("\n".join(["no recording can be used:", *faults[:10]]))
    design = Design(found)
    opened = [(s, each) for s in found.sources if (each := looks[s.file].contents)]
    doubts += found.notes + on_who_is_who(opened)
    console.say("\n".join(design.lines()))
    for note in (*faults, *(f"{name}: {why}" for name, why in found.left_out.items()), *doubts):
        console.warn(note)
    groups = [name for name in options.fields if len(set(found.traits.get(name, {}).values())) > 1]

    rates = Counter(
        look.contents.sfreq for look in looks.values() if look.contents and look.rate_known
    )
    rate_missing = not all(look.rate_known for look in looks.values())
    lowest = min(each.sfreq for each in contents)
    resample = (
        _RESAMPLED if lowest > _FASTEST else lowest if len(rates) + rate_missing > 1 else None
    )
    top = min(40, int(0.4 * lowest))
    durations = _durations(options, found, looks) or [each.duration for each in contents]
    segment = _segment(durations, resample or lowest)
    shortest = segment or float(np.median(durations))
    window = next((size for size in (2, 1, 0.5) if 2 * size <= shortest), 0.25)
    bands = BandPower().bands.items()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("eegrec.commands", "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "toml": _toml,
        "listing": lambda items: _comment(listing(items)),
        "comment": _comment,
    }
    if rate_missing:
        console.warn("the files give no sampling rate: fill in sfreq in the recipe")
    return environment.get_template("init.toml.jinja").render(
        title=path.absolute().stem if path.is_file() else path.absolute().name,
        input=options.model_dump(exclude_defaults=True),
        design=design.lines(),
        doubts=doubts,
        target=groups[0]
        if groups and len(design.members) == 1 and not options.from_events
        else None,
        from_events=options.from_events,
        traits=not (options.traits or is_bids(path)) and likely_table(path, found, options),
        events=Counter(event.label for each in contents for event in each.events),
        label_columns=sorted(columns),
        rates=[f"{rate:g} Hz" for rate in sorted(rates)],
        rate_missing=rate_missing,
        unit_missing=any(NO_UNIT in note for each in contents for note in each.notes),
        average=all(
            len(each.channels) >= 8 and _is_referential(each.channels) for each in contents
        ),
        repair=_repair(contents),
        resample=resample,
        top=top,
        segment=segment,
        window=window,
        stft_window=next((size for size in (1, 0.5) if 8 * size <= shortest), 0.25),
        bands={
            name: [low, min(high, top)]
            for name, (low, high) in bands
            if min(high, top) - low >= 1 / window
        },
    )


def _explore(
    path: Path, given: Input, console: Console
) -> tuple[Input, Found, dict[File, Look], list[str]]:
    options, doubts = guessed(path, given)
    found = find_sources(path, options)
    return (
        options,
        found,
        look_at(list(dict.fromkeys(s.file for s in found.sources)), options, console),
        doubts,
    )


def _repair(contents: list[Contents]) -> str | None:
    """None where there are too few channels to tell most faults.

    Uneven montages are left as they are, since much of a small one would be made up.
    """
    if min(len(each.channels) for each in contents) < 8:
        return None
    layouts = {(tuple(c.channels), tuple(c.positions.items()), c.intracranial) for c in contents}
    every = {name.casefold() for names, _, _ in layouts for name in names}
    fit = (
        not intracranial and len(placed(names, dict(own))) == len(names) >= 0.75 * len(every)
        for names, own, intracranial in layouts
    )
    return "interpolate" if all(fit) else "drop"


def _is_referential(channels: list[str]) -> bool:
    return 2 * sum("-" in name for name in channels) < len(channels)


def _has_intervals(looks: dict[File, Look]) -> bool:
    """Whether two labels or more last a while, as states do and markers do not."""
    events = (event for look in looks.values() if look.contents for event in look.contents.events)
    return len({event.label for event in events if event.duration >= 1}) > 1


def _durations(options: Input, found: Found, looks: dict[File, Look]) -> list[float]:
    """The seconds in each span."""
    durations = []
    for source in found.sources:
        if contents := looks[source.file].contents:
            with suppress(InputError):
                pieces = select_pieces(source, contents, options, Selection())[0]
                durations += [piece.kept.length / contents.sfreq for piece in pieces]
    return durations


def _segment(durations: list[float], sfreq: float) -> int | None:
    """None for spans that are short and alike. Measures vary with length, so segments must not."""
    if max(durations) * sfreq <= _MOST_SAMPLES and max(durations) <= 1.05 * min(durations):
        return None
    fitting = [size for size in _SEGMENTS if size * sfreq <= _MOST_SAMPLES]
    used = {size: sum(duration // size * size for duration in durations) for size in fitting}
    good = [
        size
        for size in fitting
        if used[size] >= 0.75 * sum(durations) and size <= np.median(durations)
    ]
    return good[0] if good else 1 if max(durations) >= 1 else None


def _comment(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key) for key in value)
        pairs = (f"{key} = {_toml(each)}" for key, each in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
