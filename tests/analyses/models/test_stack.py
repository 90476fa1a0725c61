"""The stack beside a plain version of it, and what is said of a result."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import eegrec
from eegrec.analyses.models.learning.stack import Training, fit_stack
from eegrec.analyses.models.showing import verdicts
from eegrec.analyses.naming import shortened
from eegrec.features.registry import parse_family
from tests.questions import GROUP, groups

close = np.testing.assert_allclose


def discriminant(rows, y, worth, shrinkage):
    """Gives the function from rows to scores."""
    means = np.array([np.average(rows[y == k], 0, worth[y == k]) for k in range(y.max() + 1)])
    within = sum(w * np.outer(d, d) for w, d in zip(worth, rows - means[y], strict=True))
    inverse = np.linalg.inv(within / worth.sum() + shrinkage * np.eye(rows.shape[1]))

    def scores(x):
        found = np.array([[-(r - m) @ inverse @ (r - m) / 2 for m in means] for r in x])
        return found - found.mean(axis=1, keepdims=True)

    return scores


def plain_stack(sets, y, worth, fold, C):
    scores, shares, true = [], [], np.eye(y.max() + 1)[y]

    def centred(table):
        table = table - table.mean(axis=1, keepdims=True)
        return (table - np.average(table, 0, worth)) * np.sqrt(worth / worth.sum())[:, None]

    for rows in sets:
        z, shrinkage = (rows - rows.mean(0)) / rows.std(0), rows.shape[1] / (8 * C * len(y))
        unseen = np.zeros(true.shape)
        for test in (fold == k for k in set(fold)):
            unseen[test] = discriminant(z[~test], y[~test], worth[~test], shrinkage)(z[test])
        a, b = centred(unseen).ravel(), centred(true).ravel()
        r = np.clip(a @ b / np.linalg.norm(a) / np.linalg.norm(b), 0.01, 0.99)
        shares.append((r / np.sqrt(1 - r**2)) ** 3 / np.linalg.norm(a))
        scores.append(discriminant(z, y, worth, shrinkage)(z))
    return np.average(scores, 0, shares)


def stacked(sets, y, worth, fold, C=1):
    of_set, each = np.repeat(range(len(sets)), [s.shape[1] for s in sets]), np.arange(len(y))
    path = fit_stack(np.hstack(sets), of_set, Training(y, worth, fold, each, each), y.max() + 1, C)
    scores = path.scores(np.hstack(sets))[0]
    return scores - scores.mean(axis=1, keepdims=True)


def drawn(seed, classes, widths, count=24):
    random, order = np.random.default_rng(seed), np.random.default_rng(seed).permutation(count)
    y, fold = order % classes, order // classes % 3
    sets = [10.0**k * (random.normal(size=(count, w)) + y[:, None]) for k, w in enumerate(widths)]
    return sets, y, random.uniform(0.5, 2, count), fold


@given(
    st.integers(0, 99),
    st.integers(2, 4),
    st.lists(st.sampled_from([1, 5, 24, 40]), min_size=1, max_size=3),
    st.sampled_from([0.1, 1, 10]),
)
def test_it_equals_the_plain_version_also_with_more_columns_than_rows(seed, classes, widths, C):
    close(stacked(*(case := drawn(seed, classes, widths)), C), plain_stack(*case, C), atol=1e-5)


def test_with_no_shrinkage_it_is_scikit_learns_discriminant():
    [x], y, worth, fold = drawn(0, 2, [4])
    scores = stacked([x], y, np.ones_like(worth), 0 * fold, 1e12)
    peer = LinearDiscriminantAnalysis(solver="lsqr").fit(x, y).decision_function(x)
    close(scores[:, 1] - scores[:, 0], peer, rtol=1e-6)


def test_repeated_and_constant_columns_change_nothing():
    (x, other), *rest = drawn(1, 3, [5, 3])
    padded = np.c_[x, np.full(len(x), 0.1), x[:, ::-1]]
    close(stacked([padded, other], *rest), stacked([x, other], *rest), atol=1e-9)


@pytest.mark.filterwarnings("ignore:the classes differ")
def test_the_set_and_the_channel_with_the_effect_carry_the_result():
    idle, good = (groups(80, 0, np.random.default_rng(seed)) for seed in (0, 1))
    good = good.assign_coords(idle.subject.coords)
    good, idle = (x.rename({x.dims[-1]: "channel"}) for x in (good, idle))
    good, idle = (x.assign_coords(channel=list("abcdefghij")) for x in (good, idle))
    good = good + 3 * (good.group == "b") * (good.channel == "c")
    keys = {"classifiers": ["stack"], "permutations": 0, "repeats": 2, **GROUP}
    carriers = eegrec.validate({"idle": idle, "good": good}, **keys)[-1]["carriers"]
    for shares, expected in zip(carriers.values(), ("good", "c"), strict=True):
        assert next(iter(shares)) == expected and shares[expected] > 0.85
        assert sum(shares.values()) == pytest.approx(1)


def sync(low, high):
    keys = {"states": {"kind": "delay", "dim": 3}, "threshold": {"rate": 0.04}}
    return parse_family({"family": "connectivity", "bands": {"b": [low, high]}, **keys})


FAMILIES = {
    "slow": sync(1, 13),
    "fast": sync(13, 40),
    "power": parse_family({"family": "bandpower"}),
}
RECORD = {
    "balanced_interval": [0.6, 0.9],
    "features": "slow+fast+power",
    "classes": ["a", "b"],
    "permutations": 99,
    "p_value": 0.01,
}


@pytest.mark.parametrize(
    ("difference", "p", "words"),
    [
        (0.1, 0.01, "Recurrence adds to that: +10.0 points"),
        (0.1, 0.2, "Recurrence may add to that, but"),
        (0.004, 0.9, "Recurrence adds nothing here: +0.4 points"),
        (-0.1, 0.01, "Recurrence adds nothing here: −10.0 points"),
    ],
)
def test_the_verdict_on_the_baseline(difference, p, words):
    lead = {"baseline": "power", "difference": difference, "interval": [-1, 1], "p_value": p}
    assert verdicts.on_baseline(RECORD | {"versus_baseline": lead}, FAMILIES).startswith(words)


@pytest.mark.parametrize(
    ("shuffles", "p", "words"),
    [(99, 0.01, "unlikely cause"), (99, 0.3, "could be chance"), (9, 0.1, "too few")],
)
def test_the_verdict_on_chance(shuffles, p, words):
    assert words in verdicts.on_chance(RECORD | {"permutations": shuffles, "p_value": p})


def test_carriers_are_named_only_for_a_result_that_beats_chance():
    shares = {"features": {"slow": 0.5, "fast": 0.4, "power": 0.1}, "channels": {"O1": 1}}
    record = RECORD | {"carriers": shares}
    assert verdicts.on_carriers(record, FAMILIES).replace("\xa0", " ") == (
        "The result rests mostly on joint recurrence between channels at 1–13 Hz (50 %) and at "
        "13–40 Hz (40 %)."
    )
    assert not verdicts.on_carriers(record | {"p_value": 0.4}, FAMILIES)


def test_a_long_name_is_shortened_only_where_that_is_unambiguous():
    long, other = "a" * 20 + "+" + "b" * 20, "a" * 20 + "+" + "c" * 20
    for rest, expected in (("b", "combined"), (other, long), ("combined", long)):
        assert (
            shortened(f"{long}-svm", [{"features": long}, {"features": rest}]) == f"{expected}-svm"
        )


@pytest.mark.parametrize(("low", "warns"), [(0.47, True), (0.6, False)])
def test_a_significant_verdict_admits_an_interval_that_reaches_chance(low, warns):
    record = RECORD | {"permutations": 99, "p_value": 0.01, "balanced_interval": [low, 0.98]}
    assert ("reaches down to guessing" in verdicts.on_chance(record)) == warns
