"""What stands for a person in the search for lookalikes: its spectra, or else its features."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.analyses.arrays import Floats, Mask
from eegrec.analyses.audit.lookalikes import lookalikes
from eegrec.analyses.models.table import Table
from eegrec.analyses.traits import Roll
from eegrec.store.ragged import pick, places, recording_counts

_FEWEST_VALUES = 12
_PERSONAL = slice(2, 40)  # Hz, in which spectra tell people apart


def same_spectra(quality: xr.Dataset, used: Any) -> list[list[str]]:
    """A subject's halves are the means of its files' halves, without the faulty channels.

    Of the subjects who are known to be one person, the first stands for all.
    """
    subjects, profiles, counts = np.unique(used[:, 0]), [], recording_counts(quality)
    persons = Roll.of_store(quality, np.empty(0, bool)).persons[subjects]
    subjects = subjects[np.sort(np.unique(persons, return_index=True)[1])]
    personal = quality[["halves", "fault"]].sel(frequency=_PERSONAL)
    for block in np.array_split(subjects, len(subjects) // 64 + 1):
        part = personal.isel(subject=block, recording=slice(counts[block].max()))
        at = places(counts[block])
        halves, faults = pick(part.halves, at), pick(part.fault, at)
        sound = (faults == "")[:, None, :, None] & (halves > 0)
        logs = pd.DataFrame(np.log(np.where(sound, halves, np.nan)).reshape(len(halves), -1))
        profiles.append(logs.groupby(at[0]).mean().to_numpy().reshape(len(block), 2, -1))
    names = quality.subject.values[subjects].tolist()
    return [[names[k] for k in group] for group in lookalikes(np.vstack(profiles))]


def same_features(table: Table) -> list[list[str]]:
    """In halves, if every subject has a recording of two segments. One stands for each person."""
    if table.links is not None:
        firsts = np.unique(table.links, return_index=True)[1]
        table = table.take(np.isin(table.subjects, table.subjects[firsts]))
    rows = pd.DataFrame(table.values).replace([np.inf, -np.inf], np.nan)
    rows = rows.where(np.broadcast_to(_is_graded(table.values), rows.shape))
    rows = (rows - rows.mean()) / rows.std().where(rows.std() > 0)
    by_cell = rows.groupby([table.subjects, table.conditions])
    late = 2 * by_cell.cumcount() >= by_cell[0].transform("size")
    halves = rows.groupby([table.subjects, late]).mean()
    whole = rows.groupby(table.subjects).mean()
    parts: Floats = (halves if len(halves) == 2 * len(whole) else whole).to_numpy()
    groups = lookalikes(parts.reshape(len(whole), -1, rows.shape[1]))
    return [whole.index[group].tolist() for group in groups]


def _is_graded(values: Floats) -> Mask:
    """By column. Strangers often agree in features that take few values, such as yes and no."""
    steps = (np.diff(np.sort(values, axis=0), axis=0) > 0).sum(axis=0)
    return steps >= min(_FEWEST_VALUES, len(values) // 3)
