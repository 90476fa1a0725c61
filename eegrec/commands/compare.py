"""`eegrec.compare`: a recipe's `[statistics]`, on any features and in this process."""

import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.analyses.labelled import ROWS, as_array, as_store
from eegrec.analyses.statistics.comparison import apart_from_results, corrected, sample_of, tests_of
from eegrec.analyses.statistics.neighbours import check_neighbours
from eegrec.analyses.statistics.options import Statistics
from eegrec.analyses.traits import trait_name, traits_of
from eegrec.errors import InputError
from eegrec.features.recorded import segment_counts
from eegrec.messages import listing
from eegrec.store.ragged import pick, places

_UNLIKE = 1.1  # the ratio between typical durations


def compare(
    features: xr.DataArray,
    by: str | Sequence[str],
    *,
    covariates: str | Sequence[str] = (),
    correction: str = "max",
    permutations: int = 9999,
    seed: int = 0,
) -> xr.Dataset:
    """Test where features differ between groups or conditions, or follow a number.

    The subject is the unit: its segments are averaged first. So are subjects who share a value of
    the coordinate `person`. No test assumes equal spread. Whoever is left out is a warning.

    Parameters
    ----------
    features
        As in `validate`.
    by
        "condition", a trait, or a list of both, which tests whether the change between the
        conditions depends on the trait.
    covariates
        Traits to adjust for.
    correction
        For the number of features: "max", "cluster" or "fdr".
    permutations, seed
        The shuffles behind the corrections.

    Returns
    -------
    Along the features' dimensions: the `effect` with its 95 % interval from `effect_low` to
    `effect_high`, the `statistic` (t or F) with its `df`, `n`, `p` and `p_corrected`. An F also has
    its first degrees of freedom, `df_effect`. Where the data allow, there are the reliabilities
    `split_half` and `test_retest`. The attributes name the effect and its direction.
    """
    options = Statistics.of_arguments(
        by=by, covariates=covariates, correction=correction, permutations=permutations, seed=seed
    )
    array = apart_from_results(as_array(features))
    store = as_store(array)
    if twice := [k for k, count in Counter(store.subject.values.tolist()).items() if count > 1]:
        raise InputError(
            f"features: the subjects {listing(twice)} stand twice; lay each one's recordings along "
            "segment or condition"
        )
    _check_durations(store, options)
    notes = []
    if options.correction == "cluster":
        notes = check_neighbours(store.channel.values.tolist(), array.dims, "correction")
    tested = tests_of(sample_of(store, "", options), options, alone=True)
    [found] = corrected([tested], options.correction)
    for note in notes + found.attrs["notes"]:
        warnings.warn(note, stacklevel=2)
    return _labelled_like(found, array)


def _check_durations(store: xr.Dataset, options: Statistics) -> None:
    """Refuse groups whose segments differ in length, on which most measures depend."""
    at = places(segment_counts(store.features))
    seconds = pd.Series(pick(store.duration, at)).dropna()
    for name in options.by if len(seconds) else ():
        name = trait_name(name, traits_of(store), "by", or_condition=True)
        labels = np.array(store[name].values.tolist())
        groups = labels[at[ROWS.index(store[name].dims[0])][seconds.index]]
        usual = seconds.groupby(groups).median().drop("", errors="ignore")
        is_quantity = labels.dtype.kind == "f" and len(usual) > 2
        if not is_quantity and usual.max() > _UNLIKE * usual.min():
            lengths = listing(f"{group}: {each:.4g} s" for group, each in usual.items())
            raise InputError(
                f"features: the duration of the segments differs by {name} ({lengths}), which "
                "would pass for an effect; compute the features from segments of one length"
            )


def _labelled_like(found: xr.Dataset, array: xr.DataArray) -> xr.Dataset:
    """With the user's own dimensions and coordinates, in their order."""
    dims = [dim for dim in array.dims if dim not in ROWS]
    stored = sorted(dims, key=lambda dim: dim != "channel")
    shape = [array.sizes[dim] for dim in stored]
    variables = {name: (stored, each.values.reshape(shape)) for name, each in found.items()}
    unwanted = [k for k, c in array.coords.items() if set(c.dims) & {*ROWS} or k in variables]
    coords = array.drop_vars(unwanted).coords
    return xr.Dataset(variables, coords, found.attrs).transpose(*dims)
