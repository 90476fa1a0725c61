"""The recordings that a store held, and that the input no longer does."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from eegrec.messages import counted, listing
from eegrec.recordings.cohort import Cohort
from eegrec.store.files import DAMAGED
from eegrec.store.shelf import Gone, Shelf
from eegrec.store.store import Store


def departures(store: Store, cohort: Cohort) -> list[Gone]:
    """A renamed file has not gone, since its subject and condition have as many as ever."""
    now = {
        (cohort.subjects[s], cohort.conditions[c]): {span.source.name for span in spans}
        for (s, c), spans in cohort.spans.items()
    }
    present = set().union(*now.values())
    known = {each[:3]: each for each in known_recordings(store)}
    return sorted(
        each
        for each in known.values()
        if each.source not in present and len(now.get(each[:2], ())) < each.among
    )


def known_recordings(store: Store) -> list[Gone]:
    """List all the recordings whose work a store has, in use or set aside."""
    return [*_held(store), *Shelf(store).gone()]


def _held(store: Store) -> list[Gone]:
    subjects, conditions = map(store.labels, ("subject", "condition"))
    cells = defaultdict(set)
    with suppress(*DAMAGED):
        for index in store.chunks_of("span_source"):
            tile = (sources := store.array("span_source")).blocks[index]
            for at in np.argwhere(tile != ""):
                subject, condition, _ = at + np.multiply(index, sources.chunks)
                cells[subjects[subject], conditions[condition]].add(tile[*at])
    return [Gone(*cell, name, len(names)) for cell, names in cells.items() for name in names]


def unexpected(gone: list[Gone], cohort: Cohort) -> list[Gone]:
    """Without those that the recipe excludes, whose work is kept with no word."""
    return [each for each in gone if each.source not in cohort.excluded]


def departure_note(gone: list[Gone], cohort: Cohort) -> str:
    """Names every subject."""
    files = defaultdict(set)
    for each in gone:
        files[each.subject].add(each.source)
    names = [
        f"{subject} ({listing(sorted(own), 3)})" if subject in cohort.subjects else subject
        for subject, own in files.items()
    ]
    return (
        f"the input no longer holds recordings of {counted(len(names), 'subject')}: "
        f"{', '.join(names)}. Their work was set aside until they return; --prune erases it"
    )
