import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from eegrec.analyses.intervals import around, interval
from eegrec.analyses.roc import FALSE_ALARMS
from eegrec.analyses.scores import summary


@given(st.integers(0, 999), st.integers(2, 4), st.integers(8, 60), st.sampled_from([0, 3]))
def test_figures_equal_scikit_learns_and_lie_in_their_intervals(seed, classes, count, digits):
    random = np.random.default_rng(seed)
    y = np.r_[
        np.arange(classes), random.integers(classes, size=count) * (random.random(count) < 0.6)
    ]
    scores = (random.normal(size=(3, len(y), classes)) + np.eye(classes)[y]).round(digits)
    found = summary(scores, y, random.integers(12, size=len(y)), list("abcd")[:classes])
    balanced = [balanced_accuracy_score(y, each.argmax(axis=1)) for each in scores]
    areas = [
        roc_auc_score(y[own] == b, (each[:, b] - each[:, a])[own])
        for each in scores
        for b in range(classes)
        for a in range(b)
        for own in [np.isin(y, [a, b])]
    ]
    assert found["balanced_accuracy"] == pytest.approx(np.mean(balanced))
    assert found["auc"] == pytest.approx(np.mean(areas))
    assert np.trapezoid(found["roc"], FALSE_ALARMS) == pytest.approx(found["auc"], abs=0.011)
    for figure, key in (("accuracy", ""), ("balanced_accuracy", "balanced_"), ("auc", "auc_")):
        low, high = found[f"{key}interval"]
        assert 0 <= low - 1e-12 * bool(low) <= found[figure] <= high + 1e-12 <= 1 + 1e-12


@pytest.mark.parametrize(("hits", "count"), [(80, 100), (10, 10), (18, 19), (0, 5)])
def test_without_its_excess_it_is_wilsons_and_it_counts_subjects_not_segments(hits, count):
    right, subjects, shares = np.arange(count) < hits, np.arange(count), np.full(count, 1 / count)
    plain = around(hits / count, shares * (right - right.mean()), shares, subjects, 0.5, excess=0)
    bare, corrected = (
        binomtest(hits, count).proportion_ci(method=m) for m in ("wilson", "wilsoncc")
    )
    assert corrected.low <= plain[0] <= bare.low + 1e-9
    assert bare.high - 1e-9 <= plain[1] <= corrected.high
    single = interval(right, subjects, 0.5)
    assert single[0] <= plain[0]
    assert single[1] >= plain[1]
    assert interval(np.repeat(right, 50), np.repeat(subjects, 50), 0.5) == pytest.approx(single)


def test_a_small_class_widens_the_balanced_interval():
    right, subjects = np.ones(100), np.arange(100)
    even, uneven = (interval(right, subjects, 0.5, 1 * (subjects < k))[0] for k in (50, 4))
    assert uneven < 0.75 < 0.95 < even


def test_four_of_a_rare_class_who_are_all_wrong_do_not_rule_out_chance():
    y = 1 * (np.arange(20) < 4)
    right = 1.0 * (np.arange(20) >= 12)  # none of the four, and half of the others
    assert interval(right, np.arange(20), 0.5, y)[1] > 0.5
