"""The figures against slow and obvious ones, and `eegrec.quality` on each kind of input."""

import dask.array as da
import mne
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import periodogram

import eegrec
from eegrec.cleaning.quality import windows
from tests.planted import simulated_scalp

X = simulated_scalp(0)


@given(
    st.integers(0, 2**32 - 1), st.sampled_from([100, 128, 173.61, 500]), st.sampled_from([0, 1e6])
)
def test_a_windows_spectrum_is_scipys(seed, sfreq, offset):
    size = round(sfreq)
    block = np.random.default_rng(seed).normal(size=(2, 3, size)) + offset + np.arange(size) / 9
    hertz = windows.frequencies(size, sfreq)
    own, expected = periodogram(block, sfreq, "hann", detrend="linear")
    np.testing.assert_allclose(hertz, own[1 : len(hertz) + 1])
    found = windows.reduced(block, sfreq).power
    np.testing.assert_allclose(found, expected[..., 1 : len(hertz) + 1], rtol=1e-2, atol=1e-6)


def test_the_figures_of_known_signals():
    random, time = np.random.default_rng(0), np.arange(60 * 250) / 250
    x = 20 * 2**0.5 * np.sin(2 * np.pi * 10 * time) + random.normal(0, 2, (4, len(time)))
    x[0] += 7 * 2**0.5 * np.sin(2 * np.pi * 60 * time)
    x[1, : 6 * 250] = 3
    x[2] = x[2].clip(-20, None)
    x[3] = random.normal(0, 10, len(time))
    found = eegrec.quality(x, sfreq=250)
    assert found.amplitude[0] == pytest.approx(20, rel=0.02)
    assert found.hum[0] == pytest.approx(7, rel=0.03)
    assert found.flat.values.tolist() == [0, 0.1, 0, 0]
    assert found.clipped[2] == pytest.approx(np.mean(x[2] == -20), rel=0.01)
    assert found.noise[3] == pytest.approx(10 * (70 / 125) ** 0.5, rel=0.05)
    assert found.spectrum[3, 5:].mean() == pytest.approx(100 / 125, rel=0.05)
    assert found.agreement[0] > 0.95 and found.agreement[3] < 0.1


def test_agreement_is_the_best_mean_correlation_of_the_slow_parts():
    slow = windows.reduced(np.stack(np.split(X, 20, axis=1)), 128).slow
    pairs = np.abs(np.mean([np.corrcoef(each) for each in slow], axis=0) - np.eye(len(X)))
    np.testing.assert_allclose(eegrec.quality(X, sfreq=128).agreement, pairs.max(axis=1), atol=1e-5)


@settings(max_examples=15)
@given(st.sampled_from([1e-12, 1, 1e9]), st.sampled_from([0, 1e3]), st.permutations(range(len(X))))
def test_neither_unit_nor_offset_nor_order_matters(unit, offset, order):
    x = X.copy()
    x[2] *= 8
    x[5] = x[5, ::-1]
    x[7, 900:930] += 1e-3
    plain = eegrec.quality(x, sfreq=128)
    found = eegrec.quality((x[order] + offset * 1e-6) * unit, sfreq=128)
    assert np.flatnonzero(plain.fault != "").tolist() == [2, 5]
    assert found.fault.values.tolist() == plain.fault.values[order].tolist()
    np.testing.assert_array_equal(found.artefact, plain.artefact[order])


def test_gaps_and_missing_channels_are_no_artefacts():
    x = X.copy()
    x[:, 300:700] = x[4] = np.nan
    found = eegrec.quality(x, sfreq=128)
    assert found.fault.values.tolist() == ["missing" if k == 4 else "" for k in range(len(x))]
    assert not found.artefact.any() and np.isnan(found.amplitude[4]) and found.rating == "good"


def test_a_long_recording_is_sampled_but_every_artefact_is_marked():
    x = np.random.default_rng(0).normal(size=(3, 4000 * 100 + 50))
    for second in (17, 2222, 4000):
        x[1, second * 100 + 20 : second * 100 + 40] += 40
    signal = xr.DataArray(da.from_array(x, (3, 50_000)), dims=("channel", "time"))
    found = eegrec.quality(signal, sfreq=100)
    assert found.time[found.artefact.any("channel")].values.tolist() == [17.5, 2222.5, 4000]


def test_epochs_are_judged_together_and_other_dimensions_apart():
    x = np.stack(np.split(X, 10, axis=1))
    x[:, 3] *= 9
    x[6, 0, 10:40] += 1e-3
    info = mne.create_info(len(X), 128, "eeg")
    found = eegrec.quality(mne.EpochsArray(x, info, tmin=-1, verbose="error"))
    assert (found.fault.dims, found.time.values.tolist()) == (("channel",), [-0.5, 0.5])
    assert np.argwhere(found.artefact.values[:, :3]).tolist() == [[6, 0, 0]]
    both = xr.DataArray(
        [X, np.hstack(list(x))], {"subject": ["a", "b"]}, ("subject", "channel", "time")
    )
    assert eegrec.quality(both, sfreq=128).fault[:, 3].values.tolist() == ["", "large"]


@pytest.mark.parametrize(
    ("x", "options", "limit"),
    [
        (X[0], {}, "only flat and clipped ones can be told"),
        (X[:4], {}, "unrelated and bridged ones cannot be told"),
        (X, {"intracranial": True}, "intracranial contacts differ by nature"),
        (
            xr.DataArray(
                X[:8],
                {"channel": [f"{k}{n}" for k in ("LH", "RH") for n in "1234"]},
                ("channel", "time"),
            ),
            {},
            "intracranial",
        ),
        (np.random.default_rng(0).normal(size=(9, 2000)), {}, "share too little"),
        (X, {"sfreq": 64}, "too low to show mains hum"),
        (xr.DataArray(X[:, :9], dims=("channel", "time")), {}, "too short"),
    ],
)
def test_what_cannot_be_judged_is_said(x, options, limit):
    found = eegrec.quality(x, **{"sfreq": 128} | options)
    assert limit in found.unjudged.item() and (found.fault == "").all()


def test_a_recording_that_is_all_flat_is_poor():
    found = eegrec.quality(np.ones((9, 500)), sfreq=100)
    assert (found.fault == "flat").all() and found.rating == "poor"


def test_it_needs_a_rate():
    with pytest.raises(eegrec.InputError, match="needs the sampling rate"):
        eegrec.quality(X)
