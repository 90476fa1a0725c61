"""The files of a cohort side by side, for `inspect`: which agree, and how the others differ."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from eegrec.commands.overview import Look
from eegrec.messages import IMPLAUSIBLE, aligned, counted, grouped_notes, listing
from eegrec.recordings.reading import MissingRate
from eegrec.recordings.recording import Contents

_SPELT_OUT = 12  # files are listed one by one up to this number; beyond, one row has all alike
_HEADER = "", "file", "format", "channels", "rate", "length", "spans", "differs from the rest"

Opened = dict[str, tuple[Contents, bool]]  # by name, with whether its rate is known


def compare(looks: dict[str, Look]) -> Iterator[str]:
    """A table in which each file that differs from the commonest layout is marked, and says how."""
    opened = {k: (look.contents, look.rate_known) for k, look in looks.items() if look.contents}
    if opened:
        usual = _Usual(
            Counter(rate_of(*pair) for pair in opened.values()).most_common(1)[0][0],
            _commonest([contents.channels for contents, _ in opened.values()]),
            median(contents.duration for contents, _ in opened.values()),
        )
        differences = {name: _differences(*pair, usual) for name, pair in opened.items()}
        odd = {name: how for name, how in differences.items() if how}
        agreeing = dict.fromkeys((name for name in opened if name not in odd), "")
        yield from ["", *aligned([_HEADER, *_rows(agreeing, opened), *_rows(odd, opened)]), ""]
        unusable = len(looks) - len(opened)
        yield f"{len(agreeing)} agree, {len(odd)} differ, {unusable} cannot be used."
    faults = ((name, look.fault) for name, look in looks.items() if look.fault)
    yield from (f"x {line}" for line in grouped_notes(faults))
    notes = [(name, note) for name, pair in opened.items() for note in notes_of(*pair)]
    notes += [(name, f"bad channels: {listing(c.bad)}") for name, (c, _) in opened.items() if c.bad]
    yield from (f"note: {note}" for note in grouped_notes(notes))


def _rows(differences: dict[str, str], opened: Opened) -> Iterator[tuple[str, ...]]:
    alike = defaultdict(list)
    for name, how in differences.items():
        contents, known = opened[name]
        cells = contents.format, str(len(contents.channels)), rate_of(contents, known)
        alike[len(differences) <= _SPELT_OUT and name, cells, how].append(name)
    for (_, cells, how), names in alike.items():
        every, known = [opened[name][0] for name in names], opened[names[0]][1]
        sizes = [c.duration if known else sum(s.length for s in c.stretches) for c in every]
        length = _range(sizes, ".4g") + " s" if known else _range(sizes, ",") + " samples"
        spans = _range([len(contents.stretches) for contents in every], ",")
        yield "!" * bool(how), listing(names, 1), *cells, length, spans, how


def _range(values: list[float], style: str) -> str:
    return "–".join(dict.fromkeys(format(value, style) for value in (min(values), max(values))))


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
        f"rate is not {usual.rate}": rate_of(contents, rate_known) != usual.rate,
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


def rate_of(contents: Contents, known: bool) -> str:
    return f"{contents.sfreq:.9g} Hz" if known else "not given"


def length_of(contents: Contents, rate_known: bool) -> str:
    samples = counted(sum(stretch.length for stretch in contents.stretches), "sample")
    return f"{contents.duration:g} s, with {samples} of signal" if rate_known else samples


def notes_of(contents: Contents, rate_known: bool) -> list[str]:
    return [str(MissingRate())] * (not rate_known) + contents.notes
