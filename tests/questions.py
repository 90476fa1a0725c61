"""A simulated cohort for each further question: is it significant, and is the truth covered?

Every trial takes the number of subjects, the size of the effect, and a random generator.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import eegrec
from eegrec.analyses.alarms.warning import Stretch, figures
from eegrec.analyses.analysis import Scored
from eegrec.analyses.labelled import as_store
from eegrec.analyses.models import procedure
from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.question import asked
from eegrec.analyses.residuals import error_summary
from eegrec.analyses.scores import by_recording, external_summary
from eegrec.analyses.statistics.comparison import corrected, sample_of, tests_of
from eegrec.analyses.statistics.options import Statistics
from eegrec.commands.predictions import external_validation
from tests.designs import Design, simulate

CHANNELS = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
QUICK = {"classifiers": ["svm"], "repeats": 3}


def groups(subjects, effect, random, shares=(0.5, 0.5)):
    return simulate(Design(shares), subjects, effect, random)[0]


def aged(x, random):
    """Age differs between the groups by one standard deviation, and drives every feature."""
    age = xr.DataArray(random.normal(50, 10, len(x)), dims="subject") + 10 * (x.group == "b")
    return x.assign_coords(age=age.variable) + age.variable / 10


def scored(subjects, effect, random):
    x = groups(subjects, 0, random)
    score = xr.Variable("subject", random.normal(size=subjects))
    return x.assign_coords(score=score) + effect * score * 0.75 / len(CHANNELS) ** 0.5


def _spectra(subjects, random, design, conditions=1):
    """Skewed, as powers are, if the design says so."""
    parts = [
        simulate(Design((0.8, 0.2) if "80/20" in design else (0.5, 0.5)), subjects, 0, random, 40)[
            0
        ]
        for _ in range(conditions)
    ]
    values = np.concatenate(parts, axis=1).reshape(subjects, conditions, 1, 10, 4)
    coords = {**parts[0].subject.coords, "channel": CHANNELS, "frequency": [4, 8, 12, 16]}
    x = xr.DataArray(values, coords, (*parts[0].dims, "frequency"))
    x = x.where(random.random((subjects, 1, 1, 10, 1)) > 0.1) if "gaps" in design else x
    return np.exp(x / 2) if "skewed" in design else x


STATISTICS = {
    "two groups": ("group", 1),
    "80/20, skewed": ("group", 1),
    "age differs and drives": ("group", 1),
    "the same, with gaps": ("group", 1),
    "a number": ("age", 1),
    "two conditions": ("condition", 2),
    "three conditions, skewed": ("condition", 3),
    "group by condition": (["group", "condition"], 2),
}


def statistics(design, subjects, effect, random):
    by, conditions = STATISTICS[design]
    x, covariates = _spectra(subjects, random, design, conditions), []
    if "drives" in design or "same" in design:
        x, covariates = aged(x, random), ["age"]
    return _findings([x], by, covariates, random)


def _findings(sets, by, covariates, random):
    """Whether each correction finds anything in any set, and the share of intervals that hold 0."""
    keys = {"by": by, "covariates": covariates, "permutations": 199}
    options = Statistics.parse(keys | {"seed": int(random.integers(2**31))})
    samples, found = [sample_of(as_store(x), "", options) for x in sets], {}
    for correction in ("max", "cluster", "fdr"):
        own = options.model_copy(update={"correction": correction})
        tests = corrected([tests_of(each, own, len(sets) == 1) for each in samples], correction)
        found[correction] = any(each.attrs["n_significant"] for each in tests)
    low, high = (
        np.concatenate([each[end].values.ravel() for each in tests])
        for end in ("effect_low", "effect_high")
    )
    return found | {"covered": float(((low <= 0) & (high >= 0))[~np.isnan(low)].mean())}


def _spread(subjects, random, shares=(1, 3), spreads=(2, 1), conditions=1):
    """Groups with these shares and SDs. A fifth more subjects make 40 into 12 against 36."""
    x = _spectra(count := subjects * 6 // 5, random, "", conditions)
    group = (np.cumsum(shares) * count / sum(shares)).searchsorted(np.arange(count), "right")
    x = x.assign_coords(group=("subject", np.array(list("abc"))[group]))
    return x * xr.Variable("subject", np.array(spreads)[group])


def _with_gaps(x, random):
    """A tenth of the channels are missing."""
    return x.where(random.random((len(x), 1, 1, 10, 1)) > 0.1)


def _by_age(subjects, random):
    """The SD grows fourfold from the middle age to the youngest and the oldest."""
    x = _spectra(subjects, random, "")
    return x * (1 + 3 * abs(x.age - 45) / 25)


def _by_site(subjects, random):
    """One site has three times the SD, and most of the smaller group."""
    x = _spread(subjects, random, spreads=(1, 1))
    noisy = (x.group.variable == "a") != (np.arange(len(x)) % 3 == 0)
    return x.assign_coords(site=xr.where(noisy, "north", "south")) * (1 + 2 * noisy)


def _not_spherical(x):
    return x * xr.Variable("condition", [1, 1, 4])


def _linked(subjects, random):
    """A third of the people come three times, with little new noise."""
    x = _spectra(subjects, random, "")
    person = np.repeat(np.arange(subjects), np.where(np.arange(subjects) % 3, 1, 3))
    x = x[person].drop_vars("subject").assign_coords(person=("subject", person.astype(str)))
    return x + 0.2 * random.normal(size=x.shape)


def _several_sets(subjects, random):
    """Four sets, of which two are much alike. They differ in shape, and in who has values."""
    first, second, third = (_spread(subjects, random) for _ in range(3))
    alike = (first + 0.5 * second.values).isel(frequency=0, drop=True)
    lost = xr.Variable("subject", np.arange(len(first)) % 6 == 1)
    return [first, alike.where(~lost), second[:, :, :, :3], third.where(~lost.roll({"subject": 1}))]


GROUP_BY_CONDITION = ["group", "condition"]
HARDER = {
    "25/75, the smaller group has twice the SD": ("group", [], _spread),
    "25/75, the larger group has twice the SD": ("group", [], partial(_spread, spreads=(1, 2))),
    "17/83, the smaller group has four times the SD": (
        "group",
        [],
        partial(_spread, shares=(1, 5), spreads=(4, 1)),
    ),
    "three groups, the smallest varies most": (
        "group",
        [],
        partial(_spread, shares=(1, 2, 3), spreads=(3, 2, 1)),
    ),
    "unequal SDs, adjusted for age, with gaps": (
        "group",
        ["age"],
        lambda count, random: _with_gaps(aged(_spread(count, random), random), random),
    ),
    "the SD follows the site, adjusted": ("group", ["site"], _by_site),
    "a number, with which the SD varies": ("age", [], _by_age),
    "group by condition, unequal SDs": (GROUP_BY_CONDITION, [], partial(_spread, conditions=2)),
    "three conditions, not spherical, with gaps": (
        "condition",
        [],
        lambda count, random: _with_gaps(_not_spherical(_spectra(count, random, "", 3)), random),
    ),
    "group by three conditions, unequal SDs, not spherical": (
        GROUP_BY_CONDITION,
        [],
        lambda count, random: _not_spherical(_spread(count, random, conditions=3)),
    ),
    "four feature sets, unequal SDs": ("group", [], _several_sets),
    "a third of the people come three times": ("group", [], _linked),
}


def harder_statistics(design, subjects, effect, random):
    by, covariates, make = HARDER[design]
    made = make(subjects, random)
    return _findings(made if isinstance(made, list) else [made], by, covariates, random)


def _fitted(x, keys):
    options = Models.parse(keys)
    table = asked({"x": as_store(x)}, options)[1]
    return Model.fit(procedure.learner_of(table, options.kinds[0], options, "subject-wise"))


def _truth(model, new, keys):
    """What the model gets on the new subjects."""
    table = asked({"x": as_store(new)}, Models.parse(keys))[1]
    recording, first = table.recordings()
    scores = by_recording(model.scores(table.values, table.traits), recording)
    if model.classes:
        return external_summary(scores, table.y[first], table.units[first], model.classes)
    return error_summary(scores.T, table.traits[table.number][first], 0 * scores.T)


def _covers(record, truth):
    names = {"balanced_accuracy": "balanced", "mae": "mae", "r2": "r2", "r": "r"}
    ends = {k: record[f"{name}_interval"] for k, name in names.items() if k in record}
    return {f"covered {k}": low <= truth[k] <= high for k, (low, high) in ends.items()}


def _validated(make, keys, subjects, effect, random):
    """`make` also gives the 2,000 new subjects that tell the truth."""
    x, keys = make(subjects, effect, random), QUICK | keys | {"seed": int(random.integers(2**31))}
    [record] = eegrec.validate(x, permutations=0 if effect else 39, **keys)
    truth = _truth(_fitted(x, keys), make(2000, effect, random), keys)
    return {"significant": (record["p_value"] or 1) <= 0.05} | _covers(record, truth)


def _adjusted(subjects, effect, random):
    return aged(groups(subjects, effect, random), random)


def _runs(count, effect, random):
    """One person, with a run for every five subjects of other designs. Runs and files differ."""
    x = simulate(Design(segments=(4, 4)), count // 5, effect, random)[0]
    values = x.values.swapaxes(0, 1).reshape(1, 2, -1, x.shape[-1])
    names = [f"run{k // 4}:{k % 4}" for k in range(values.shape[2])]
    return xr.DataArray(values, {"span_group": ("segment", names)}, x.dims)


def _sites(subjects, effect, random):
    """The sites differ in their signals, and in how common the classes are."""
    x = groups(subjects, effect, random)
    site = np.where(
        x.group == "a",
        np.array([0, 0, 1, 2])[np.arange(subjects) % 4],
        np.array([0, 1, 2, 2])[np.arange(subjects) % 4],
    )
    shifts = np.random.default_rng(0).normal(0, 0.5, (3, 1, 1, x.shape[-1]))
    return x.assign_coords(site=("subject", np.array(list("xyz"))[site])) + shifts[site]


def held_out_sites(subjects, effect, random):
    x, keys = _sites(subjects, effect, random), QUICK | {"target": "group"}
    seed = int(random.integers(2**31))
    [record] = eegrec.validate(
        x, hold_out="site", permutations=0 if effect else 39, seed=seed, **keys
    )
    new = _sites(4000, effect, random)
    truth = _truth(_fitted(x[x.site != "x"], keys), new[new.site == "x"], keys)
    return {"significant": (record["p_value"] or 1) <= 0.05} | _covers(record["by_site"][0], truth)


def external(make, keys, subjects, effect, random):
    model, x = _fitted(make(40, effect, random), QUICK | keys), make(subjects, effect, random)
    true = x[keys["target"]].values
    rows = pd.DataFrame({"subject": x.subject, "condition": "", "group": "", "true": true})
    stored = {"name": "", "target": "", "mean": 0}
    record = external_validation(
        rows, Scored(model.classes, [], model.scores(x.values[:, 0, 0])), stored
    )
    truth = _truth(model, make(2000, effect, random), keys)
    return {"significant": record["p_value"] <= 0.05} | _covers(record, truth)


def baseline(make, keys, subjects, effect, random, shared=0.0):
    """Two sets that are equally good. They have this share of their noise in common."""
    first = make(subjects, effect, random)
    noises = [groups(subjects, 0, random).values for _ in range(3)]
    if "score" in first.coords:
        signal = first * 0 + effect * first.score * 0.75 / len(CHANNELS) ** 0.5
    else:
        signal = first * 0 + effect * (first.group == "b") * 1.5 / len(CHANNELS) ** 0.5
    options = Models.parse(QUICK | keys | {"seed": int(random.integers(2**31))})
    sets = (signal + shared**0.5 * noises[2] + (1 - shared) ** 0.5 * own for own in noises[:2])
    (question, one), (_, other) = (asked({"x": as_store(x)}, options) for x in sets)
    found = procedure.versus(question, (one, other), options.kinds[0], options)
    return {"significant": found["p_value"] <= 0.05}


def alarms(subjects, effect, random):
    """A seizure and an interictal block for every five subjects. The scores drift."""
    stretches = []
    for k in range(2 * subjects // 5):
        minutes = 60 if k % 2 else int(random.integers(60, 480))
        drift = np.convolve(random.normal(size=minutes + 29), np.ones(30) / 30**0.5, "valid")
        scores = (
            0.7 * random.normal() + 0.7 * drift + random.normal(size=minutes) + effect * (k % 2)
        )
        ends = 60.0 * np.arange(minutes) - 3840 * (k % 2)
        stretches.append(Stretch("", "", bool(k % 2), ends, np.full(minutes, 60.0), scores > 0.7))
    return {"significant": figures(stretches, 3600)["p_value"] <= 0.05}


GROUP, SCORE = {"target": "group"}, {"target": "score", "task": "regression"}
MODELS = {
    "regression": partial(_validated, scored, SCORE),
    "age differs and drives, adjusted": partial(
        _validated, _adjusted, GROUP | {"covariates": "age"}
    ),
    "sites left out": held_out_sites,
    "within one person": partial(_validated, _runs, {}),
    "external, classes": partial(external, groups, GROUP),
    "external, a number": partial(external, scored, SCORE),
    "seizure warnings": alarms,
}
BASELINES = {
    "classes": partial(baseline, groups, GROUP),
    "classes, with shared noise": partial(baseline, groups, GROUP, shared=0.7),
    "classes, 80/20": partial(baseline, partial(groups, shares=(0.8, 0.2)), GROUP),
    "a number": partial(baseline, scored, SCORE),
}
TRIALS = {
    **{("statistics", name): partial(statistics, name) for name in STATISTICS},
    **{("models", name): trial for name, trial in MODELS.items()},
    **{("baseline", name): trial for name, trial in BASELINES.items()},
    **{("statistics", name): partial(harder_statistics, name) for name in HARDER},
}


def trials(key, subjects, effect, count, series=1):
    """The intervals' constants were set on the series 0."""
    seeds = ([series, list(TRIALS).index(key), subjects, int(10 * effect), k] for k in range(count))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pd.DataFrame(
            [TRIALS[key](subjects, effect, np.random.default_rng(s)) for s in seeds]
        )
