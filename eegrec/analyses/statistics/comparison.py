"""Test every feature of a store: from segments to a Dataset of effects and p-values."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from eegrec.analyses.arrays import Floats
from eegrec.analyses.choice import chosen
from eegrec.analyses.statistics import corrections
from eegrec.analyses.statistics.design import Design, design_of
from eegrec.analyses.statistics.effects import effect_sizes
from eegrec.analyses.statistics.linear_model import Fit, Shuffles, fit_all
from eegrec.analyses.statistics.neighbours import PAIR, neighbours, originals
from eegrec.analyses.statistics.options import LEVEL, STATISTICS, Statistics
from eegrec.analyses.statistics.reliability import icc
from eegrec.analyses.statistics.subjects import Means, subject_means
from eegrec.analyses.traits import Roll
from eegrec.errors import InputError
from eegrec.messages import counted
from eegrec.settings import choose

_FIGURES = "effect", "effect_low", "effect_high", "statistic", "df", "n", "p"


class Sample(NamedTuple):
    grid: xr.DataArray  # the dimensions of the features, with their labels
    means: Means
    design: Design
    conditions: list[str]


def apart_from_results(features: xr.DataArray) -> xr.DataArray:
    """A dimension that is named like a result, as `statistic` is, gains the prefix feature_."""
    taken = {*_FIGURES, "p_corrected", "cluster", "split_half", "test_retest"}
    return features.rename({dim: f"feature_{dim}" for dim in features.dims if dim in taken})


def chosen_conditions(options: Statistics, present: list[str]) -> list[str]:
    names = (choose(name, present, "condition") for name in options.conditions or present)
    return list(dict.fromkeys(names))


def sample_of(store: xr.Dataset, name: str, options: Statistics, prefix: str = "") -> Sample:
    """Of the feature set with this name."""
    features = chosen(store, options.measures.get(name), options.channels, STATISTICS)
    features = apart_from_results(features)
    if options.channels and PAIR[1] in features.dims:
        features = features.sel({PAIR[1]: features.channel.values})
    if options.conditions:
        present = store.condition.values.tolist()
        features = features.sel(condition=chosen_conditions(options, present))
    means = subject_means(features)
    has = np.isfinite(means.whole).sum(axis=2) > 0
    if not has.any():
        raise InputError("no subject has any value; see the statuses of the features")
    if not (met := has.any(axis=0)).all():
        features, has = features[:, met], has[:, met]
        means = subject_means(features)
    coords = {dim: features[dim].values for dim in features.dims[3:]}
    grid = xr.DataArray(np.zeros(features.shape[3:]), coords, features.dims[3:])
    roll = Roll.of_store(features, has)
    return Sample(grid, means, design_of(roll, options, prefix), roll.conditions)


def compare_sample(sample: Sample, options: Statistics) -> xr.Dataset:
    grid, means, design, _ = sample
    original, responses = originals(grid, means.whole), design.responses(means.whole)
    responses[..., original != np.arange(grid.size)] = np.nan
    sizes = np.fmax.reduce(np.abs(means.whole), axis=(0, 1))
    if not (fits := list(fit_all(design, responses, sizes))):
        raise InputError("no feature varies among enough subjects; choose other measures")
    roots, found = _observed(design, fits, grid.size)
    shuffles = Shuffles(len(responses), not design.trait, options.permutations, options.seed)
    notes = list(design.notes)
    if options.correction == "max":
        found["p_corrected"] = corrections.by_maximum(fits, roots, shuffles)
    elif options.correction == "fdr":
        found["p_corrected"], overruled = corrections.by_false_discoveries(
            fits, found["p"], shuffles
        )
        notes += [
            "shuffles often give findings as clear as these, so none is significant"
        ] * overruled
    else:
        links = neighbours(grid, original)
        found["p_corrected"], found["cluster"] = corrections.by_clusters(
            fits, roots, shuffles, links
        )
    for name, pairs in (("split_half", means.halves), ("test_retest", means.sessions)):
        if pairs is not None:
            found[name] = icc(pairs[:, design.used], of_mean=name == "split_half")
    count = 0 if options.correction == "fdr" else shuffles.total
    unreachable = (
        f"{counted(count, 'shuffle')} allow no corrected p under {1 / (count + 1):.2g}; add "
        + ("subjects" if shuffles.exact else "permutations")
    )
    attrs = {
        "contrast": design.contrast,
        "effect": design.effect,
        "statistic": "t" if design.signed else "F",
        "df_tested": fits[0].df[0],
        "covariates": design.covariates,
        "correction": options.correction,
        "permutations": count,
        "n_subjects": len(responses),
        "n_tests": int(np.isfinite(roots).sum()),
        "n_significant": int(np.sum(found["p_corrected"] <= LEVEL)),
        "retest": means.retest,
        "notes": notes + [unreachable] * (0 < count < 1 / LEVEL - 1),
    }
    variables = {k: (grid.dims, each[original].reshape(grid.shape)) for k, each in found.items()}
    return xr.Dataset(variables, grid.coords, attrs)


def _observed(design: Design, fits: list[Fit], count: int) -> tuple[Floats, dict[str, Any]]:
    roots, figures = np.full(count, np.nan), np.full((len(_FIGURES), count), np.nan)
    for fit in fits:
        own, statistic = fit.observed()
        sizes = [np.full(len(own), size) for size in (fit.df[1], len(fit.basis))]
        effects = effect_sizes(design, fit, own, statistic)
        roots[fit.columns] = own
        figures[:, fit.columns] = [*effects, statistic, *sizes, fit.p(own)]
    return roots, dict(zip(_FIGURES, figures, strict=True))
