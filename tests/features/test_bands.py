import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfiltfilt

from eegrec.features.bands import band_filter


@given(st.integers(1, 300), st.sampled_from([(), (3,), (2, 2)]), st.booleans())
def test_a_band_filter_equals_scipys(length, outer, mirror):
    x = np.random.default_rng(length).normal(size=(*outer, length))
    sections = butter(4, [8, 13], "bandpass", fs=100, output="sos")
    expected = sosfiltfilt(
        sections, x, padtype="even" if mirror else "odd", padlen=min(60, length - 1)
    )
    np.testing.assert_allclose(band_filter("alpha", [8, 13], 100, mirror)(x), expected, atol=1e-12)
