"""Where electrodes lie: as directions from the middle of the head, to the right, front and top."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

Point = tuple[float, ...]
Positions = dict[str, Point]  # by channel

_ROUND = 0.2  # of the radius: how far electrodes may typically lie from a sphere
_DIGITS = 6  # so that a fingerprint does not depend on the processor


@cache
def standard_montage() -> Any:
    import mne

    names = mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(next(n for n in names if n.endswith("_1005")))


@cache
def standard_positions() -> Positions:
    """Of the 10-05 system."""
    import mne

    montage = mne.channels.transform_to_head(standard_montage())
    return directions(montage.get_positions()["ch_pos"])


def directions(points: Mapping[str, Sequence[float]]) -> Positions:
    """From the centre of the sphere that fits these, in any unit. None if they outline no head."""
    known = {name: at for name, at in points.items() if np.isfinite(at).all() and np.any(at)}
    places = np.array(list(known.values()), float).reshape(-1, 3)
    if len(np.unique(places, axis=0)) < max(len(places), 4):
        return {}
    places = places - places.mean(axis=0)
    extents = np.linalg.svd(places, compute_uv=False)
    if extents[-1] < 0.05 * extents[0]:  # a flat layout
        return {}
    places /= extents[0]
    terms = np.column_stack([2 * places, np.ones(len(places))])
    places -= np.linalg.lstsq(terms, (places**2).sum(axis=1))[0][:3]
    radii = np.linalg.norm(places, axis=1, keepdims=True)
    if radii.std() > _ROUND * radii.mean():
        return {}
    return dict(zip(known, map(tuple, (places / radii).round(_DIGITS).tolist()), strict=True))


def placed(channels: Sequence[str], own: Positions) -> Positions:
    """A file's `own` positions, or those of the names if these place more of the channels."""
    found = []
    for known in (own, standard_positions()):
        spelt = {name.casefold(): at for name, at in known.items()}
        found.append({name: spelt[key] for name in channels if (key := name.casefold()) in spelt})
    return max(found, key=len)


def info_of(positions: Positions, sfreq: float = 1.0) -> Any:
    """MNE's description of these channels, on a head of the usual size."""
    import mne

    points = {name: 0.095 * np.array(at) for name, at in positions.items()}
    montage = mne.channels.make_dig_montage(points, coord_frame="head")
    return mne.create_info(list(points), sfreq, "eeg").set_montage(montage, verbose="error")
