"""`eegrec inspect`: what a file, a cohort or a store holds, and what is wrong with it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from eegrec.cleaning.converter import signal_notes
from eegrec.cluster.console import Console
from eegrec.commands.health import COMPLETE, results_states, state_of
from eegrec.commands.overview import Look, look_at
from eegrec.errors import InputError
from eegrec.features.writing import status_counts
from eegrec.messages import IMPLAUSIBLE, aligned, counted, grouped_notes, listing
from eegrec.recordings.finding import find_sources, names_its_subjects
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.formats import is_folder
from eegrec.recordings.reading import MissingRate
from eegrec.recordings.recording import Contents
from eegrec.store.folder import Folder, files_in
from eegrec.store.places import is_url
from eegrec.store.store import Store, kind_of

_SPELT_OUT = 12  # files that agree are listed one by one up to this number


class Inspection(NamedTuple):
    lines: list[str]
    faulty: bool


def inspect(path: Path, options: Input, console: Console) -> Inspection:
    stores = [path, path / "recordings.zarr", *files_in(path / "features", ".zarr")]
    if found := [Store(store, kind) for store in stores if (kind := kind_of(store))]:
        states = [state_of(store) for store in found]
        lines = [
            line
            for pair in zip(found, states, strict=True)
            for line in [*_describe_store(*pair), ""]
        ]
        others = {} if kind_of(path) else dict(results_states(Folder(path)))
        lines += [f"{name}: {state}" for name, state in others.items()]
        return Inspection(
            lines if others else lines[:-1], {*states, *others.values()} != {COMPLETE}
        )
    if is_url(path):
        raise InputError(f"{path}: there is no eegrec store here; check the URL")
    if (path / "zarr.json").exists():
        raise InputError(f"{path}: this Zarr store was not written by eegrec; open it with xarray")
    cohort = find_sources(path, options)
    names = {source.file: source.name for source in cohort.sources}
    looks = {names[file]: look for file, look in look_at(list(names), options, console).items()}
    listed = names_its_subjects(path, options)
    if not is_folder(path) and not listed:
        [look] = looks.values()
        if not look.contents:
            raise InputError(f"{path}: {look.fault}")
        return Inspection([str(path), *_describe_file(look.contents, look.rate_known)], False)
    lines = [f"{path}: {counted(len(looks), 'file')}"]
    if listed or options.pattern:
        subjects, conditions = (
            dict.fromkeys(getattr(source, key) for source in cohort.sources)
            for key in ("subject", "condition")
        )
        lines += _fields(
            subjects=_some(subjects), conditions=_some(conditions), traits=listing(cohort.traits)
        )
        lines += [f"  note: {note}" for note in cohort.notes]
    return Inspection(lines + list(_compare(looks)), any(look.fault for look in looks.values()))


def _describe_file(contents: Contents, rate_known: bool) -> list[str]:
    events = Counter(event.label for event in contents.events)
    spans = (
        f"{onset:g}–{onset + size / contents.sfreq:g} s" for _, size, onset in contents.stretches
    )
    return _fields(
        format=contents.format + " (simulated)" * contents.simulated,
        rate=_rate(contents, rate_known),
        length=_length(contents, rate_known),
        spans=_some(list(spans)) if rate_known else str(len(contents.stretches)),
        channels=_some(contents.channels, 300),
        bad=listing(contents.bad, 300),
        not_EEG=listing(contents.others, 30),
        events=listing((f"{label} ×{count}" for label, count in events.items()), 20),
        label_columns=listing(contents.label_columns),
    ) + [f"  note: {note}" for note in _notes(contents, rate_known)]


def _compare(looks: dict[str, Look]) -> Iterator[str]:
    """A table in which each file that differs from the commonest layout is marked, and says how."""
    opened = {
        name: (look.contents, look.rate_known) for name, look in looks.items() if look.contents
    }
    if opened:
        usual = _Usual(
            Counter(_rate(*pair) for pair in opened.values()).most_common(1)[0][0],
            _commonest([contents.channels for contents, _ in opened.values()]),
            median(contents.duration for contents, _ in opened.values()),
        )
        rows = {name: (*_cells(*pair), _differences(*pair, usual)) for name, pair in opened.items()}
        odd = [("!", name, *row) for name, row in rows.items() if row[-1]]
        alike = defaultdict(list)
        for name, row in rows.items():
            if not row[-1]:
                alike[row].append(name)
        agreeing = [("", name, *row) for name, row in rows.items() if not row[-1]]
        if len(agreeing) > _SPELT_OUT:
            agreeing = [("", listing(names, 1), *row) for row, names in alike.items()]
        header = (
            "",
            "file",
            "format",
            "channels",
            "rate",
            "length",
            "spans",
            "differs from the rest",
        )
        unusable = len(looks) - len(opened)
        yield from ["", *aligned([header, *agreeing, *odd]), ""]
        yield f"{len(opened) - len(odd)} agree, {len(odd)} differ, {unusable} cannot be used."
    yield from (f"x {name}: {look.fault}" for name, look in looks.items() if look.fault)
    notes = [(name, note) for name, pair in opened.items() for note in _notes(*pair)]
    notes += [(name, f"bad channels: {listing(c.bad)}") for name, (c, _) in opened.items() if c.bad]
    yield from (f"note: {note}" for note in grouped_notes(notes))


class _Usual(NamedTuple):
    rate: str
    channels: list[str]
    duration: float


def _commonest(layouts: list[list[str]]) -> list[str]:
    """The commonest order of the commonest set of channels."""
    sets = Counter(frozenset(map(str.casefold, names)) for names in layouts)
    best = sets.most_common(1)[0][0]
    orders = Counter(tuple(names) for names in layouts if set(map(str.casefold, names)) == best)
    return list(orders.most_common(1)[0][0])


def _differences(contents: Contents, rate_known: bool, usual: _Usual) -> str:
    own, common = (
        {name.casefold(): name for name in names} for names in (contents.channels, usual.channels)
    )
    lacking, extra = (
        [a[key] for key in a if key not in b] for a, b in ((common, own), (own, common))
    )
    found = {
        f"rate is not {usual.rate}": _rate(contents, rate_known) != usual.rate,
        "other channels": len(lacking) == len(common),
        f"lacks {listing(lacking, 3)}": 0 < len(lacking) < len(common),
        f"adds {listing(extra, 3)}": extra and len(lacking) < len(common),
        "channel order": [key for key in own if key in common]
        != [key for key in common if key in own],
        "much shorter": contents.duration < usual.duration / 2,
        "much longer": contents.duration > usual.duration * 2,
        "amplitude": any(IMPLAUSIBLE in note for note in contents.notes),
    }
    return "; ".join(text for text, holds in found.items() if holds)


def _cells(contents: Contents, rate_known: bool) -> tuple[str, ...]:
    length = f"{contents.duration:.4g} s" if rate_known else _length(contents, False)
    counts = len(contents.channels), len(contents.stretches)
    return contents.format, str(counts[0]), _rate(contents, rate_known), length, str(counts[1])


def _rate(contents: Contents, known: bool) -> str:
    return f"{contents.sfreq:.9g} Hz" if known else "not given"


def _length(contents: Contents, rate_known: bool) -> str:
    samples = counted(sum(stretch.length for stretch in contents.stretches), "sample")
    return f"{contents.duration:g} s, with {samples} of signal" if rate_known else samples


def _notes(contents: Contents, rate_known: bool) -> list[str]:
    return [str(MissingRate())] * (not rate_known) + contents.notes


def _describe_store(store: Store, state: str) -> list[str]:
    attrs = store.attrs()
    lines = [f"{store.path}: {store.kind}{' (simulated)' * attrs.get('simulated', False)}, {state}"]
    if state.startswith(("unfinished", "damaged")):
        return lines
    data = store.open()
    dims = [str(dim) for dim in data[store.main].dims]
    labelled = {
        dim: _some(data[dim].values.tolist()) for dim in dims if dim not in ("time", "segment")
    }
    lines += _fields(
        **labelled,
        traits=listing(set(data.subject.coords) - {"subject"}),
        rate=f"{attrs['sfreq']:g} Hz",
    )
    if store.kind == "features":
        counts = listing(f"{status} ×{count:,}" for status, count in status_counts(store).items())
        return lines + _fields(segments=f"{int((data.span >= 0).sum()):,}", status=counts)
    lines += _fields(spans=f"{int((data.span_length > 0).sum()):,}")
    lines += [f"  left out {name}: {cause}" for name, cause in attrs["left_out"].items()]
    return lines + [f"  note: {note}" for note in attrs["notes"] + signal_notes(store)]


def _some(items: Sequence[object] | dict[str, None], most: int = 8) -> str:
    return f"{len(items):,}: {listing(items, most)}"


def _fields(**fields: str) -> list[str]:
    return [f"  {name.replace('_', ' '):<14}{text}" for name, text in fields.items() if text]
