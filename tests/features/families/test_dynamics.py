"""Embeddings, surrogates and complexity on simulated systems whose answers are known."""

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.signal import lfilter

import eegrec
from eegrec import Delay, Rate
from eegrec.kernels.signal.embedding import false_neighbours, mutual_information
from eegrec.kernels.signal.surrogates import iaaft, phase_randomised
from tests import naive


def lorenz(length=10_000):
    def flow(state, _):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    return odeint(flow, (1, 1, 1), np.arange(length + 1000) / 100)[1000:, 0]


def henon(length=3000):
    x = [0.1, 0.1]
    while len(x) < length + 100:
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x[100:])


def linear(seed, shape=400):
    return lfilter([1], [1, -0.8], np.random.default_rng(seed).normal(size=shape))


@pytest.mark.parametrize("period", [20, 40, 62.83, 100, 237.5])
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_a_sine_unfolds_in_two_dimensions_at_a_quarter_period(period, unit):
    dim, delay = eegrec.estimate_embedding(unit * np.sin(2 * np.pi * np.arange(4000) / period))
    assert dim == 2
    assert delay == pytest.approx(period / 4, abs=1)


def test_lorenz_and_henon():
    dim, delay = eegrec.estimate_embedding(lorenz()).values
    assert dim == 3
    assert 15 <= delay <= 19  # about 0.17 time units
    assert eegrec.estimate_embedding(henon()).values.tolist() == [2, 1]


def test_auto_uses_and_reports_the_estimates():
    x = lorenz(3000)
    dim, delay = eegrec.estimate_embedding(x).values.astype(int)
    result = eegrec.rqa(x, states=Delay("auto", "auto"), threshold=Rate(0.04))
    np.testing.assert_array_equal(
        result[:-2], eegrec.rqa(x, states=Delay(dim, delay), threshold=Rate(0.04))
    )
    assert result.sel(measure=["dim", "delay"]).values.tolist() == [dim, delay]
    assert eegrec.estimate_embedding(x, max_delay=5).status == "no estimate"


def test_mutual_information_of_a_gaussian_process():
    x = linear(0, 50_000)
    for lag in (1, 2, 4):
        expected = -np.log(1 - 0.8 ** (2 * lag)) / 2
        assert mutual_information(x, lag) == pytest.approx(expected, abs=0.03)


def test_false_neighbours_equal_the_oracle():
    x = linear(0)
    np.testing.assert_allclose(false_neighbours(x / x.std(), 3, 5), naive.false_neighbours(x, 3, 5))


@pytest.mark.parametrize("length", [500, 501])
def test_what_surrogates_keep(length):
    x, random = np.exp(linear(0, length) / 3), np.random.default_rng(0)
    shifted, ranked = phase_randomised(x, random), iaaft(x, random)
    amplitudes = np.abs(np.fft.rfft([x, shifted, ranked]))
    np.testing.assert_allclose(amplitudes[1], amplitudes[0])
    np.testing.assert_array_equal(np.sort(ranked), np.sort(x))
    assert np.linalg.norm(amplitudes[2] - amplitudes[0]) < 0.1 * np.linalg.norm(amplitudes[0, 1:])
    assert (abs(np.corrcoef([x, shifted, ranked])[0, 1:]) < 0.3).all()


@pytest.mark.parametrize("surrogates", ["phase", "iaaft"])
def test_chaos_is_significant_and_linear_noise_is_not(surrogates):
    options = {"states": Delay(2), "threshold": Rate(0.05), "measures": "DET"}
    x = np.vstack([henon(400), linear(0, (40, 400))])
    result = eegrec.rqa_significance(x, surrogates=surrogates, count=19, **options)[..., 0]
    np.testing.assert_array_equal(result.sel(statistic="value"), eegrec.rqa(x, **options)[:, 0])
    value, mean, spread, p = result[0]
    assert (p, value > mean + 5 * spread) == (0.1, True)
    assert (result[1:].sel(statistic="p") <= 0.1).mean() < 0.25


def test_published_dimensions_and_exponents():
    options = {"measures": "D2", "radii": (0.03, 0.2)}
    assert eegrec.complexity(henon(), dim=3, **options).item() == pytest.approx(1.21, abs=0.06)
    assert eegrec.complexity(lorenz(30_000), dim=4, delay=17, **options).item() == pytest.approx(
        2.05, abs=0.12
    )
    white = eegrec.complexity(np.random.default_rng(0).normal(size=8000), dim=2).values
    np.testing.assert_allclose(white, [2.185, 0.5, 0.5, 2], atol=0.05)
