import dask
import mne
import numpy as np
import pytest
import xarray as xr
from hypothesis import assume, given
from hypothesis import strategies as st

import eegrec
from eegrec import Delay, InputError, Radius, Rate, Stft
from eegrec.kernels.signal.grid import without_rounding
from tests import naive
from tests.support import counts, noise, signals

SETTINGS = {"states": Delay(dim=3, delay=2), "threshold": Rate(0.05)}


def as_dict(result):
    return result.to_series().to_dict()


@pytest.mark.filterwarnings("ignore:the matrix is empty")
@given(st.data(), counts(), st.integers(1, 6), st.integers(1, 9), st.floats(0.001, 0.9))
def test_delay_states_equal_the_oracle(data, n, dim, delay, rate):
    x = data.draw(signals(n + (dim - 1) * delay))
    assume(np.ptp(x) > 0)
    result = eegrec.rqa(x, states=Delay(dim, delay), threshold=Rate(rate))
    [exact], _ = without_rounding([x])  # which has tests of its own
    expected = naive.rqa(naive.delay_states(exact, dim, delay), rate=rate)
    if result.status == "zero radius":
        assert expected["radius"] <= 1e-9 * np.ptp(x) and result.isnull().all()
        return
    assert result.sel(measure="radius") == expected["radius"]
    assert as_dict(result) == pytest.approx(expected, rel=1e-12, abs=1e-15, nan_ok=True)


@given(
    st.integers(0, 999), st.integers(4, 70), st.integers(0, 60), st.integers(1, 5), st.booleans()
)
def test_stft_states_equal_the_oracle(seed, window, padding, hop, center):
    x = np.random.default_rng(seed).normal(size=330)
    states = Stft(window, n_fft=window + padding, hop=hop, center=center)
    result = eegrec.rqa(x, states=states, threshold=Rate(0.1))
    spectra = naive.stft_states(x, window, window + padding, hop, center)
    assert as_dict(result) == pytest.approx(naive.rqa(spectra, rate=0.1), rel=1e-10, nan_ok=True)


def test_fixed_radius_and_scaling():
    x = noise(0)[0]
    scaled = 2 * (x - x.min()) / (x.max() - x.min()) - 1
    result = eegrec.rqa(x, states=Delay(2, 3), threshold=Radius(0.2), scale="minmax")
    assert as_dict(result) == pytest.approx(naive.rqa(naive.delay_states(scaled, 2, 3), radius=0.2))


def test_undefined_values_are_nan_with_a_reason():
    x = noise(0, channels=8)
    x[1] = 3.0
    x[2] = np.nan
    x[3, 100] = np.nan
    x[4, 100] = np.inf
    x[5, 5:] = np.nan
    x[6, 1:] = 0
    x[7, :20] = x[7, 300:] = np.nan
    with pytest.warns(UserWarning, match="radius 0"):
        result = eegrec.rqa(x, **SETTINGS)
    reasons = ["ok", "flat", "missing", "gap", "gap", "too short", "zero radius", "ok"]
    assert result.status.values.tolist() == reasons
    assert result[1:7].isnull().all()
    np.testing.assert_array_equal(result[7], eegrec.rqa(x[7, 20:300], **SETTINGS))


@given(
    st.integers(1, 2),
    st.integers(1, 3),
    st.integers(30, 200),
    st.sets(st.integers(0, 1199), max_size=3),
)
def test_lazy_and_independent_of_chunking(subjects, channels, times, holes):
    x = xr.DataArray(noise(0, 2, 6).reshape(2, 3, 200), dims=("subject", "channel", "time"))
    x.values.flat[list(holes)] = np.nan
    chunked = x.chunk(subject=subjects, channel=channels, time=times).transpose("time", ...)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("building the graph computed")):
        lazy = eegrec.rqa(chunked, **SETTINGS)
    assert lazy.chunks
    xr.testing.assert_identical(lazy.compute(), eegrec.rqa(x, **SETTINGS))


def test_lazy_results_of_different_settings_stay_apart():
    x = xr.DataArray(noise(0), dims=("channel", "time")).chunk()
    both = [eegrec.rqa(x, states=Delay(2), threshold=Rate(r), measures="RR") for r in (0.1, 0.2)]
    assert [round(float(rr.mean()), 3) for rr in dask.compute(*both)] == [0.1, 0.2]


def test_mne_raw_and_epochs():
    x = noise(0, channels=4) * 1e-6
    info = mne.create_info(["o1", "T3", "Cz", "eye"], 100, ["eeg", "eeg", "eeg", "eog"])
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray(x, info, verbose="error")
    timed = {**SETTINGS, "states": Delay(3, "20ms")}
    result = eegrec.rqa(raw, **timed)
    assert result.channel.values.tolist() == ["O1", "T7"]
    np.testing.assert_array_equal(result, eegrec.rqa(x[:2], **SETTINGS))
    result = eegrec.rqa(mne.make_fixed_length_epochs(raw, 2, verbose="error"), **timed)
    assert result.dims == ("epoch", "channel", "measure")
    np.testing.assert_array_equal(result[1], eegrec.rqa(x[:2, 200:], **SETTINGS))


def test_the_rate_follows_decimated_times_not_a_stale_attribute():
    time = ("time", np.arange(400) / 100, {"units": "s"})
    x = xr.DataArray(noise(0)[0], {"time": time}, "time", attrs={"sfreq": 100})
    result = eegrec.rqa(x[::2], states=Delay(2, "0.1s"), threshold=Rate(0.1))
    assert result.attrs["settings"]["states"]["delay"] == 5
    with pytest.raises(InputError, match="unevenly spaced"):
        eegrec.rqa(x.drop_isel(time=[50, 51]), **SETTINGS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: Rate(4), "0.04 for 4 %"),
        (lambda x: Radius(float("nan")), "positive number"),
        (lambda x: Delay(0), "dim must be"),
        (lambda x: Stft(1.5), 'a time such as "1.5s"'),
        (lambda x: Stft(8, taper="han"), "did you mean 'hann'"),
        (lambda x: eegrec.rqa(x, **SETTINGS, measures=["Lent"]), "did you mean 'Lentr'"),
        (lambda x: eegrec.rqa(x, states=Stft("1s"), threshold=Rate(0.1)), "pass sfreq="),
        (lambda x: eegrec.rqa(x, states=Stft(64, n_fft=32), threshold=Rate(0.1)), "shorter than"),
        (lambda x: eegrec.rqa(x, states=Delay(2), threshold=0.04), "either a rate or a radius"),
        (lambda x: eegrec.rqa(x + 1j, **SETTINGS), "real numbers"),
        (lambda x: eegrec.rqa(xr.DataArray(x), **SETTINGS), "no `time` dimension"),
        (lambda x: eegrec.rqa("a.edf", **SETTINGS), "eegrec.read"),
        (lambda x: eegrec.rqa(np.zeros(2_100_000), **SETTINGS), "shorter segments"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call(noise(0))
