import dask
import edfio
import mne
import numpy as np
import pytest

import eegrec
from eegrec.recordings import labelled
from tests.support import CHANNELS, noise, write_edf

STEP = 0.01e-6  # volts between two digital values


def test_read_is_lazy_labelled_and_in_volts(tmp_path, monkeypatch):
    monkeypatch.setattr(labelled, "_CHUNK_VALUES", 3 * 70)
    data = noise(0)
    path = write_edf(tmp_path / "é x.EDF", data, ["Fz..", "EEG CZ-REF", "o1"])
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("reading computed")):
        x = eegrec.read(path)
    assert x.dims == ("channel", "time")
    assert len(x.chunks[1]) == 6
    assert (x.channel.values.tolist(), x.attrs["sfreq"]) == (list(CHANNELS), 100)
    np.testing.assert_allclose(x, data * 1e-6, atol=STEP)


@pytest.mark.parametrize(("unit", "volts"), [("mV", 1e-3), ("uv", 1e-6), ("nV", 1e-9), ("V", 1)])
def test_units(tmp_path, unit, volts):
    values = noise(0)[0] * 1e-6 / volts
    signal = edfio.EdfSignal(values, 100, label="Cz", physical_dimension=unit)
    edfio.Edf([signal]).write(tmp_path / "a.edf")
    np.testing.assert_allclose(eegrec.read(tmp_path / "a.edf")[0], noise(0)[0] * 1e-6, atol=STEP)


def test_a_missing_unit_is_assumed_aloud(tmp_path):
    with pytest.warns(UserWarning, match="microvolts were assumed"):
        x = eegrec.read(write_edf(tmp_path / "a.edf", noise(0), unit=""))
    np.testing.assert_allclose(x, noise(0) * 1e-6, atol=STEP)


def test_other_channels_stay_out_and_do_not_raise_the_rate(tmp_path):
    data = [noise(1, sfreq=500)[0], *noise(0)[:2]]
    x = eegrec.read(write_edf(tmp_path / "a.edf", data, ["ECG", "Fz", "Cz"], [500, 100, 100]))
    assert x.attrs["sfreq"] == 100
    np.testing.assert_allclose(x, noise(0)[:2] * 1e-6, atol=STEP)


def test_bad_annotations_and_padding_are_nan(tmp_path):
    data = noise(0)
    data[:, 350:] = 0
    x = eegrec.read(write_edf(tmp_path / "a.edf", data, annotations=[(1, 0.5, "BAD_blink")]))
    data[:, 350:] = data[:, 100:150] = np.nan
    np.testing.assert_allclose(x, data * 1e-6, atol=STEP)


def test_a_break_of_no_duration_shows_as_one_nan(tmp_path):
    x = eegrec.read(write_edf(tmp_path / "a.edf", noise(0), annotations=[(1, 0, "BAD boundary")]))
    np.testing.assert_allclose(x, np.insert(noise(0), 100, np.nan, axis=1) * 1e-6, atol=STEP)


def test_record_times_place_the_stretches(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(0))
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+7\x14\x14")
    path.write_bytes(content)
    expected = np.insert(noise(0), [300] * 400, np.nan, axis=1)
    np.testing.assert_allclose(eegrec.read(path), expected * 1e-6, atol=STEP)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda b: b"", "empty"),
        (lambda b: b[:-10], "truncated: the header claims 4 records and the file holds 3"),
        (lambda b: b[:300], "claims 4 signals"),
        (lambda b: b"time,Fz\n" * 99, "does not begin like an EDF"),
        (lambda b: b[:236] + b"99999999" + b[244:], "claims 99,999,999 records"),
        (lambda b: b[:236] + b"many    " + b[244:], "number of records reads «many»"),
        (lambda b: b.replace(b"uV  ", b"degC"), "no EEG channel"),
        (lambda b: b.replace(b"-327.67", b"327.67 "), "empty range"),
    ],
)
def test_a_damaged_file_is_named_with_the_cause(tmp_path, damage, message):
    path = write_edf(tmp_path / "a.edf", noise(0))
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(eegrec.InputError, match=rf"a\.edf: .*{message}"):
        eegrec.read(path)


def test_a_file_that_changes_under_a_lazy_array_is_refused(tmp_path):
    x = eegrec.read(write_edf(tmp_path / "a.edf", noise(0)))
    write_edf(tmp_path / "a.edf", noise(1, 5))
    with pytest.raises(eegrec.InputError, match="changed"):
        x.compute()


def test_real_file_equals_mne_up_to_its_padding(data):
    path = data / "eegbci/S001/S001R01.edf"
    x = eegrec.read(path)
    raw = mne.io.read_raw_edf(path, verbose="error")
    mne.datasets.eegbci.standardize(raw)
    assert x.channel.values.tolist() == raw.ch_names
    np.testing.assert_array_equal(x[:, :-128], raw.get_data()[:, :-128])
    assert x[:, -128:].isnull().all()
