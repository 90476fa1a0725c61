"""A quantised signal gives the values of its whole numbers, whatever rounding has done to them."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import eegrec
from eegrec import Delay, Neighbours, Radius, Rate, StdFraction
from eegrec.features import thresholder
from eegrec.kernels.signal.grid import grid_of, without_rounding
from eegrec.pipeline.recipe import Recipe
from tests import naive
from tests.features.families.test_dynamics import henon, lorenz
from tests.support import signals

pytestmark = pytest.mark.filterwarnings("error")
close = partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-12)
STATES = Delay(3, 2)
METRICS = ["euclidean", "maximum", "manhattan"]
# The size of a step, and what becomes of the whole numbers.
STORED = {
    "volts": (1e-6, lambda k: k * 1e-6),
    "thirds": (1 / 3, lambda k: k / 3 + 0.1),
    "far off": (0.1, lambda k: k * 0.1 + 1e8),
    "single": (0.195e-6, lambda k: (k * 0.195e-6).astype("f4")),
    "single, with an offset": (0.51e-6, lambda k: (k * 0.51e-6 + 4.2e-3).astype("f4")),
    "and back": (0.51, lambda k: (k * 0.51e-6 + 4.2e-3).astype("f4").astype(float) * 1e6 - 4200),
}


def whole(seed, *shape, size=5):
    return np.round(size * lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(size=shape)))


def lines(found):
    return found.drop_sel(measure="radius")


@pytest.mark.parametrize("count", [150, 700])  # all pairs, and a screen
@pytest.mark.parametrize("metric", METRICS)
def test_every_rule_gives_the_matrix_of_the_whole_numbers(metric, count):
    k = whole(0, count)
    apart = naive.distances(naive.delay_states(k, 3, 2), metric=metric)
    ordered = np.sort(apart, axis=1)
    for name, (step, store) in STORED.items():
        for rule, radius in (
            (Rate(0.05), naive.radius_at_rate(apart, 0.05)),
            (Neighbours(20), ordered[:, [20]]),
            (Radius(6 * step), 6),
            (StdFraction(6 / k.std()), 6),
        ):
            found = eegrec.recurrence_matrix(store(k), states=STATES, threshold=rule, metric=metric)
            np.testing.assert_array_equal(found, apart < radius, f"{name}, {rule}")
            close(found.radius, step * np.mean(radius), rtol=1e-4)
            assert found.status == "ok"


@pytest.mark.parametrize("name", STORED)
@pytest.mark.parametrize("metric", METRICS)
def test_no_family_depends_on_the_unit(metric, name):
    (step, store), k = STORED[name], whole(1, 2, 400)
    keys = {"states": STATES, "threshold": Rate([0.04, 0.2]), "metric": metric}
    gap = np.where(np.arange(400) == 99, np.nan, 1).astype("f4")
    for function in (
        lambda x: lines(eegrec.cross_rqa(*x, **keys)),
        lambda x: lines(eegrec.cross_rqa(*x, scale="minmax", **keys)),
        lambda x: lines(eegrec.joint_rqa(x, **keys)),
        lambda x: lines(eegrec.multichannel_rqa(x, **keys)),
        lambda x: lines(eegrec.rqa(x * gap, missing="mask", **keys)),
        lambda x: lines(eegrec.rqa(x, **keys | {"states": Delay("auto", "auto")})),
        lambda x: eegrec.recurrence_connectivity(x, **keys),
        lambda x: eegrec.recurrence_network(x, **keys),
        lambda x: eegrec.recurrence_profile(*x, max_lag=9, **keys),
        lambda x: eegrec.lag_spectrum(x, sfreq=100, **keys),
    ):
        close(function(store(k)), function(k))
    for scale in ("minmax", "zscore"):
        close(lines(eegrec.rqa(store(k), scale=scale, **keys)), lines(eegrec.rqa(k, **keys)))
    keys = {"states": STATES, "window": 200, "sfreq": 100, "metric": metric}
    found = eegrec.recurrence_spectrum(store(k), threshold=Radius(6 * step), **keys)
    close(
        found / step, eegrec.recurrence_spectrum(k, threshold=Radius(6 - 1e-3), **keys), rtol=1e-4
    )


@pytest.mark.parametrize("name", ["volts", "single"])
def test_nor_do_tiles_angles_order_patterns_and_p_values(name, monkeypatch):
    k, store = whole(2, 2, 600), STORED[name][1]
    keys = {"states": STATES, "threshold": Rate(0.05)}
    referenced = store(k[0] + k[1]).astype(float) - store(k[1])  # equal steps, unequal floats
    order = partial(eegrec.rqa, states=STATES, metric="order")
    close(order(referenced), order(k[0]))
    cosine = partial(eegrec.rqa, metric="cosine", **keys)
    close(cosine(store(k)), cosine(k))
    test = partial(eegrec.rqa_significance, count=19, measures="DET", **keys)
    close(test(store(k[0])), test(k[0]))
    expected = lines(eegrec.rqa(k[0], **keys))
    monkeypatch.setattr(thresholder, "TILED_FROM", 0)
    close(lines(eegrec.rqa(referenced, **keys)), expected)


@pytest.mark.parametrize("metric", METRICS)
def test_steps_that_were_saved_with_few_decimals_and_a_stretch_without_steps(metric):
    keys = {"states": STATES, "threshold": Rate(0.05), "metric": metric}
    printed, bridged = np.round(35.2 * whole(3, 500, size=2)), whole(3, 500)
    bridged[200:230] = np.random.default_rng(0).normal(0, 9, 30)
    for k, x in ((printed, (printed * 1e-6).astype("f4")), (bridged, bridged * 1e-6 + 1e-4)):
        expected, _ = naive.recurrences(
            naive.distances(naive.delay_states(k, 3, 2), metric=metric), rate=0.05
        )
        np.testing.assert_array_equal(eegrec.recurrence_matrix(x, **keys), expected)


@pytest.mark.parametrize("metric", METRICS)
def test_a_raw_recording_in_single_precision(data, metric):
    volts = eegrec.read(data / "eegbci/S001/S001R02.edf").values[::8, :1600].astype("f4")
    keys = {"states": Delay(3, 4), "threshold": Rate(0.04), "metric": metric}
    close(lines(eegrec.rqa(volts, **keys)), lines(eegrec.rqa(np.round(volts * 1e6), **keys)))


@pytest.mark.parametrize("name", ["rqa", "connectivity", "embedding", "spectrum"])
def test_the_values_of_filtered_recordings_do_not_depend_on_how_ties_are_treated(name):
    table = {"states": {"kind": "delay", "dim": 3}, "threshold": {"rate": 0.1}}
    table = {"embedding": {}, "spectrum": {"window": 100}}.get(name, table)
    for clean in ({}, {"bandpass": [1, 40]}):
        recipe = Recipe.parse({"clean": clean, "features": {"x": {"family": name, **table}}})
        settings = recipe.features["x"].resolve(100, ["O1"], 400).settings
        assert ("ties" in settings) == (not clean)


@given(st.data(), st.integers(2, 300))
def test_no_sample_moves_by_more_than_rounding(data, count):
    x = data.draw(signals(count))
    [exact], _ = without_rounding([x], 0.0)
    close(exact, x, atol=2**-11 * abs(x).max())
    assert (np.diff(exact[np.argsort(x)]) >= 0).all()


@pytest.mark.parametrize("count", [8, 50, 5000])
@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_a_signal_without_steps_has_no_grid(count, kind):
    noise = np.random.default_rng(0).normal(size=(200, count))
    for x in (*noise, *noise.cumsum(axis=1), np.round(noise[0] * 5) + 1e-2 * noise[1]):
        assert grid_of(x.astype(kind).astype(float)) is None


def test_nor_has_an_exact_sine():
    for period in range(7, 200):
        assert grid_of(np.sin(2 * np.pi * np.arange(1000) / period)) is None, period


@pytest.mark.parametrize(
    "x", [np.sign(whole(0, 300) + 0.5), np.sin(2 * np.pi * np.arange(300) / 16), whole(0, 15)]
)
def test_a_radius_of_zero_or_of_mere_rounding_gives_no_measure(x):
    keys = {"states": Delay(2, 4), "threshold": Rate([0.04, 0.6])}
    for function in (
        eegrec.rqa,
        eegrec.recurrence_network,
        eegrec.line_histograms,
        partial(eegrec.recurrence_profile, max_lag=3),
        partial(eegrec.lag_spectrum, sfreq=100),
        partial(eegrec.joint_rqa, y=np.random.default_rng(0).normal(size=len(x))),
    ):
        with pytest.warns(UserWarning, match="raise the rate"):
            found = function(x, **keys)
        assert found.status == "zero radius"
        assert found[0].isnull().all() and found[1].notnull().any()


def test_a_channel_without_a_radius_costs_only_its_own_pairs():
    x = whole(0, 3, 300)
    x[0] = x[0] > 0
    found = eegrec.recurrence_connectivity(x, states=Delay(2), threshold=Rate(0.05))
    assert found.status.values.tolist() == ["no lines", "ok", "ok"]
    assert found[0].isnull().all() and found[:, 0].isnull().all() and found[1:, 1:].notnull().all()


@pytest.mark.parametrize("name", ["volts", "single, with an offset"])
def test_rounding_leaves_the_embedding_or_gives_none(name):
    sine = np.sin(2 * np.pi * np.arange(2000) / 100)
    for x, dim, delay in ((sine, 2, 25), (lorenz(4000), 3, 17), (henon(2000), 2, 1)):
        for steps in (8, 16, 64):  # to a standard deviation
            found = eegrec.estimate_embedding(STORED[name][1](np.round(steps * x / x.std())))
            assert found[0] == dim and abs(found[1] - delay) <= delay / 4
        found = eegrec.estimate_embedding(STORED[name][1](np.round(4 * x / x.std())))
        assert found.status == "no estimate" and found.isnull().all()


@pytest.mark.parametrize("steps", [1, 5, 30])
def test_the_default_spectrum_of_a_rounded_sine(steps):
    x = np.round(steps * np.sin(2 * np.pi * 10 * np.arange(800) / 160 + 0.1)) * 1e-6
    found = eegrec.recurrence_spectrum(x.astype("f4"), window="1s", sfreq=160).mean("time")
    assert found.idxmax() == 10
    close(found.sum(), steps * 1e-6, rtol=0.05)
