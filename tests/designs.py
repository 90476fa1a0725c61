"""Simulated features of cohorts in several designs, for checking p-values and intervals."""

import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

import eegrec
from eegrec.analyses.labelled import as_store
from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.table import feature_table
from eegrec.analyses.scores import by_recording, summary

EFFECT = 2.0  # which gives balanced accuracies of about 80 %


class Design(NamedTuple):
    shares: tuple = ()  # of the subjects in each class; with none, each has both conditions
    segments: tuple = (1, 1, 1)  # by class
    trials: bool = False  # whether each segment is a recording of its own
    visits: tuple = (1,)  # in turn, the number of subjects that a person has


DESIGNS = {
    "between subjects": Design((0.5, 0.5)),
    "within subjects": Design(),
    "blocked trials": Design(segments=(3, 3), trials=True),
    "80/20": Design((0.8, 0.2)),
    "uneven lengths": Design((0.5, 0.5), (1, 5)),
    "three classes": Design((1 / 3, 1 / 3, 1 / 3)),
    "linked subjects": Design((0.5, 0.5), visits=(2, 3, 1, 2)),
    "4 against 20 segments": Design((0.5, 0.5), (4, 20)),
}


def simulate(design, subjects, effect, random, columns=10):
    """Each subject, file and segment adds noise. `effect` is the gap between neighbouring classes.

    Gives the features and the name of the target.
    """
    shares, segments, trials, visits = DESIGNS.get(design, design)
    edges = np.round(np.cumsum(shares) * subjects)
    y = edges.searchsorted(np.arange(subjects), "right")[:, None] if shares else np.array([[0, 1]])
    y = np.broadcast_to(y, (subjects, y.shape[1]))
    shape = (*y.shape, max(segments))
    own, file, noise = (
        random.normal(size=(*shape[:k], *[1] * (3 - k), columns)) for k in (1, 2, 3)
    )
    person = np.repeat(np.arange(subjects), np.resize(visits, subjects))[:subjects]
    if max(visits) > 1:  # a person's visits are much alike, and some differ in their class
        own, file, noise = 2.5**0.5 * own[person], file / 2, noise / 2
        y = np.where(np.arange(subjects)[:, None] % 10 == 1, 1 - y, y)
    values = (own + file + noise) / 3**0.5 + effect * y[..., None, None] / columns**0.5
    values += 0.5 * np.roll(values, 1, axis=-1)  # neighbouring channels go together
    values[np.arange(shape[2]) >= np.array(segments)[y][..., None]] = np.nan
    dims, conditions = ("subject", "condition", "segment"), list("ab")[: shape[1]]
    coords = {"subject": [f"s{k}" for k in range(subjects)], "condition": conditions}
    coords["age"] = ("subject", random.uniform(20, 70, subjects))
    coords["sex"] = ("subject", random.choice(["f", "m"], subjects))
    coords["site"] = ("subject", random.choice(["north", "east", "south"], subjects))
    if shares:
        coords["group"] = ("subject", np.array(list("abc"))[y[:, 0]])
    if max(visits) > 1:
        coords["person"] = ("subject", person)
    if trials:
        names = [[f"{name}.edf:{k + 1}" for k in range(shape[2])] for name in conditions]
        coords["span_group"] = (dims, np.broadcast_to(names, shape))
    return xr.DataArray(values, coords, (*dims, "channel")), "group" if shares else "condition"


def table_of(features, target):
    return feature_table({"features": as_store(features)}, {}, target)


def trial(design, subjects, effect, number):
    """One cohort under the default SVM. Its truth is what its model gets on 2,000 new subjects."""
    random = np.random.default_rng([list(DESIGNS).index(design), subjects, bool(effect), number])
    features, target = simulate(design, subjects, effect, random)
    keys = {"target": target, "classifiers": ["svm"], "permutations": 0 if effect else 39}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        [record] = eegrec.validate(features, seed=number, **keys)
    model = Model.fit(Learner(table_of(features, target), "svm", Models(), "subject-wise"))
    new = table_of(*simulate(design, 2000, effect, random))
    recording, first = new.recordings()
    scores = by_recording(model.scores(new.values), recording)[None]
    truth = summary(scores, new.y[first], new.subjects[first], new.classes)
    figures = {
        "balanced": ("balanced_accuracy", "balanced_interval"),
        "accuracy": ("accuracy", "interval"),
        "auc": ("auc", "auc_interval"),
    }
    needless = "the trait", "one person"  # the designs' imbalance and lengths are real
    return {name: record[b][0] <= truth[a] <= record[b][1] for name, (a, b) in figures.items()} | {
        "significant": (record["p_value"] or 1) <= 0.05,
        "cautioned": any(word in str(each.message) for each in caught for word in needless),
    }
