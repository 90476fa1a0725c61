"""Which features are one and the same, and which lie next to each other."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
import xarray as xr

from eegrec.analyses.arrays import Floats, Integers, Labels
from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.names import standard_name
from eegrec.recordings.positions import standard_montage

PAIR = "channel", "other_channel"
_ORDERED = "time", "frequency", "lag"


def originals(grid: xr.DataArray, means: Floats) -> Integers:
    """For each cell of the grid, the first that holds the same: a symmetric pair counts once."""
    cells = np.arange(grid.size).reshape(grid.shape)
    if not set(PAIR) <= set(grid.dims) or not np.array_equal(grid[PAIR[0]], grid[PAIR[1]]):
        return cells.ravel()
    mirrored = cells.swapaxes(*grid.get_axis_num(PAIR)).ravel()
    symmetric = np.allclose(means, means[..., mirrored], 1e-9, 0, equal_nan=True)
    return np.minimum(cells.ravel(), mirrored) if symmetric else cells.ravel()


def check_neighbours(channels: Sequence[str], dims: Sequence[object], key: str) -> list[str]:
    """Refuse clusters where nothing has a neighbour; give a note where some channels lack one."""
    placed = _placed(channels)
    if len(placed) < 2 and not set(_ORDERED) & set(dims):
        raise InputError(
            f"{key}: clusters need times, frequencies, or channels with 10-05 names such as Cz; "
            'choose "max"'
        )
    lone = [name for k, name in enumerate(channels) if k not in placed.values()]
    note = f"these channels have no 10-05 position, and so no neighbours: {listing(lone)}"
    return [note] if lone and len(channels) > 1 else []


def neighbours(grid: xr.DataArray, original: Integers) -> Integers:
    """(cell, neighbour), filled up with the number of cells. Each link stands once."""
    cells, found = original.reshape(grid.shape), [np.empty((2, 0), np.int64)]
    for axis, dim in enumerate(grid.dims):
        if dim in PAIR:
            links = channel_links(tuple(grid[dim].values.tolist()))
        elif dim in _ORDERED:
            order = np.argsort(_positions(grid[dim].values), kind="stable")
            links = np.array([order[:-1], order[1:]])
        else:
            continue
        found.append(np.array([cells.take(ends, axis).ravel() for ends in links]))
    first, second = np.divmod(np.unique([grid.size, 1] @ np.sort(np.hstack(found), 0)), grid.size)
    place = np.arange(len(first)) - first.searchsorted(first)
    table = np.full((grid.size, place.max(initial=0) + 1), grid.size)
    table[first, place] = second
    return table


def _positions(labels: Labels) -> Floats:
    with suppress(ValueError, TypeError):
        return np.asarray(labels, float)
    return np.arange(len(labels), dtype=float)


def _placed(channels: Sequence[str]) -> dict[str, int]:
    known = set(standard_montage().ch_names)
    return {name: k for k, each in enumerate(channels) if (name := standard_name(each)) in known}


@lru_cache(4)
def channel_links(channels: tuple[str, ...]) -> Integers:
    """(2, link): MNE's triangulation of the scalp. Channels too few for one form a chain."""
    import mne
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import QhullError, distance_matrix

    if len(placed := _placed(channels)) < 2:
        return np.empty((2, 0), np.int64)
    info = mne.create_info(list(placed), 1.0, "eeg").set_montage(standard_montage())
    try:
        with mne.use_log_level("error"):
            linked = mne.channels.find_ch_adjacency(info, "eeg")[0].toarray()
    except (QhullError, ValueError):
        points = [each["loc"][:3] for each in info["chs"]]
        linked = minimum_spanning_tree(distance_matrix(points, points) + 1).toarray()
    return np.array(list(placed.values()))[np.array(np.nonzero(np.triu(linked + linked.T, 1)))]
