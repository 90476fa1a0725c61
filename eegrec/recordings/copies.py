"""Find recordings that hold the same samples, whatever their formats, headers and channel orders.

A sketch is a few short windows of a recording, each four times as far from its start as the last.
Two recordings are compared in the last window that both have, which lies beyond any calibration
signal that their starts may share. So a copy that was cut short is found, but not one that starts
later.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.recordings.recording import Recording, Signal

_WINDOW = 128  # samples
_FEWEST = 32
_ALIKE = 0.998  # a correlation that rounding to half a microvolt still leaves
_ROWS = 512  # compared with all others at once

Glimpse = tuple[NDArray[np.float16], float]  # two shapes of unit length; the amplitude's logarithm
Sketch = list[Glimpse | None]


def sketch(recording: Recording) -> Sketch:
    total = sum(stretch.length for stretch in recording.contents.stretches)
    size, start, windows = min(total, _WINDOW), 0, []
    while start + size <= total and size >= _FEWEST:
        windows.append(_glimpse(_window(recording, start, size)))
        start = max(4 * start, _WINDOW)
    return windows


def _window(recording: Recording, start: int, size: int) -> Signal:
    """Counted through the stretches."""
    parts = []
    for first, length, _ in recording.contents.stretches:
        if (begin := max(start, 0)) < (end := min(start + size, length)):
            parts.append(recording.load(first + begin, first + end))
        if (start := start - length) + size <= 0:
            break
    return np.hstack(parts)


def _glimpse(window: Signal) -> Glimpse | None:
    """The sizes of the values, and of their steps, summed over the channels; None if flat."""
    window = window[np.isfinite(window).all(axis=1)]
    sizes = np.abs(window - window.mean(axis=1, keepdims=True)).sum(axis=0)[1:]
    shapes = np.array([sizes, np.abs(np.diff(window)).sum(axis=0)])
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(centred, axis=1, keepdims=True)
    if not (norms > 1e-6 * shapes.mean()).all():
        return None
    shape = np.pad(centred / norms, ((0, 0), (0, _WINDOW - centred.shape[1])))
    return shape.astype(np.float16), float(np.log10(sizes.mean()))


def copies(sketches: Mapping[str, Sketch]) -> list[list[str]]:
    """The groups of names whose samples are the same."""
    names, pairs = list(sketches), [np.empty((2, 0), int)]
    tops = np.array([max((k for k, g in enumerate(s) if g), default=-1) for s in sketches.values()])
    for level in np.unique(tops[tops >= 0]):
        having = {
            k: s[level] for k, s in enumerate(sketches.values()) if len(s) > level and s[level]
        }
        places = np.array(list(having))
        pairs += [places[found] for found in _alike(list(having.values()), tops[places] == level)]
    first, second = np.hstack(pairs)
    if not (first != second).any():
        return []
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(names) or 1,) * 2)
    groups = defaultdict(list)
    for name, group in zip(names, connected_components(links, directed=False)[1], strict=False):
        groups[group].append(name)
    return [group for group in groups.values() if len(group) > 1]


def _alike(glimpses: list[Any], asked: NDArray[np.bool_]) -> list[NDArray[np.int64]]:
    """Pairs of indices, of which the first is `asked` about. Units may differ by thousands."""
    values, steps = np.array([shapes for shapes, _ in glimpses], np.float32).swapaxes(0, 1)
    sizes, found = np.array([size for _, size in glimpses]), []
    for rows in np.array_split(np.flatnonzero(asked), asked.sum() // _ROWS + 1):
        a, b = np.nonzero(steps[rows] @ steps.T > _ALIKE)
        same = (values[rows[a]] * values[b]).sum(axis=1) > _ALIKE
        same &= np.abs((sizes[rows[a]] - sizes[b] + 1.5) % 3 - 1.5) < 0.005
        found.append(np.array([rows[a][same], b[same]]))
    return found
