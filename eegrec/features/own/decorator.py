"""`eegrec.feature`: a function of one series becomes a labelled, lazy feature function."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any

import xarray as xr

from eegrec.errors import InputError
from eegrec.features.lazy import apply
from eegrec.features.own.code_digest import code_digest
from eegrec.features.own.family import Feature
from eegrec.features.segments import Segments
from eegrec.messages import listing
from eegrec.settings import as_list, plain

# An option lies beside these in a store's settings.
_TAKEN = {"family", "measures", "sfreq", "algorithm", "whole", *Segments.model_fields}
_TAKEN -= {"length", "step"}

Decorator = Callable[[Callable[..., Any]], Callable[..., xr.DataArray]]


def feature(measures: Sequence[str]) -> Decorator:
    """Make a feature of `function(x, sfreq, **options)`, for Python and for recipes.

    The function gets one series in volts, which is finite and not constant, and its sampling rate.
    It returns one number for each of the `measures`, with NaN where it has none. The decorated
    function takes what `rqa` takes as `x`, with `sfreq` if `x` does not carry it, and the options.
    Its result is labelled, and lazy if `x` is.

    In a run that is given it as a plug-in, its name is a `family`, and its options are keys.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> @eegrec.feature(measures=["length"])
    ... def line_length(x, sfreq, *, step=1):
    ...     return [np.abs(x[step:] - x[:-step]).mean()]
    >>> line_length(np.arange(100), step=2).sel(measure="length").item()
    2.0
    """
    names = as_list(plain(measures))
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError('name the measures, as in @eegrec.feature(measures=["length"])')
    if len({name.casefold() for name in names}) < len(names):
        raise InputError(f"two of the measures {listing(names)} have one name; rename one")

    def decorate(function: Callable[..., Any]) -> Callable[..., xr.DataArray]:
        own = _feature(function, names)

        @wraps(function, updated=())
        def mapped(x: Any, sfreq: float | None = None, **options: Any) -> xr.DataArray:
            return apply(replace(own, digest=code_digest(function)).with_options(options), x, sfreq)

        mapped.eegrec_feature = own  # type: ignore[attr-defined]
        return mapped

    return decorate


def feature_of(value: Any) -> Feature | None:
    """What the decorator made of a function, if `value` is its result."""
    return getattr(value, "eegrec_feature", None) if inspect.isfunction(value) else None


def _feature(function: Callable[..., Any], measures: list[str]) -> Feature:
    if not (name := getattr(function, "__name__", "")).isidentifier():
        raise InputError(f"{function!r} has no name for a recipe to use; define it with def")
    signature = inspect.signature(function)
    try:
        given = signature.bind_partial("x", "sfreq").arguments
    except TypeError:
        raise InputError(
            f"{name} must begin with the series and the rate: {name}(x, sfreq)"
        ) from None
    rest = [each for each in signature.parameters.values() if each.name not in given]
    named = [each for each in rest if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    defaults = {each.name: each.default for each in named}
    if taken := _TAKEN & defaults.keys():
        raise InputError(f"{name}: eegrec itself uses {listing(sorted(taken))}; rename that option")
    takes_any = any(each.kind is each.VAR_KEYWORD for each in rest)
    return Feature(name, measures, defaults, takes_any, function)
