import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegrec
from tests import naive
from tests.support import noise


@given(st.integers(0, 999), st.integers(50, 200), st.integers(0, 40), st.integers(2, 10))
def test_equals_the_oracle(seed, window, low, width):
    x = noise(seed)[0]
    result = eegrec.band_power(x, bands={"b": (low, low + width)}, window=window, sfreq=100)
    assert result.item() == pytest.approx(naive.band_power(x, 100, window, low, low + width))


def test_equals_mnes_welch():
    x = noise(0, 20) * 1e-6
    density, _ = mne.time_frequency.psd_array_welch(
        x, 100, 8, 12.5, n_fft=200, n_overlap=100, window="hann", verbose="error"
    )
    result = eegrec.band_power(x, sfreq=100).sel(measure="alpha")
    np.testing.assert_allclose(result, np.log10(density.sum(axis=1) * 0.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "pass sfreq="),
        ({"sfreq": 0}, "sfreq must be"),
        ({"sfreq": 80}, "'gamma'.*above the Nyquist frequency, 40 Hz"),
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
