"""The families beside recurrence, on simulated signals that are short, rounded or have gaps."""

import mne
import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

import eegrec
from eegrec.features.families.fourier import Fourier

close = np.testing.assert_allclose
ALPHA = {"alpha": (8, 13)}


def white(*shape):
    return np.random.default_rng(0).normal(size=shape)


def coloured(shape, sfreq, density):
    """Simulate Gaussian noise with this one-sided power density."""
    hertz = np.fft.rfftfreq(shape[-1], 1 / sfreq)
    gain = np.r_[0, np.sqrt(density(hertz[1:]) * sfreq / 2)]
    return np.fft.irfft(np.fft.rfft(white(*shape)) * gain, shape[-1])


def raw_of(x, sfreq):
    return mne.io.RawArray(1e-5 * x, mne.create_info(len(x), sfreq, "eeg"), verbose="error")


def test_a_bad_annotation_costs_only_the_windows_that_hold_it():
    raw = raw_of(white(3, 6000), 100)
    before, after = raw.copy().crop(0, 19.99), raw.copy().crop(21)
    raw.set_annotations(mne.Annotations([20.2], [0.5], ["BAD_blink"]))
    parts = [10 ** eegrec.band_power(part) for part in (before, after)]
    close(10 ** eegrec.band_power(raw), (19 * parts[0] + 38 * parts[1]) / 57)


@pytest.mark.parametrize(
    ("function", "measures"),
    [(eegrec.aperiodic, 2), (eegrec.coupling, 2), (eegrec.covariance, 5), (eegrec.band_power, 5)],
)
def test_a_gap_is_left_out_while_enough_signal_is_left(function, measures):
    x = white(3, 12_000) + white(4, 12_000)[3]
    whole = function(x, sfreq=100)
    x[:, 2000:2050] = x[0, 7000] = np.nan
    found = function(x, sfreq=100)
    close(found[..., :measures], whole[..., :measures], atol=0.06)
    assert not found[..., :measures].isnull().any()
    x[1, 300:-1] = np.nan
    assert (function(x, sfreq=100).status == "gap").values.tolist() == [False, True, False]
    x[2, 5000] = np.inf
    assert function(x, sfreq=100).status[2] == "gap"


def test_each_pair_is_coupled_over_the_windows_that_it_shares():
    x = white(3, 3000) + np.roll(white(3, 3000), (1, 2), (0, 1))
    holed = x.copy()
    holed[0, 2000:-1] = np.nan
    found = eegrec.coupling(holed, sfreq=100)
    close(found[0], eegrec.coupling(x[:, :2000], sfreq=100)[0], atol=1e-7)
    close(found[1:, 1:], eegrec.coupling(x[1:], sfreq=100), atol=1e-7)
    holed[1, 1:2000] = np.nan
    apart = eegrec.coupling(holed, sfreq=100)
    assert apart[0, 1].isnull().all() and (apart.status[:2] == "gap").all()


def test_a_window_with_a_gap_has_no_values():
    x = white(2, 4000)
    x[0, 100] = np.nan
    found = eegrec.covariance(x, sfreq=100, window="20s")
    assert found.status.values.tolist() == [["gap", "ok"], ["ok", "ok"]]


def test_coupling_is_known_for_a_shared_source_and_follows_the_rate_smoothly():
    own = white(20, 3, 6000)
    shared = eegrec.coupling(own[:, :2] + own[:, 2:], sfreq=100)[:, 0, 1]
    close(shared.mean(["dim_0", "band"])[:2], [0.5, 0.406], atol=0.02)
    close(eegrec.coupling(own[:, :2] + own[:, 2:], sfreq=99.999)[:, 0, 1], shared, atol=1e-3)


@pytest.mark.parametrize(
    ("seconds", "background"),
    [
        (10, lambda hertz: hertz**-1.5),
        (30, lambda hertz: hertz**0),
        (120, lambda hertz: 1 / (12**3 + hertz**3)),
        (300, lambda hertz: 1 / (8**4 + hertz**4)),
    ],
)
def test_a_peak_is_found_where_there_is_one_and_seldom_elsewhere(seconds, background):
    def peaks(height):
        def density(hertz):
            return background(hertz) * (1 + height * np.exp(-((hertz - 10) ** 2) / 2))

        found = eegrec.aperiodic(coloured((20, 100 * seconds), 100, density), sfreq=100)
        return found.sel(measure="peak_frequency").values[found.status == "ok"]

    assert len(peaks(0)) <= 2
    assert (abs(peaks(9) - 10) < 1).sum() >= 18


def test_the_aperiodic_fit_needs_three_windows_and_bears_an_odd_rate():
    x = coloured((4000,), 100, lambda hertz: hertz**-1.5)
    assert eegrec.aperiodic(x[:399], sfreq=100).status == "too short"
    even, *odd = (eegrec.aperiodic(x, sfreq=rate)[0] for rate in (100, 99.99, 100.01))
    close(odd, even, atol=1e-3)


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize("step", [0.01, 0.1])
def test_rounding_after_a_reference_and_an_interpolation_changes_no_covariance(step, filtered):
    x = white(12, 12) @ white(12, 3000) * 4 + white(24, 3000)[12:]
    x[0] = x[1:4].mean(axis=0)
    x -= x.mean(axis=0)
    pair = np.array([x, np.round(x / step) * step])
    pair = sosfiltfilt(butter(4, [1, 40], "band", fs=100, output="sos"), pair) if filtered else pair
    close(*eegrec.covariance(pair, sfreq=100), atol=0.02)


def test_the_grid_shows_empty_directions_even_if_they_are_most():
    x = white(12, 4) @ white(4, 3000) * 10
    close(*eegrec.covariance([x, x.round()], sfreq=100), atol=0.05)


def test_a_strong_common_signal_empties_no_direction():
    x = white(6, 3000)
    found = eegrec.covariance(x[1:] + 100 * x[0], sfreq=100, bands={"all": (0, 50)})
    close(np.linalg.eigvalsh(found[..., 0]), [0, 0, 0, 0, np.log(5e4)], atol=0.1)


def test_the_ends_of_a_short_segment_add_no_power_to_a_covariance():
    x = white(100, 1, 2000)
    hum = np.sin(2 * np.pi * 50 * np.arange(2000) / 1000 + 7 * white(100, 1, 1))
    for signal in (x, x + hum):
        power = np.exp(eegrec.covariance(signal, sfreq=1000)).mean("dim_0").values.ravel()
        close(power, 0.9 * np.array([2, 4, 5, 17, 10]) / 500, rtol=0.15)  # the filter passes 0.9


def test_a_band_with_fewer_samples_than_channels_has_no_covariance():
    found = eegrec.covariance(white(32, 500), sfreq=100)  # delta has 20, and theta 40
    assert found.isnull().all(("channel", "other_channel")).values.tolist() == [1, 0, 0, 0, 0]
    assert found[..., 1:].notnull().all() and (found.status == "too short").all()


@pytest.mark.parametrize("band", [(4, 8), (8, 13), (13, 30)])
def test_the_envelope_of_white_noise_has_no_memory(band):
    keys = {"sfreq": 100, "measures": ["DFA", "Hurst"], "bands": {"b": band}, "envelope": True}
    close(eegrec.complexity(white(10, 18_000), **keys).mean("channel"), 0.5, atol=0.08)
    short = eegrec.complexity(white(1000), **keys)
    assert short.isnull().all() and short.status == "no estimate"


def test_the_envelope_keeps_a_memory_that_it_has():
    loudness = coloured((10, 30_000), 100, lambda hertz: (hertz < 1) / hertz)
    x = white(20, 30_000)[10:] * (1 + 0.4 * loudness / loudness.std())
    keys = {"sfreq": 100, "measures": "DFA", "bands": ALPHA, "envelope": True}
    assert eegrec.complexity(x, **keys).mean() > 0.75


@pytest.mark.parametrize("sfreq", [160, 500])
def test_the_default_boxes_avoid_what_a_filter_has_changed(sfreq):
    def exponents(x):
        raw = raw_of(x, sfreq).filter(1, 40, verbose="error").crop(5, 55)
        return eegrec.complexity(raw, measures=["DFA", "Hurst"]).mean("channel")

    close(exponents(white(6, 60 * sfreq)), 0.5, atol=0.04)
    close(exponents(coloured((6, 60 * sfreq), sfreq, lambda hertz: 1 / hertz))[0], 1, atol=0.07)


@pytest.mark.parametrize("steps", [4.9, 5.1, 9.9, 10.1, 19.8, 20.2])
def test_sample_entropy_does_not_depend_on_the_grid(steps):
    x = white(4, 2000)
    x /= x.std(axis=1, keepdims=True)
    rounded = (0.1e-6 * np.round(steps * x)).astype("f4")
    found, exact = (eegrec.complexity(y, measures=["SampEn", "MSE"]) for y in (rounded, x))
    close(found.mean("channel"), exact.mean("channel"), atol=0.03)


@pytest.mark.parametrize(
    "measure", ["SampEn", "MSE", "PermEn", "LZ", "mobility", "Hjorth_complexity", "D2", "Lyapunov"]
)
def test_a_grid_that_hides_the_signal_gives_no_estimate(measure):
    x = coloured((2000,), 200, lambda hertz: (hertz > 1) * (hertz < 40) / hertz**1.5)
    x /= x.std()
    exact, fine, coarse = eegrec.complexity([x, (100 * x).round(), x.round()], measures=measure)
    close(fine, exact, rtol=0.03)
    assert coarse.isnull().all() and coarse.status == "no estimate"


@pytest.mark.parametrize(
    ("keys", "length", "expected"),
    [
        ({"measures": "PermEn"}, 49, 1),
        ({"measures": "PermEn", "order": 5}, 419, 1),
        ({"measures": "DFA"}, 250, 0.5),
        ({"measures": "Hurst"}, 100, 0.5),
        ({"measures": "Higuchi"}, 20, 2),
    ],
)
def test_white_noise_is_about_right_at_the_shortest_length_that_gives_a_value(
    keys, length, expected
):
    close(eegrec.complexity(white(300, 1, length), **keys).values.mean(), expected, atol=0.08)
    assert eegrec.complexity(white(length - 1), **keys).isnull().all()


def test_a_wavelet_that_outreaches_the_segment_gives_no_power():
    extractor = Fourier(window="1s", method="morlet").resolve(100, length=400)
    power = extractor.extract(white(300, 400))[0].mean(axis=0) * 50
    assert np.isnan(power[0, :2]).all() and not np.isnan(power[:, 2:]).any()
    close(power[~np.isnan(power)], 1, atol=0.25)
