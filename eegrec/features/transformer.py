"""Any feature function as a scikit-learn transformer."""

from collections.abc import Callable
from itertools import product
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from eegrec.errors import InputError
from eegrec.features.inputs import warn_if_time_first
from eegrec.features.passband import read_mne
from eegrec.messages import listing
from eegrec.recordings.labelled import is_mne


class FeatureTransformer(TransformerMixin, BaseEstimator):
    """Turns each sample of `X` into one flat row of `function(X, **options)`.

    `X` is an array of (sample, time) or (sample, channel, time), a DataArray whose first dimension
    holds the samples, or MNE Epochs. Each option is a parameter that a search can set. Nothing is
    learned from the values. Undefined features are NaN, so put an imputer after it.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> X = np.random.default_rng(0).normal(size=(6, 2, 400))
    >>> step = eegrec.FeatureTransformer(eegrec.band_power, sfreq=100)
    >>> step.fit_transform(X).shape, step.get_feature_names_out()[:2].tolist()
    ((6, 10), ['0 delta', '0 theta'])
    """

    def __init__(self, function: Callable[..., xr.DataArray], **options: Any) -> None:
        self.function = function
        self._options = options

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {"function": self.function, **self._options}

    def set_params(self, **params: Any) -> Self:
        self.function = params.pop("function", self.function)
        self._options = {**self._options, **params}
        return self

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the layout of `X`, and check the options on its first sample."""
        signal = self._signal(X, reset=True)
        self.channels_ = signal.channel.values.tolist() if "channel" in signal.indexes else None
        first = self._features(signal[:1])
        labels = product(*(first[dim].values.tolist() for dim in first.dims[1:]))
        self.feature_names_out_ = np.array([" ".join(map(str, each)) for each in labels], object)
        return self

    def transform(self, X: Any) -> NDArray[np.float64]:
        check_is_fitted(self)
        values = self._features(self._signal(X, reset=False)).values
        if values[0].size != len(self.feature_names_out_):
            raise InputError("X gives other features than in fit; give it the same length and rate")
        return values.reshape(len(values), -1)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        check_is_fitted(self)
        return self.feature_names_out_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags

    def _features(self, signal: xr.DataArray) -> xr.DataArray:
        return self.function(signal, **self._options).transpose(signal.dims[0], ...)

    def _signal(self, X: Any, reset: bool) -> xr.DataArray:
        X = read_mne(X) if is_mne(X) else X
        if not isinstance(X, xr.DataArray):
            X = validate_data(self, X, reset=reset, allow_nd=True, ensure_all_finite="allow-nan")
            if X.ndim > 3:
                raise InputError(f"X has the shape {X.shape}; give (sample, channel, time)")
            warn_if_time_first(X.shape if X.ndim == 3 else ())
            return xr.DataArray(X, dims=["sample", *["channel", "time"][3 - X.ndim :]])
        if X.dims[0] in ("channel", "time"):
            raise InputError(f"X has the dimensions {X.dims}; put one of samples or epochs first")
        if reset:
            self.n_features_in_ = X.shape[1]
        elif self.channels_ and "channel" in X.indexes:  # matched by name, never by position
            if lacking := [name for name in self.channels_ if name not in X.indexes["channel"]]:
                raise InputError(f"X lacks {listing(lacking)}, which it had in fit; add them")
            X = X.sel(channel=self.channels_)
        return X
