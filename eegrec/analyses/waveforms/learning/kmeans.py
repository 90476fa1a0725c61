"""Shift-invariant spherical k-means (Mendoza-Cardenas and Brockmeier 2021)."""

from typing import Any, Self

import dask
import dask.array as da
import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.waveforms.learning.assignment import Matcher, Matches, match
from eegrec.errors import InputError
from eegrec.messages import counted
from eegrec.settings import check_whole, choose

STARTS = ("energy", "k-means++")
_USUAL_LENGTH = 60
_CANDIDATES = 4096  # windows that k-means++ and recentring look at
_TYPES = [np.float64, np.float32]


class ShiftInvariantKMeans(ClusterMixin, BaseEstimator):
    """Finds waveforms that recur in windows, at any shift and any positive scale.

    A window goes to the centroid and the shift with the least cosine distance, and a centroid is
    the mean of its aligned pieces. `X` is (window, time); a Dask array is read chunk by chunk in
    each iteration, and may be larger than memory. A window of zeros has the label 0, the shift 0
    and the distance 1, and shapes no centroid.

    Parameters
    ----------
    n_clusters
        The number of waveforms; at most that of the windows that are not all zeros.
    length
        Of a waveform, in samples. By default 60, or the whole window if that is shorter.
    init
        Each start is a window's piece of highest energy. "energy" draws the windows evenly, and
        "k-means++" by their distance from the starts so far.
    n_init
        The number of runs; the one with the least `inertia_` is kept.
    max_iter, tol
        A run ends after this many updates, or once one lowers the inertia by under this share.
    random_state
        As in scikit-learn.

    Attributes
    ----------
    cluster_centers_
        (n_clusters, length), in the unit of `X`.
    labels_, shifts_
        Each window's centroid, and the first sample of its matching piece.
    inertia_, n_iter_
        The sum of the cosine distances, and the number of updates.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> X = np.zeros((3, 12))
    >>> for row, shift in enumerate([0, 4, 7]):
    ...     X[row, shift : shift + 3] = [3, -6, 9]
    >>> model = eegrec.ShiftInvariantKMeans(n_clusters=1, length=3).fit(X)
    >>> model.cluster_centers_.tolist(), model.shifts_.tolist()
    ([[3.0, -6.0, 9.0]], [0, 4, 7])
    """

    def __init__(
        self,
        n_clusters: int = 8,
        length: int | None = None,
        *,
        init: str = "k-means++",
        n_init: int = 3,
        max_iter: int = 100,
        tol: float = 1e-4,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.length = length
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        for name in ("n_clusters", "n_init", "max_iter"):
            check_whole(getattr(self, name), name)
        if not self.tol >= 0:
            raise InputError(f"tol must be 0 or more, not {self.tol!r}")
        init, windows = choose(self.init, STARTS, "init"), self._windows(X, reset=True)
        size, live = self.n_features_in_, np.flatnonzero(windows.live())
        length = min(_USUAL_LENGTH, size) if self.length is None else self.length
        if check_whole(length, "length") > size:
            raise InputError(
                f"length={length} exceeds the windows (n_features={size}); shorten the waveforms"
            )
        if len(live) < self.n_clusters:
            raise InputError(
                f"n_clusters={self.n_clusters} exceeds the windows that are not all zeros "
                f"(n_samples={len(live)}); ask for {counted(len(live), 'cluster')} or fewer"
            )
        random = check_random_state(self.random_state)
        starts = (self._start(windows, live, length, init, random) for _ in range(self.n_init))
        runs = (self._recentred(windows, live, self._run(windows, live, each)) for each in starts)
        best = min(runs, key=lambda run: run[1].distances.sum())
        self.cluster_centers_, (self.labels_, self.shifts_, distances), self.n_iter_ = best
        self.inertia_ = float(distances.sum())
        return self

    def match(self, X: Any) -> Matches:
        """The `labels`, `shifts` and cosine `distances` of these windows, of any length."""
        check_is_fitted(self)
        X = _unwrapped(X)
        return self._match(_OnDemand(X) if isinstance(X, da.Array) else _InMemory(X))

    def predict(self, X: Any) -> Integers:
        check_is_fitted(self)
        return self._match(self._windows(X, reset=False)).labels

    def score(self, X: Any, y: Any = None) -> float:
        """Minus the sum of the cosine distances."""
        check_is_fitted(self)
        return -float(self._match(self._windows(X, reset=False)).distances.sum())

    def _match(self, windows: "_Windows") -> Matches:
        if windows.array.shape[1] < (length := self.cluster_centers_.shape[1]):
            raise InputError(f"the windows are shorter than the waveforms; give {length} samples")
        return windows.step(self.cluster_centers_)[0]

    def _windows(self, X: Any, reset: bool) -> "_Windows":
        X = _unwrapped(X)
        if not isinstance(X, da.Array):
            return _InMemory(validate_data(self, X, reset=reset, dtype=_TYPES))
        windows = _OnDemand(X)
        validate_data(self, np.zeros((1, X.shape[1])), reset=reset)
        return windows

    def _start(
        self, windows: "_Windows", live: Integers, length: int, init: str, random: Any
    ) -> Floats:
        count = self.n_clusters if init == "energy" else max(_CANDIDATES, self.n_clusters)
        rows = windows.rows(random.choice(live, min(count, len(live)), replace=False))
        pieces = _strongest(rows, length)
        if init == "energy":
            return pieces
        picks, apart = [0], np.full(len(rows), np.inf)
        while len(picks) < self.n_clusters:
            apart = np.minimum(apart, match(rows, pieces[picks[-1:]]).distances + 1e-12)
            apart[picks] = 0
            picks.append(random.choice(len(rows), p=apart / apart.sum()))
        return pieces[picks]

    def _recentred(self, windows: "_Windows", live: Integers, run: "_Run") -> "_Run":
        """Go on from the strongest piece of each cluster's surroundings, if that does better.

        Updates cannot move a centroid sideways, so one that holds half a waveform would stay so.
        """
        centroids, matches, updates = run
        length, some = centroids.shape[1], live[:: len(live) // _CANDIDATES + 1]
        rows = np.pad(windows.rows(some), ((0, 0), (length, length)))
        around = np.take_along_axis(rows, matches.shifts[some, None] + np.arange(3 * length), 1)
        sums = np.pad(centroids, ((0, 0), (length, length)))
        np.add.at(sums, matches.labels[some], around)
        moved = _strongest(sums, length)
        if updates == self.max_iter or np.array_equal(moved, sums[:, length:-length]):
            return run
        other = self._run(windows, live, moved, updates)
        return other if other[1].distances.sum() < matches.distances.sum() else run

    def _run(
        self, windows: "_Windows", live: Integers, centroids: Floats, updates: int = 0
    ) -> "_Run":
        matches, sums = windows.step(centroids)
        gain = np.inf
        while updates < self.max_iter and gain > self.tol * matches.distances[live].sum():
            counts = np.bincount(matches.labels[live], minlength=len(sums))
            centroids = sums / np.maximum(counts, 1)[:, None]
            if len(empty := np.flatnonzero(~centroids.any(axis=1))):
                farthest = live[np.argsort(-matches.distances[live], kind="stable")[: len(empty)]]
                centroids[empty] = _strongest(windows.rows(farthest), sums.shape[1])
            before = matches.distances.sum()
            matches, sums = windows.step(centroids)
            updates, gain = updates + 1, before - matches.distances.sum()
        return centroids, matches, updates


def _unwrapped(X: Any) -> Any:
    return X.data if isinstance(getattr(X, "data", None), da.Array) else X


def _strongest(rows: NDArray[Any], length: int) -> Floats:
    scaled = rows / np.abs(rows).max(axis=1, keepdims=True).astype(float)
    energy = np.pad(np.cumsum(scaled**2, axis=1), ((0, 0), (1, 0)))
    starts = (energy[:, length:] - energy[:, :-length]).argmax(axis=1)
    return np.take_along_axis(rows, starts[:, None] + np.arange(length), 1).astype(float)


class _InMemory:
    def __init__(self, array: Any) -> None:
        self.array = check_array(array, dtype=_TYPES, order="C")
        self._matcher = Matcher(self.array)

    def live(self) -> NDArray[np.bool_]:
        return self.array.any(axis=1)

    def rows(self, indices: Integers) -> NDArray[Any]:
        return self.array[indices]

    def step(self, centroids: Floats) -> tuple[Matches, Floats]:
        """The matches, and the sum of each centroid's pieces."""
        from eegrec.kernels.signal.best_shifts import add_pieces

        matches, sums = self._matcher.match(centroids), np.zeros(centroids.shape)
        add_pieces(self.array, matches.labels, matches.shifts, sums)
        return matches, sums


class _OnDemand:
    """Keeps no bounds between steps: they would take a good part of the windows' own size."""

    def __init__(self, array: da.Array) -> None:
        if array.ndim != 2 or np.isnan(array.shape).any() or not array.size:
            raise InputError(f"X has the shape {array.shape}; give a known (window, time)")
        self.array = array if array.numblocks[1] == 1 else array.rechunk({0: "auto", 1: -1})

    def live(self) -> NDArray[np.bool_]:
        return self.array.any(axis=1).compute()

    def rows(self, indices: Integers) -> NDArray[Any]:
        return check_array(self.array[indices].compute(), dtype=_TYPES)

    def step(self, centroids: Floats) -> tuple[Matches, Floats]:
        blocks = zip(self.array.to_delayed().ravel(), self.array.chunks[0], strict=True)
        shared = dask.delayed(centroids)
        steps = dask.compute(*(dask.delayed(_assign)(b, shared) for b, size in blocks if size))
        columns = zip(*(matches for matches, _ in steps), strict=True)
        return Matches(*map(np.concatenate, columns)), np.sum([sums for _, sums in steps], axis=0)


def _assign(block: Any, centroids: Floats) -> tuple[Matches, Floats]:
    return _InMemory(block).step(centroids)


_Windows = _InMemory | _OnDemand
_Run = tuple[Floats, Matches, int]
