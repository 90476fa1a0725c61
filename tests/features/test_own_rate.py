"""The sampling rate of a DataArray whose attribute may have outlived a decimation."""

import numpy as np
import pytest
import xarray as xr

from eegrec import InputError
from eegrec.features.inputs import as_labelled

SECONDS = np.arange(2560) / 256
SPANS = (SECONDS * 1e9).astype("timedelta64[ns]")
TIMES = {
    "timedelta": SPANS,
    "datetime": np.datetime64("2020-01-01") + SPANS,
    "whole milliseconds": SPANS.astype("timedelta64[ms]"),
    "ms": ("time", SECONDS * 1000, {"units": "ms"}),
    "bare seconds": SECONDS,
    "float32": ("time", (SECONDS + 100.1).astype("f4"), {"units": "s"}),
}


def signal(times):
    return xr.DataArray(np.zeros(2560), {"time": times}, "time", attrs={"sfreq": 256})


@pytest.mark.parametrize("name", TIMES)
def test_times_outrank_the_attribute(name):
    x = signal(TIMES[name])
    assert as_labelled(x, None)[1] == 256
    assert as_labelled(x[::2], None)[1] == pytest.approx(128, rel=1e-4)
    with pytest.raises(InputError, match="unevenly spaced"):
        as_labelled(x.drop_isel(time=100), None)


@pytest.mark.parametrize("times", [np.arange(2560), SECONDS * 1000])
def test_times_in_no_known_unit_must_fit_the_attribute(times):
    assert as_labelled(signal(times), None)[1] == 256
    with pytest.raises(InputError, match="does not fit its attribute"):
        as_labelled(signal(times)[::2], None)
    assert as_labelled(signal(times)[::2], 128)[1] == 128
