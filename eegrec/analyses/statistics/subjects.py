"""Each subject's mean of every feature: in all, in two halves, and in two sessions."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from eegrec.analyses.arrays import Floats, Labels
from eegrec.analyses.shuffles import runs_of
from eegrec.analyses.statistics.design import mean_of_known
from eegrec.features.recorded import blocks, segment_counts
from eegrec.store.ragged import pick, places

_SESSION = re.compile(r"(?i)(?<![a-z])(?:ses|session|visit|day|night|week)(?:[-_ ]([^\W_]+)|(\d+))")


class Means(NamedTuple):
    whole: Floats  # (subject, condition, feature)
    halves: Floats | None  # (2, subject, condition, feature), if any subject has them
    sessions: Floats | None  # likewise
    retest: str  # what counts as a session


def subject_means(features: xr.DataArray) -> Means:
    """Of the features of a store."""
    at = places(counts := segment_counts(features))
    names = np.split(pick(features.span_group, at), np.cumsum(counts)[:-1])
    groups = {
        cell: set(own.tolist()) for cell, own in zip(np.ndindex(counts.shape), names, strict=True)
    }
    conditions = features.condition.values.tolist()
    sittings, retest = _sittings(groups.values())
    whole, halves, sessions = [], [], []
    for subjects, block in blocks(features):
        values = block.reshape(*block.shape[:3], -1)
        whole.append(mean_of_known(values, 2))
        filled = np.isfinite(values).any(axis=3)
        if features.shape[2] > 1:
            halves.append(_parts(values, 2 * filled.cumsum(2) > filled.sum(2, keepdims=True) + 1))
        if retest:
            own = np.full(filled.shape, "", object)
            named = features.span_group.variable[subjects, :, : filled.shape[2]].values
            own[filled] = [sittings[name] for name in named[filled]]
            sessions.append(_parts(values, np.apply_along_axis(_in_order, 2, own)))
    means = np.concatenate(whole)
    found = [np.concatenate(each, axis=1) if each else None for each in (halves, sessions)]
    if _are_sessions(conditions, groups):
        return Means(means, found[0], means.swapaxes(0, 1)[:2, :, None], "sessions")
    return Means(means, found[0], found[1], retest)


def _parts(values: Floats, part: Labels) -> Floats:
    """The means of the segments in the parts 0 and 1."""
    chosen = (np.where(part[..., None] == k, values, np.nan) for k in (0, 1))
    return np.array([mean_of_known(each, 2) for each in chosen])


def _in_order(names: Labels) -> Labels:
    order = {name: k for k, name in enumerate(dict.fromkeys(filter(None, names.tolist())))}
    return np.array([order.get(name, -1) for name in names.tolist()])


def _session(name: str) -> str:
    found = _SESSION.search(name)
    return (found[1] or found[2]).casefold() if found else ""


def _sittings(cells: Collection[set[str]]) -> tuple[dict[str, str], str]:
    """Each group's session; or else its run or file. With the words for that, if any recur."""
    names = sorted(set().union(*cells))
    sessions, runs = [_session(e) for e in names], runs_of(np.array(names)).tolist()
    for labels, words in ((sessions, "sessions"), (runs, "runs or files")):
        sitting = dict(zip(names, labels, strict=True))
        if any(len({sitting[name] for name in cell} - {""}) > 1 for cell in cells):
            return sitting, words
    return {}, ""


def _are_sessions(conditions: list[str], groups: Mapping[Any, set[str]]) -> bool:
    """As under `condition_from = "session"`. The `groups` are by subject and condition."""
    return len(conditions) > 1 and all(
        _session(name)
        or {_session(e) for at, cell in groups.items() if at[1] == k for e in cell if e}
        == {name.casefold()}
        for k, name in enumerate(conditions)
    )
