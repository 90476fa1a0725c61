import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegrec
from tests import naive
from tests.features.families.test_known_answers import coloured
from tests.support import noise


@given(st.integers(0, 999), st.integers(50, 200), st.data())
def test_whole_bins_equal_the_oracle(seed, window, data):
    first = data.draw(st.integers(0, window // 2))
    last = data.draw(st.integers(first, window // 2))
    x, low, high = noise(seed)[0], (first - 0.5) * 100 / window, (last + 0.5) * 100 / window
    bands = {"b": (max(low, 0), min(high, 50))}
    result = eegrec.band_power(x, bands=bands, window=window, sfreq=100)
    assert result.item() == pytest.approx(naive.band_power(x, 100, window, low, high))


@given(st.integers(50, 200), st.floats(2, 48))
def test_neighbouring_bands_add_up_wherever_they_meet(window, edge):
    bands = {"low": (0, edge), "high": (edge, 50), "all": (0, 50)}
    low, high, whole = 10 ** eegrec.band_power(noise(0)[0], bands=bands, window=window, sfreq=100)
    assert low + high == pytest.approx(whole.item())


def test_equals_the_integral_of_mnes_welch():
    x = noise(0, 20) * 1e-6
    density, hertz = mne.time_frequency.psd_array_welch(
        x, 100, 8, 13, n_fft=200, n_overlap=100, window="hann", verbose="error"
    )
    result = eegrec.band_power(x, sfreq=100).sel(measure="alpha")
    np.testing.assert_allclose(result, np.log10(np.trapezoid(density, hertz)))


@pytest.mark.parametrize("sfreq", [256, 255.99, 256.01, 173.61])
def test_is_the_integral_of_a_falling_density_at_any_rate(sfreq):
    x = coloured((8, 60_000), sfreq, lambda hertz: (hertz > 0.5) / hertz**2)
    edges = np.array([2, 4, 8, 13, 30, 40])
    power = (10 ** eegrec.band_power(x, sfreq=sfreq)).mean("channel")
    np.testing.assert_allclose(power, -np.diff(1 / edges), rtol=0.08)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "pass sfreq="),
        ({"sfreq": 0}, "sfreq must be"),
        ({"sfreq": 80, "bands": {"g": (30, 50)}}, "'g'.*above the Nyquist frequency, 40 Hz"),
        ({"sfreq": 100, "bands": {"b": (9, 8)}}, "lower frequency"),
        ({"sfreq": 100, "bands": {"b": (8.1, 8.2)}}, "lengthen the window"),
    ],
)
def test_impossible_settings(options, message):
    with pytest.raises(eegrec.InputError, match=message):
        eegrec.band_power(noise(0), **options)


def test_relative_power_sums_to_one_in_any_unit():
    x = np.random.default_rng(0).normal(size=800)
    shares = 10 ** eegrec.band_power(x * 1e-6, sfreq=100, relative=True)
    power = 10 ** eegrec.band_power(x, sfreq=100)
    np.testing.assert_allclose(shares, power / power.sum())
