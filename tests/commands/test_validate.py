"""`eegrec.validate`, and a small part of `make calibrate`."""

import numpy as np
import pytest
import xarray as xr

import eegrec
from tests.designs import DESIGNS, EFFECT, Design, simulate, trial

QUICK = {"classifiers": ["svm"], "permutations": 0, "repeats": 2}


def cohort(design="between subjects", subjects=20, effect=3, seed=0, **more):
    return simulate(design, subjects, effect, np.random.default_rng(seed), **more)[0]


def test_p_values_and_intervals_hold_in_every_design():
    null, real = ([trial(d, 20, e, k) for d in DESIGNS for k in range(12)] for e in (0, EFFECT))
    assert np.mean([each["significant"] for each in null]) <= 0.1
    for key in ("balanced", "accuracy", "auc"):
        assert np.mean([each[key] for each in null + real]) >= 0.93
    assert np.mean([each["cautioned"] for each in null + real]) <= 0.1


@pytest.mark.filterwarnings("ignore:the classes differ")
def test_blocked_trials_are_significant_only_with_an_effect():
    design, keys = Design(segments=(12, 6), trials=True), QUICK | {"permutations": 19, "folds": 4}
    p = [eegrec.validate(cohort(design, 12, 0, k), **keys)[0]["p_value"] for k in range(40)]
    assert np.mean(np.array(p) <= 0.1) <= 0.15
    assert np.mean(p) == pytest.approx(0.525, abs=0.1)  # the mean of 1/20, …, 20/20
    assert eegrec.validate(cohort(design, 12), **keys)[0]["p_value"] == 0.05


@pytest.mark.parametrize("classifier", ["svm", "svm-rfe", "logistic", "auto"])
def test_longer_recordings_do_not_win(classifier):
    features = cohort(Design((0.5, 0.5), (2, 10)), 60, 1.2)
    with pytest.warns(UserWarning) as caught:
        [record] = eegrec.validate(
            features, **QUICK | {"classifiers": [classifier], "folds": 4}, target="group"
        )
    assert min(record["per_class"].values()) > 0.5
    assert [str(each.message)[:40] for each in caught] == [
        "the classes differ in number of segments",
        "b has 300 segments and a has 60 segments",
    ]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("classifier", ["svm", "svm-rbf", "logistic", "prototype", "stack"])
def test_more_segments_of_the_same_noise_do_not_draw_the_answers(classifier):
    """Trained on all the segments, each of these gives most subjects the class that has more."""
    keys, found = QUICK | {"classifiers": classifier, "repeats": 1, "folds": 3}, []
    for seed in range(12):
        features = cohort("4 against 20 segments", 30, columns=60)
        features = 0 * features + np.random.default_rng(seed).normal(size=features.shape)
        found.append([*eegrec.validate(features, target="group", **keys)[0]["per_class"].values()])
    assert np.mean(found, axis=0) == pytest.approx([0.5, 0.5], abs=0.12)


def test_classes_whose_segments_differ_in_length_are_refused():
    features, keys = cohort(), QUICK | {"target": "group"}

    def lasting(seconds):
        return features.assign_coords(duration=(features.dims[:3], np.reshape(seconds, (20, 1, 1))))

    with pytest.raises(eegrec.InputError, match=r"duration of their segments \(a: 10 s, b: 30 s\)"):
        eegrec.validate(lasting([10] * 10 + [30] * 10), **keys)
    assert eegrec.validate(lasting([10, 30] * 10), **keys) == eegrec.validate(features, **keys)


def test_random_uneven_labels_are_at_chance():
    with pytest.warns(UserWarning, match="always guessing the first gets 80 %"):
        [record] = eegrec.validate(cohort("80/20", 200, 0), target="group", **QUICK)
    assert record["balanced_interval"][0] < 0.5 < record["balanced_interval"][1]
    assert record["per_class"]["b"] > 0.3


def test_the_cautions_of_a_run_are_warnings():
    features = cohort(subjects=40, effect=0, columns=60)
    features[20:, ..., :5], features[0], features[1] = np.nan, np.nan, features[2].values + 0.01
    features["site"] = features.group.where(np.arange(40) % 10 > 0, "far")
    with pytest.warns(UserWarning) as caught:
        eegrec.validate(features, target="group", **QUICK)
    text = " ".join(str(each.message) for each in caught)
    for words in ("the trait site", "missing values", "s1 ≈ s2", "lacks 1 of 40 subjects (s0)"):
        assert words in text


@pytest.mark.filterwarnings("error")
def test_any_labels_order_and_dimensions_give_the_same():
    features = cohort()
    expected = eegrec.validate(features, target="group", **QUICK)[0]["auc"]
    ill = ("subject", (features.group == "b").values)
    plain = features.squeeze(drop=True).rename(channel="x").assign_coords({"Is ill": ill})
    for each in (plain.T, plain.chunk(subject=3), plain.to_dataset(name="features")):
        [record] = eegrec.validate(each.drop_vars("group"), target="Is ill", **QUICK)
        assert (record["auc"], record["classes"]) == (expected, ["False", "True"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.assign_coords(duration=("subject", ["long", "short"] * 10)),
        lambda x: x.assign_coords(duration=("subject", [3, 9] * 10)),
        lambda x: x.rename(channel="features"),
        lambda x: x.rename(channel="duration"),
        lambda x: x.assign_coords(span_group=("segment", [1])),
        lambda x: x.assign_coords(group=x.group.astype("S")),
        lambda x: x.expand_dims(band=["alpha"]).stack(both=["band", "channel"]),
    ],
)
def test_names_and_types_that_stores_use_otherwise(change):
    [expected], [found] = (
        eegrec.validate(each, target="group", **QUICK) for each in (cohort(), change(cohort()))
    )
    if "channel" not in change(cohort()).dims:
        expected["carriers"]["channels"] = {"0": pytest.approx(1)}
    assert found == expected


@pytest.mark.filterwarnings("error:.*one person")
def test_features_of_few_values_make_no_lookalikes():
    for seed in range(5):
        [record] = eegrec.validate(cohort(subjects=60, seed=seed) > 0, target="group", **QUICK)
        assert record["auc"] > 0.5


def test_measures_channels_and_electrodes():
    features = xr.concat([cohort(effect=0), cohort(effect=9)], "measure")
    features = features.assign_coords(measure=["idle", "DET"], channel=[f"E{k}" for k in range(10)])
    keys = {"measures": ["DET"], "channels": ["E1", "E2"], "electrodes": True}
    [record] = eegrec.validate(features.rename("rqa"), target="group", **keys, **QUICK)
    assert (record["name"], record["n_features"]) == ("rqa-svm", 2)
    assert record["electrodes"]["counts"] == [1, 2]


@pytest.mark.parametrize(
    ("change", "keys", "words"),
    [
        (np.asarray, {}, "ndarray is no labelled array"),
        (lambda x: x.rename(subject="person"), {}, "lack subject"),
        (lambda x: x.astype(complex), {}, "no real numbers"),
        (lambda x: x, {}, "values for 1 condition"),
        (lambda x: x, {"target": "grup"}, "group"),
        (lambda x: x, {"fold": 3}, "folds"),
        (lambda x: x, {"measures": ["DET"]}, "no dimension `measure`"),
        (lambda x: x * np.nan, {"target": "group"}, "0 group values"),
        (lambda x: x.squeeze(drop=True).rename(group="condition"), {}, "must be a dimension"),
        (lambda x: xr.concat([x, x], "condition"), {}, "stands twice"),
        (lambda x: x.assign_coords(span_group=x.channel), {}, "span_group may lie only"),
    ],
)
def test_bad_input(change, keys, words):
    with pytest.raises(eegrec.InputError, match=words):
        eegrec.validate(change(cohort()), **keys)
