"""Propose a pattern that fits a folder's file names, and say what the names leave in doubt.

Each way to cut the names and to give their words roles is tried. The one that wins disagrees least
with the patients in the headers, and then implies the most plausible design.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.finding.design import Design
from eegrec.recordings.finding.pattern import EACH_FILE, from_pattern
from eegrec.recordings.finding.roles import PERSON, STATE, Roles, candidates
from eegrec.recordings.finding.sources import Found, Input
from eegrec.recordings.finding.walk import Listing, recordings_under, stem
from eegrec.recordings.finding.words import Grid, grids
from eegrec.recordings.formats.catalogue import first_bytes
from eegrec.recordings.formats.edf_header import is_edf, patient_in
from eegrec.recordings.patients import Header, disagreements

Table = dict[str, Any]  # the keys `pattern`, and perhaps `subject` and `conditions`

ONE_PERSON = "the names tell no people apart, so all files count as one person's"

# Public sets whose names cannot be told from their looks.
_SCHEMES = {
    r"SC4\d{3}[A-Z]0-PSG": "SC4{subject:2}{run:1}*-PSG",  # Sleep-EDF
    r"ST7\d{3}[A-Z]0-PSG": "ST7{subject:2}{run:1}*-PSG",
    r"(SC4|ST7)\d{3}[A-Z]0-PSG": "{subject:5}{run:1}*-PSG",
    r"([a-z]{8}|\d{8})_s\d{3}_t\d{3}": "{subject}_{run}_t*",  # the TUH corpus
}


class _Tried(NamedTuple):
    table: Table
    found: Found
    fallback: Table | None  # if the last digit of its subjects may count one person's visits


def guess_input(path: Path, options: Input) -> tuple[Table, list[str]]:
    """The keys that fit most of the names best, and the doubts that they leave."""
    listed = recordings_under(path)
    names = list(listed.files)
    if len(names) < 2:
        return {"pattern": "*"}, []
    suffixes = {name.rpartition("/")[2].removeprefix(stem(name)).lower() for name in names}
    suffix = suffixes.pop() if len(suffixes) == 1 else ".*" if all(suffixes) else "*"
    for scheme, pattern in _SCHEMES.items():
        if all(re.fullmatch(scheme, stem(name)) for name in names):
            return {"pattern": pattern + suffix}, []
    starts = {name: first_bytes(file.path, 256) for name, file in listed.files.items()}
    patients = {name: patient_in(start) for name, start in starts.items() if is_edf(start)}
    tried = list(_tried(path, listed, suffix, options))
    if not tried:
        return {"pattern": "*"}, []
    best = min(tried, key=lambda each: _demerits(each.found, len(names), patients))
    return best.table, _doubts(best, patients)


def _tried(path: Path, listed: Listing, suffix: str, options: Input) -> Iterator[_Tried]:
    tables: list[tuple[Table, Table | None]] = []
    from_events = options.from_events or bool(options.timeline)
    for grid in grids(list(listed.files)):
        for roles in filter(None, candidates(grid, from_events)):
            table = _table(grid, roles, suffix, path.absolute().name)
            tables.append((table, _with_visits(table, grid, roles)))
    tables += [(fallback, None) for _, fallback in tables if fallback]
    for index, (table, fallback) in enumerate(tables):
        if any(table == earlier for earlier, _ in tables[:index]):
            continue
        try:
            found = from_pattern(path, listed, options.model_copy(update=table))
        except InputError:
            continue
        if _count(found) >= 0.6 * len(listed.files):
            yield _Tried(table, found, fallback)


def _count(found: Found) -> int:
    return sum(len(source.file.parts) or 1 for source in found.sources)


def _demerits(found: Found, count: int, patients: dict[str, str]) -> tuple[int, ...]:
    """Headers that all differ may be an anonymiser's, and so are no reason to part a subject."""
    split, merged = disagreements(
        Header(s.name, s.subject, patients.get(s.name, "")) for s in found.sources
    )
    known = [patient for patient in patients.values() if patient]
    wrong = len(split) + len(merged) * (len(set(known)) < len(known))
    return wrong, len(Design(found).faults()), _count(found) < 0.9 * count


def _table(grid: Grid, roles: Roles, suffix: str, folder: str) -> Table:
    table: Table = {}
    pattern = grid.separators[0]
    for index, column in enumerate(grid.columns):
        role = roles.get(index)
        # In S001R01, it is the letter that parts the subject from the condition.
        lead = re.sub(r"\d+$", "", column[0]) if index and not grid.separators[index] else ""
        lead *= all(word.startswith(lead) for word in column)
        constant = len({word.casefold() for word in column}) == 1
        pattern += f"{lead}{{{role}}}" if role else column[0] if constant else "*"
        pattern += grid.separators[index + 1]
        if role == "condition":
            words = {word.casefold(): word for word in column}.values()
            table["conditions"] = {word: [word.removeprefix(lead)] for word in words}
    if "subject" not in roles.values():
        table["subject"] = folder
    return {"pattern": re.sub(r"^(?:[^{/]*/)+", "", pattern) + suffix, **table}


def _with_visits(table: Table, grid: Grid, roles: Roles) -> Table | None:
    """The same, but that the subjects' last digit is the run: as in anna1, anna2, ben1, ben2.

    That needs a digit which starts again for most people, before it has counted far.
    """
    words = next((set(grid.columns[k]) for k, role in roles.items() if role == "subject"), set())
    alike = takewhile(lambda each: len(set(each)) == 1, zip(*map(reversed, words), strict=False))
    ending = "".join(each[0] for each in alike)[::-1]
    visits = defaultdict(set)
    for word in (word.removesuffix(ending) for word in words):
        visits[word[:-1]].add(word[-1:])
    digits = set().union(*visits.values())
    several = sum(len(each) > 1 for each in visits.values())
    if "" in visits or not digits <= set("01234") or several < max(2, len(visits) / 2):
        return None
    visit = "*" if "run" in roles.values() else "{run:1}"
    widths = {len(head) for head in visits}
    if len(widths) > 1 and visit == "*":
        return None
    subject = f"{{subject:{widths.pop()}}}" if len(widths) == 1 else "{subject}"
    return table | {"pattern": table["pattern"].replace("{subject}", subject + visit + ending)}


def _doubts(best: _Tried, patients: dict[str, str]) -> list[str]:
    design, sources = Design(best.found), best.found.sources
    doubts, named = design.faults(), {patients.get(source.name, "") for source in sources}
    if "" not in named and len(named) == len(design.files) > 1:  # the headers bear it out
        return doubts
    if best.fallback:
        doubts.append(
            f"{listing(design.files, 4)} were taken for different people, but may be one "
            "person's visits; if their last digit counts those, use the pattern "
            + repr(best.fallback["pattern"])
        )
    elif len(named) == 1 and "" not in named and len(design.files) > 1:
        doubts.append("every header names the same patient; if so, all files are one subject's")
    elif len(design.files) == 1 and not all(map(PERSON.fullmatch, design.files)):
        doubts.append(ONE_PERSON)
    elif max(design.files.values()) == 1 and not all(map(PERSON.fullmatch, design.files)):
        doubts += [EACH_FILE] * (EACH_FILE not in best.found.notes)
    pattern = best.table["pattern"]
    above = 0 <= pattern.find("{condition}") < pattern.find("{subject")
    shared = sum(map(len, design.members.values())) > len(design.files)
    if above and shared and not any(map(STATE.search, design.members)):
        doubts.append(
            f"the same name under {listing(design.members)} was taken for one person; if those are "
            "groups of different people, write {group} for {condition} in the pattern"
        )
    return doubts
