"""Test every feature of a store: from segments to a Dataset of effects and p-values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from eegrec.analyses.arrays import Integers
from eegrec.analyses.choice import chosen
from eegrec.analyses.statistics import corrections
from eegrec.analyses.statistics.design import Design, design_of
from eegrec.analyses.statistics.effects import effect_sizes
from eegrec.analyses.statistics.linear_model import Fit, fit_all
from eegrec.analyses.statistics.neighbours import PAIR, neighbours, originals
from eegrec.analyses.statistics.options import LEVEL, STATISTICS, Statistics
from eegrec.analyses.statistics.persons import person_means
from eegrec.analyses.statistics.reliability import icc
from eegrec.analyses.statistics.shuffles import CHECKS, Shuffles
from eegrec.analyses.statistics.subjects import Means, subject_means
from eegrec.analyses.traits import Roll
from eegrec.errors import InputError
from eegrec.messages import counted
from eegrec.settings import choose

_FIGURES = "effect", "effect_low", "effect_high", "statistic", "df_effect", "df", "n", "p"


class Sample(NamedTuple):
    grid: xr.DataArray  # the dimensions of the features, with their labels
    means: Means  # by person
    design: Design
    conditions: list[str]


class Tested(NamedTuple):
    """One feature set's tests, before their correction."""

    found: xr.Dataset
    original: Integers  # for each cell of the grid, the one that is tested in its place
    evidence: corrections.Evidence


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
    persons = roll.persons
    halves, sessions = (
        None if pairs is None else person_means(pairs, persons, 1)
        for pairs in (means.halves, means.sessions)
    )
    means = Means(person_means(means.whole, persons), halves, sessions, means.retest)
    return Sample(grid, means, design_of(roll, options, prefix), roll.conditions)


def tests_of(sample: Sample, options: Statistics, alone: bool) -> Tested:
    """Test each feature, and shuffle. `alone` says that no other set shares the correction."""
    grid, means, design, _ = sample
    original, responses = originals(grid, means.whole), design.responses(means.whole)
    responses[..., original != np.arange(grid.size)] = np.nan
    sizes = np.fmax.reduce(np.abs(means.whole), axis=(0, 1))
    if not (fits := list(fit_all(design, responses, sizes))):
        raise InputError("no feature varies among enough subjects; choose other measures")
    found, kinds = _observed(design, fits, grid.size), _shuffles(design, options, alone)
    p, count, notes = found["p"], kinds[0].total, list(design.notes)
    found["p_corrected"] = p
    if options.correction == "max":
        evidence = corrections.least_tails(fits, p, kinds)
    elif options.correction == "cluster":
        links = neighbours(grid, original)
        evidence, found["cluster"] = corrections.cluster_masses(fits, p, kinds, links)
    else:
        idle = not count or (alone and np.nanmin(corrections.false_discovery_rates(p)) > LEVEL)
        evidence, count = corrections.tail_counts(fits, p, [] if idle else kinds), 0
    if 0 < (distinct := min(count, 2 ** (len(responses) - 1) - 1)) < 1 / LEVEL - 1:
        notes.append(
            f"{counted(distinct, 'shuffle')} allow no corrected p under {1 / (distinct + 1):.2g}; "
            f"add {'subjects' if distinct < options.permutations else 'permutations'}"
        )
    for name, pairs in (("split_half", means.halves), ("test_retest", means.sessions)):
        if pairs is not None:
            found[name] = icc(pairs[:, design.used], of_mean=name == "split_half")
    attrs = {
        "contrast": design.contrast,
        "effect": design.effect,
        "statistic": "t" if design.signed else "F",
        "df_tested": fits[0].classical_df[0],
        "covariates": design.covariates,
        "correction": options.correction,
        "permutations": count,
        "n_subjects": len(responses),
        "n_tests": int(np.isfinite(p).sum()),
        "retest": means.retest,
        "notes": notes,
    }
    variables = {k: (grid.dims, each[original].reshape(grid.shape)) for k, each in found.items()}
    return Tested(xr.Dataset(variables, grid.coords, attrs), original, evidence)


def corrected(sets: Sequence[Tested], correction: str) -> list[xr.Dataset]:
    """Give each set's tests, with p-values that are corrected over all the sets."""
    evidence, notes = [each.evidence for each in sets], []
    if correction == "max":
        values = corrections.by_maximum(evidence)
    elif correction == "cluster":
        values = corrections.by_clusters(evidence)
    else:
        values, overruled = corrections.by_false_discoveries(evidence)
        if overruled:
            notes.append("shuffles often give findings as clear as these, so none is significant")
    return [
        found.assign(
            p_corrected=found.p.copy(data=p[original].reshape(found.p.shape))
        ).assign_attrs(n_significant=int(np.sum(p <= LEVEL)), notes=found.attrs["notes"] + notes)
        for (found, original, _), p in zip(sets, values, strict=True)
    ]


def _shuffles(design: Design, options: Statistics, alone: bool) -> list[Shuffles]:
    """The kinds of shuffles that the tests must pass.

    Sets may differ in who has values, so several are shuffled among all persons of the run.
    """
    used = design.used[design.used] if alone else design.used
    wanted = options.permutations
    if wanted and options.correction == "fdr":
        wanted = CHECKS
    flips = Shuffles(used, True, wanted, options.seed)
    if not design.trait:
        return [flips]
    return [flips._replace(flips=False), flips._replace(checking=True)]


def _observed(design: Design, fits: list[Fit], count: int) -> dict[str, Any]:
    figures = np.full((len(_FIGURES), count), np.nan)
    for fit in fits:
        subjects = np.full(len(fit.columns), len(fit.responses))
        effects = effect_sizes(design, fit)
        figures[:, fit.columns] = [*effects, fit.statistic, *fit.df, subjects, fit.p]
    found = dict(zip(_FIGURES, figures, strict=True))
    if design.signed:
        del found["df_effect"]
    return found
