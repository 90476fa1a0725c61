"""The bag of waves: how often each waveform is the nearest to a window of a segment."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.waveforms.learning.counts import count_waves, split
from eegrec.analyses.waveforms.learning.kmeans import ShiftInvariantKMeans
from eegrec.errors import InputError
from eegrec.settings import check_whole


class BagOfWaves(TransformerMixin, BaseEstimator):
    """Learns a codebook for each class, and describes a segment by its counts in all of them.

    `X` is (segment, time), or (segment, class, time) if each class's codebook has a signal of its
    own, such as the output of its spatial filter. Without `y` there is one codebook.

    Parameters
    ----------
    n_clusters, length, init, n_init, random_state
        Of each `ShiftInvariantKMeans`.
    window
        Segments are cut into windows of this many samples; by default each is one window.

    Attributes
    ----------
    classes_, codebooks_
        The classes in sorted order, and their waveforms as (class, n_clusters, length).

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> X = np.random.default_rng(0).normal(size=(6, 1000))
    >>> counts = eegrec.BagOfWaves(4, 20, window=100).fit_transform(X, [0, 1] * 3)
    >>> counts.shape, counts.sum(axis=1).tolist()
    ((6, 8), [20.0, 20.0, 20.0, 20.0, 20.0, 20.0])
    """

    def __init__(
        self,
        n_clusters: int = 8,
        length: int | None = None,
        *,
        window: int | None = None,
        init: str = "k-means++",
        n_init: int = 3,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.length = length
        self.window = window
        self.init = init
        self.n_init = n_init
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        if y is None:
            X = validate_data(self, X, allow_nd=True)
            y = np.zeros(len(X), int)
        else:
            X, y = validate_data(self, X, y, allow_nd=True)
        self.classes_, y = np.unique(y, return_inverse=True)
        self.window_ = X.shape[-1] if self.window is None else check_whole(self.window, "window")
        options = {key: value for key, value in self.get_params().items() if key != "window"}
        own = (self._windows(X[y == k], k)[0] for k in range(len(self.classes_)))
        self.codebooks_ = np.array(
            [ShiftInvariantKMeans(**options).fit(windows).cluster_centers_ for windows in own]
        )
        return self

    def transform(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, allow_nd=True, reset=False)
        return np.hstack(
            [count_waves(*self._windows(X, k), book) for k, book in enumerate(self.codebooks_)]
        )

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        check_is_fitted(self)
        places = range(self.codebooks_.shape[1])
        return np.array([f"{name} {k}" for name in self.classes_ for k in places], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _windows(self, X: NDArray[Any], book: int) -> tuple[NDArray[Any], Integers]:
        if X.ndim > 2 and X.shape[1:-1] != self.classes_.shape:
            raise InputError(
                f"X has {X.shape[1:-1]} signals a segment; give one, or one for each of the "
                f"{len(self.classes_)} classes"
            )
        if X.shape[-1] < self.window_:
            raise InputError(f"window={self.window_} exceeds the segments; shorten it")
        windows = split(X if X.ndim == 2 else X[:, book], self.window_)
        return windows.reshape(-1, self.window_), np.arange(len(X)).repeat(windows.shape[1])
