"""Surrogate tests of simulated series. benchmarks/surrogates.py measures their level precisely."""

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.signal import butter, lfilter, sosfiltfilt

import eegrec
from eegrec import Delay, Rate
from eegrec.kernels.signal.linear_process import Gaussianiser, loops
from eegrec.kernels.signal.surrogates import Twins
from tests.features.families.test_dynamics import henon

KEYS = {"states": Delay(3, 4), "threshold": Rate(0.05), "count": 39}


def noise(band, count=30, length=320):
    """Of unit variance, with ends that do not match: in a band in Hz, or else AR(0.98)."""
    x = np.random.default_rng(0).normal(size=(count, length + 1000))
    if band:
        x = sosfiltfilt(butter(4, band, "band", fs=160, output="sos"), x)
    else:
        x = lfilter([1], [1, -0.98], x)
    return x[:, 500:-500] / x.std()


ALPHA = noise([8, 13])
LINEAR = {
    "alpha": ALPHA,
    "delta": noise([1, 4]),
    "drifting": noise(None),
    "short": ALPHA[:, :64],
    "skewed": np.exp(ALPHA),
    "rounded": np.round(4 * ALPHA),
}


def p_values(*signals, **keys):
    return eegrec.rqa_significance(*signals, **KEYS | keys).sel(statistic="p")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", LINEAR)
def test_the_default_keeps_a_true_null_for_every_measure(kind):
    p = p_values(LINEAR[kind])
    assert p.sel(measure="DET").notnull().all()
    assert (p <= 0.05).mean() <= 0.07
    assert (p <= 0.05).sum("channel").max() <= 5  # at 5 %, more has a chance of 0.003


def test_the_default_finds_henon_and_roessler():
    def flow(state, _):
        x, y, z = state
        return -y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)

    roessler = odeint(flow, (1, 1, 1), np.arange(3500) / 4)[1000:, 0].reshape(5, 500)
    assert (p_values(roessler, measures=["DET", "L"]) == 0.05).all()
    for x in (henon(1500), np.round(20 * henon(1500))):
        assert (p_values(x.reshape(5, 300), measures="DET", states=Delay(2)) == 0.05).all()


@pytest.mark.parametrize(
    ("x", "keys", "status"),
    [
        (ALPHA[0], {"surrogates": "iaaft"}, "rough surrogates"),
        (ALPHA[0], {"surrogates": "twin"}, "rough surrogates"),
        (ALPHA[:2], {"surrogates": "twin", "combine": "joint"}, "rough surrogates"),
        (ALPHA[0].clip(-1, 1), {}, "coarse or clipped"),
        (np.round(3 * LINEAR["delta"][0]), {"threshold": Rate(0.3)}, "coarse or clipped"),
        (ALPHA[0, :31], {"threshold": Rate(0.3)}, "too short"),
    ],
)
@pytest.mark.filterwarnings("ignore:p is NaN")
def test_where_no_test_is_valid_only_the_value_is_given(x, keys, status):
    found = eegrec.rqa_significance(x, measures="DET", **KEYS | keys)
    assert found.status == status
    assert found.notnull().values.ravel().tolist() == [True, False, False, False]


def test_a_rounded_noise_lies_amid_its_surrogates():
    found = eegrec.rqa_significance(LINEAR["rounded"], measures="DET", **KEYS)
    value, mean, std, _ = found.transpose("statistic", ...).values
    assert abs(np.mean((value - mean) / std)) < 0.5


def test_twin_surrogates_find_coupling():
    x, other = noise(None, 2)
    keys = {"surrogates": "twin", "combine": "joint", "measures": "RR"}
    assert p_values(x, x + other / 4, **keys) == 0.05 < p_values(x, other, **keys)


def test_a_twin_surrogate_jumps_but_takes_each_sample_once():
    x = LINEAR["drifting"][0]
    matrix = eegrec.recurrence_matrix(x, states=Delay(1), threshold=Rate(0.2)).values
    path = Twins.of(matrix).surrogate(np.arange(len(x)), np.random.default_rng(0))
    assert sorted(path) == list(range(len(x))) and (np.diff(path) != 1).sum() > 5


@pytest.mark.parametrize("function", [np.positive, np.exp, np.tanh, lambda x: x**3])
def test_the_rising_function_is_undone(function):
    x = function(ALPHA[0])
    fitted = Gaussianiser.of(x)
    assert np.corrcoef(fitted.forward(x), ALPHA[0])[0, 1] > 0.995
    np.testing.assert_allclose(fitted.backward(fitted.forward(x)), x, atol=1e-9)


def test_a_loop_starts_with_the_signal_and_has_no_jump():
    for x in LINEAR["delta"][:5]:
        loop = next(loops(x, np.random.default_rng(0)))
        np.testing.assert_array_equal(loop[: len(x)], x)
        assert abs(np.diff(loop, 2, append=loop[:2])).max() < 4 * abs(np.diff(x, 2)).max()
