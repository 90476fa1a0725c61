"""Values that cannot be EEG in their unit are read in the one that fits, or left out."""

import edfio
import mne
import numpy as np
import pytest

import eegrec
from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.names import volts_in
from eegrec.recordings.survey import open_file, survey, without_odd_units
from tests.support import CHANNELS, contents, noise, planned

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = noise(0, 20)


def write(path, values, unit=""):
    if path.suffix == ".csv":
        np.savetxt(path, values.T, "%.8g", ",", header=",".join(CHANNELS), comments="")
    elif path.suffix == ".npy":
        np.save(path, values)
    elif path.suffix == ".edf":
        rows = zip(values, CHANNELS, strict=True)
        signals = [edfio.EdfSignal(x, 100, label=k, physical_dimension=unit) for x, k in rows]
        edfio.Edf(signals).write(path)
    else:
        raw = mne.io.RawArray(values, mne.create_info([*CHANNELS], 100, "eeg"), verbose="error")
        (raw.save if path.suffix == ".fif" else raw.export)(path, verbose="error")
    return path


@pytest.mark.parametrize(
    ("name", "unit", "factor", "given"),
    [
        ("a.csv", "", 1e-6, None),
        ("a.csv", "", 1e-3, None),
        ("a.csv", "", 1e-6, "uV"),
        ("a.csv", "", 1, "V"),
        ("a.npy", "", 1e-6, None),
        ("a.npy", "", 500, "0.002 uV"),
        ("a.edf", "uV", 1e-6, None),
        ("a.edf", "V", 1, None),
        ("a.edf", "mV", 1, "uV"),
        ("a_raw.fif", "V", 1, None),
        ("a.set", "V", 1e-12, None),
        ("a.vhdr", "V", 1, None),
    ],
)
@pytest.mark.parametrize("thorough", [True, False])
def test_the_only_plausible_unit_is_used(tmp_path, name, unit, factor, given, thorough):
    file = File(write(tmp_path / name, X * factor, unit))
    found, load = open_file(file, Input(sfreq=100, unit=given), thorough=thorough)
    np.testing.assert_allclose(load(0, 2000), X * 1e-6, atol=1e-8)
    assert not found.unusable
    assert bool(found.revision) == (factor != 500)  # what an earlier release stored is not reused


@pytest.mark.parametrize(
    ("name", "unit", "factor"),
    [("a.csv", "", 5e3), ("a.npy", "", 1e-12), ("a.edf", "uV", 1e-3), ("a.edf", "mV", 1)],
)
def test_a_file_whose_unit_cannot_be_told_is_left_out(tmp_path, name, unit, factor):
    path = write(tmp_path / name, X * factor, unit)
    assert "is implausible for EEG" in survey(File(path), Input(sfreq=100))
    if unit:  # it can be looked at, as its header has it
        with pytest.warns(UserWarning, match="is implausible for EEG"):
            found = eegrec.read(path)
        np.testing.assert_allclose(found / volts_in(unit) / factor, X, atol=0.01)
    else:
        with pytest.raises(eegrec.InputError, match="option unit"):
            eegrec.read(path, sfreq=100)


@pytest.mark.parametrize("factor", [1, 1e-6])
def test_offsets_artefacts_holes_and_other_sensors_do_not_decide_the_unit(tmp_path, factor):
    x = X + 4e4
    x[:, :1100], x[:, 1300:1500], x[1, ::50] = 0, x[:, 1300:1500] * 1e4, np.nan
    counter = np.arange(2000) % 256
    path = write(tmp_path / "a.npy", np.array([x[0] * factor, counter, x[1] * factor, counter]))
    assert 1e-5 < contents(path, sfreq=100).amplitude < 4e-5


@pytest.mark.parametrize(
    ("factors", "odd"),
    [([1, 1e-3, 1e-6, 30], []), ([1, 1, 200, 200], [2, 3]), ([0.008, 0.008, 0.02, 0.008], [2])],
)
def test_a_guessed_unit_must_fit_the_cohort(tmp_path, factors, odd):
    files = [File(write(tmp_path / f"{k}.npy", X * each)) for k, each in enumerate(factors)]
    surveys = without_odd_units({file: survey(file, Input(sfreq=100)) for file in files})
    assert [k for k, file in enumerate(files) if isinstance(surveys[file], str)] == odd


@pytest.mark.parametrize(
    ("text", "value"),
    [("mV", 1e-3), ("0.5 µV", 5e-7), ("2e-2uV", 2e-8), ("0 V", None), ("-1 V", None), ("2", None)],
)
def test_a_unit_with_a_factor(text, value):
    assert volts_in(text) == (value and pytest.approx(value))


def test_a_cohort_leaves_out_the_file_in_another_unit(tmp_path):
    for k, factor in enumerate([1, 1e-6, 200]):
        write(tmp_path / f"s{k}.npy", noise(k, 20) * factor)
    assert [*planned(tmp_path, sfreq=100).left_out] == ["s2.npy"]
