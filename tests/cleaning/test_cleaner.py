import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegrec.cleaning.clean import Clean
from eegrec.cleaning.cleaner import Cleaner, varying
from eegrec.recordings.selection import resampled_length
from tests.support import CHANNELS, noise


def clean(x, channels, sfreq, options, stored, step=10**9):
    def load(start, stop):
        return x[:, start:stop].copy()

    length = x.shape[1]
    kept = range(resampled_length(length, sfreq, options.resample or sfreq))
    out, live = np.empty((len(stored), len(kept))), varying(load, length, len(x))
    for first in kept[::step]:
        cleaner = Cleaner(load, length, sfreq, channels, live, options, stored)
        cleaner.fill(kept[first:][:step], 0, out[:, first : first + step])
    return out, cleaner.notes


@settings(max_examples=25)
@given(
    step=st.integers(300, 1500),
    rate=st.sampled_from([None, 40, 77.7, 256]),
    filters=st.sampled_from([{}, {"highpass": 1}, {"bandpass": [2, 40], "notch": [25, 30]}]),
)
def test_chunks_equal_the_whole(step, rate, filters):
    x = noise(step, 40.01) + 1e4
    x[1, :1500], x[2, step - 2 : step + 3] = 0, 7
    options = Clean(reference="average", resample=rate, flat="50ms", **filters)
    whole, parts = (clean(x, CHANNELS, 100, options, CHANNELS, each)[0] for each in (10**9, step))
    np.testing.assert_allclose(parts, whole, atol=1e-8, rtol=0)
    assert np.isnan(whole).any(axis=1).tolist() == [False, True, True]


@pytest.mark.parametrize("seconds", [10, 1.2, 0.3])
def test_equals_mne(seconds):
    x = noise(0, seconds) * 1e-6
    raw = mne.io.RawArray(x.copy(), mne.create_info(3, 100, "eeg"), verbose="error")
    raw.set_eeg_reference("average", verbose="error").filter(2, 40, verbose="error")
    raw.notch_filter(25, verbose="error")
    cleaned, notes = clean(
        x,
        list(CHANNELS),
        100,
        Clean(reference="average", bandpass=[2, 40], notch=25),
        list(CHANNELS),
    )
    np.testing.assert_allclose(cleaned, raw.get_data(), atol=1e-18)
    assert len(notes) == (seconds < 10)


def test_a_flat_channel_stays_flat_and_out_of_the_reference():
    x = noise(0) * 1e-6
    x[1] = 1e-4
    cleaned, notes = clean(
        x.copy(), list(CHANNELS), 100, Clean(reference="average"), list(CHANNELS)
    )
    assert np.ptp(cleaned[1]) == 0
    np.testing.assert_allclose(cleaned[0], (x[0] - x[2]) / 2)
    assert notes == ["flat channels: Cz"]


def test_resampling_by_an_awkward_ratio_keeps_a_rhythm_on_a_large_offset():
    def wave(length, sfreq):
        return 0.06 + 2e-5 * np.sin(2 * np.pi * 10 * np.arange(length) / sfreq)[None]

    cleaned, _ = clean(wave(4097, 173.61), ["Cz"], 173.61, Clean(resample=160), ["Cz"])
    np.testing.assert_allclose(cleaned[:, 20:-20], wave(3776, 160)[:, 20:-20], atol=5e-8, rtol=0)
