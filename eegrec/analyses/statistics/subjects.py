"""Each subject's mean of every feature: in all, in two halves, and in two sessions."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from eegrec.analyses.arrays import Floats, Labels
from eegrec.analyses.shuffles import runs_of
from eegrec.analyses.statistics.design import mean_of_known

_CELLS = 2**23  # that are read at a time
_SESSION = re.compile(r"(?i)(?<![a-z])(?:ses|session|visit|day|night|week)(?:[-_ ]([^\W_]+)|(\d+))")


class Means(NamedTuple):
    whole: Floats  # (subject, condition, feature)
    halves: Floats | None  # (2, subject, condition, feature), if any subject has them
    sessions: Floats | None  # likewise
    retest: str  # what counts as a session


def subject_means(features: xr.DataArray) -> Means:
    """Of the features of a store."""
    groups = np.array(features.span_group.values.tolist())
    conditions = features.condition.values.tolist()
    sittings, retest = _sittings(groups)
    whole, halves, sessions = [], [], []
    step = max(1, _CELLS * len(groups) // features.size)
    for first in range(0, len(groups), step):
        values = features[first : first + step].values
        values = values.reshape(*values.shape[:3], -1)
        whole.append(mean_of_known(values, 2))
        filled = np.isfinite(values).any(axis=3)
        if values.shape[2] > 1:
            halves.append(_parts(values, 2 * filled.cumsum(2) > filled.sum(2, keepdims=True) + 1))
        if retest:
            own = np.where(filled, sittings[first : first + step], "")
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


def _sittings(groups: Labels) -> tuple[Labels, str]:
    """Each segment's session; or else its run or file. With the words for that, if any recur."""
    names, of_segment = np.unique(groups, return_inverse=True)
    sessions, runs = [_session(e) for e in names.tolist()], runs_of(names).tolist()
    for labels, words in ((sessions, "sessions"), (runs, "runs or files")):
        each = np.array(labels)[of_segment.reshape(groups.shape)]
        if any(len(set(cell) - {""}) > 1 for cell in each.reshape(-1, each.shape[2]).tolist()):
            return each, words
    return groups, ""


def _are_sessions(conditions: list[str], groups: Labels) -> bool:
    """As under `condition_from = "session"`."""
    return len(conditions) > 1 and all(
        _session(name) or {_session(e) for e in np.unique(groups[:, k]) if e} == {name.casefold()}
        for k, name in enumerate(conditions)
    )
