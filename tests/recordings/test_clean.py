import mne
import numpy as np

from eegrec.recordings.clean import Clean, clean
from tests.support import CHANNELS, noise


def test_equals_mne():
    x = noise(0, 10) * 1e-6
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
    assert notes == []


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
