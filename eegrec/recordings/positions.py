"""Where electrodes lie: as directions from the middle of the head, to the right, front and top."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

Point = tuple[float, ...]
Positions = dict[str, Point]  # by channel

_ROUND = 0.2  # of the radius: how far electrodes may typically lie from a sphere
_DIGITS = 6  # so that a fingerprint does not depend on the processor
_ASKEW = 25  # degrees by which the axes of two right descriptions of a head may differ
_ASTRAY = 45  # degrees from the place of its name, beyond which an electrode is not believed

# MNE's montage lacks these. The ears and mastoids are those of its Colin27 head, turned onto that
# montage. The others are estimates, from their neighbours.
_LEFT_AND_RIGHT = {
    ("A1", "A2"): (0.7875, -0.0495, -0.6143),
    ("M1", "M2"): (0.764, -0.2255, -0.6045),
    ("T1", "T2"): (0.8829, 0.3134, -0.3497),  # a quarter of the way from FT9 to FT7
    ("O9", "O10"): (0.2703, -0.8978, -0.3478),  # as I1 and I2
    ("Cb1", "Cb2"): (0.379, -0.8528, -0.3593),  # as POO9 and POO10
}


@cache
def standard_montage() -> Any:
    import mne

    names = mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(next(n for n in names if n.endswith("_1005")))


@cache
def standard_positions() -> Positions:
    """Give the positions of the 10-05 system, and of the older names that it lacks."""
    import mne

    montage = mne.channels.transform_to_head(standard_montage())
    older: Positions = {"Nz": (0.0, 0.9, -0.4359)}
    for (left, right), (x, y, z) in _LEFT_AND_RIGHT.items():
        older |= {left: (-x, y, z), right: (x, y, z)}
    return directions(montage.get_positions()["ch_pos"]) | older


def _of_names(channels: Collection[str]) -> Positions:
    """Place the channels that have a standard name, but not in a row that is merely numbered.

    C3 is no position beside C13, as on BioSemi's caps, and A1 is no ear beside A3.
    """
    names = " ".join(channels).casefold()
    counted = set(re.findall(r"(?<!\S)([a-z]+)(?:1[3-9]|[2-9]\d)(?!\S)", names))
    third = re.findall(r"(?<!\S)(a|m|t|cb)3(?!\S)", names)
    spelt = {
        key: at
        for name, at in standard_positions().items()
        if (key := name.casefold()).rstrip("0123456789") not in counted
        and not (key[:-1] in third and key[-1] in "12")
    }
    return {name: spelt[key] for name in channels if (key := name.casefold()) in spelt}


def turned_onto_names(own: Positions) -> Positions:
    """Hold a file's positions against its 10-05 names, since files differ in their axes.

    They stay as they are if they agree, and are else turned or mirrored until they do. Those that
    still lie far from their names are left out.
    """
    named = _of_names(own)
    if len(named) < 3:
        return own
    given, usual = (np.array([each[name] for name in named]) for each in (own, named))
    left, sizes, right = np.linalg.svd(given.T @ usual)
    if sizes[2] < 0.01 * sizes[0]:  # names along one arc do not show a mirror
        left[:, 2] *= np.sign(np.linalg.det(left @ right))
    turn = left @ right
    if np.trace(turn) > 1 + 2 * np.cos(np.radians(_ASKEW)):
        turn = np.eye(3)
    near = (given @ turn * usual).sum(axis=1) > np.cos(np.radians(_ASTRAY))
    if near.mean() < 0.75:
        return {}
    astray = {name for name, is_near in zip(named, near, strict=True) if not is_near}
    points = (np.array(list(own.values())) @ turn).round(_DIGITS).tolist()
    return {
        name: own[name] if np.trace(turn) == 3 else tuple(at)
        for name, at in zip(own, points, strict=True)
        if name not in astray
    }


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
    spelt = {name.casefold(): at for name, at in own.items()}
    given = {name: spelt[key] for name in channels if (key := name.casefold()) in spelt}
    return max(given, _of_names(channels), key=len)


def info_of(positions: Positions, sfreq: float = 1.0) -> Any:
    """MNE's description of these channels, on a head of the usual size."""
    import mne

    points = {name: 0.095 * np.array(at) for name, at in positions.items()}
    montage = mne.channels.make_dig_montage(points, coord_frame="head")
    return mne.create_info(list(points), sfreq, "eeg").set_montage(montage, verbose="error")
