import struct
from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import eegrec
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.survey import survey
from tests.support import CHANNELS, noise, write_edf

VOLTS = noise(0) * 1e-6


def raw_of(volts=VOLTS, *marks):
    raw = mne.io.RawArray(volts, mne.create_info(list(CHANNELS), 100, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)) if marks else None)


def save(raw, path):
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    elif path.suffix == ".csv":
        table = pd.DataFrame(raw.get_data().T * 1e6, raw.times, [f"{n} (uV)" for n in raw.ch_names])
        table.to_csv(path, index_label="time")
    else:
        raw.export(path, verbose="error")
    return path


def test_one_real_recording_gives_the_same_features_in_every_format(data, tmp_path, client):
    raw = mne.io.read_raw_edf(data / "eegbci/S001/S001R02.edf", preload=True, verbose="error")
    raw.pick(["Fp1.", "Cz..", "T7..", "Pz..", "O1..", "O2.."]).crop(0, 40, include_tmax=False)
    raw.apply_function(
        lambda x: x * 1.2345
    )  # off the grid of whole microvolts, so that each rounds
    for suffix in ("edf", "vhdr", "set", "fif", "csv"):
        (tmp_path / "in").mkdir(exist_ok=True)
        save(raw, tmp_path / f"in/{suffix}R02.{suffix}")
    overrides = {"input.pattern": "{subject}R{condition}.*"}
    eegrec.run(
        "eyes",
        tmp_path / "in",
        tmp_path / "out",
        overrides=overrides,
        until="features",
        scheduler=client,
    )
    for name in ("stft", "delay", "bandpower"):
        features = xr.open_zarr(tmp_path / f"out/features/{name}.zarr").features.load()
        features = features.drop_sel(measure=["Lmax", "Vmax", "Wmax"], errors="ignore")
        assert features.shape[:4] == (5, 1, 1, 6)
        # EDF has 16 bits; the others have 24 or more.
        for subject, tolerance in (("edf", 2e-3), ("vhdr", 1e-4), ("set", 1e-4), ("fif", 1e-4)):
            np.testing.assert_allclose(
                features.sel(subject=subject), features.sel(subject="csv"), rtol=tolerance
            )


def test_an_eeglab_boundary_is_a_break_whatever_was_removed_there(tmp_path):
    x = eegrec.read(save(raw_of(VOLTS, (1.495, 2, "boundary")), tmp_path / "a.set"))
    np.testing.assert_allclose(x, np.insert(VOLTS, 150, np.nan, axis=1), rtol=1e-6)


def test_brainvision_segments_and_bad_intervals(tmp_path):
    path = save(raw_of(), tmp_path / "a.vhdr")
    with path.with_suffix(".vmrk").open("a") as file:
        file.write("Mk2=Bad Interval,,51,20,0\nMk3=New Segment,,201,1,0\n")
    expected = np.insert(VOLTS, 200, np.nan, axis=1)
    expected[:, 50:70] = np.nan
    np.testing.assert_allclose(eegrec.read(path), expected, rtol=1e-6)


@pytest.mark.parametrize("suffix", [".eeg", ".vmrk"])
def test_a_missing_brainvision_companion(tmp_path, suffix):
    path = save(raw_of(), tmp_path / "a.vhdr")
    path.with_suffix(suffix).unlink()
    with pytest.raises(eegrec.InputError, match=f"companion file «a{suffix}» is missing"):
        eegrec.read(path)


def test_fif_bad_channels_and_a_start_after_zero(tmp_path):
    raw = raw_of(VOLTS, (2, 0.5, "BAD_x")).crop(1)
    raw.info["bads"] = ["Cz"]
    with pytest.warns(UserWarning, match="left out as bad: Cz"):
        x = eegrec.read(save(raw, tmp_path / "a_raw.fif"))
    expected = VOLTS[[0, 2], 100:]
    expected[:, 100:150] = np.nan
    np.testing.assert_allclose(x, expected, rtol=1e-6)


def test_fif_epochs_are_separate_spans(tmp_path):
    mne.make_fixed_length_epochs(raw_of(), 2, verbose="error").save(
        tmp_path / "a-epo.fif", verbose="error"
    )
    np.testing.assert_allclose(
        eegrec.read(tmp_path / "a-epo.fif"), np.insert(VOLTS, 200, np.nan, axis=1), rtol=1e-6
    )


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("pnts", 3e9, "truncated"),
        ("trials", 1e9, "truncated"),
        ("pnts", 100, "larger than described"),
    ],
)
def test_an_eeglab_header_that_does_not_fit_its_data(tmp_path, key, value, message):
    path = save(raw_of(), tmp_path / "a.set")
    content = {name: array for name, array in scipy.io.loadmat(path).items() if name[0] != "_"}
    content["data"].T.astype("<f4").tofile(tmp_path / "a.fdt")
    scipy.io.savemat(path, {**content, "data": "a.fdt", key: value})
    with pytest.raises(eegrec.InputError, match=message):
        eegrec.read(path)


def test_an_mff_recording_with_a_pause(tmp_path):
    import mffpy

    values = noise(0, 5, 33).astype("f4")
    blocks = mffpy.bin_writer.BinWriter(250)
    blocks.add_block(values[:, :250])
    blocks.add_block(values[:, 250:], offset_us=1_000_000)
    writer = mffpy.Writer(str(tmp_path / "a.mff"))
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 1, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(blocks)
    writer.write()
    expected = np.insert(values * 1e-6, [250] * 250, np.nan, axis=1)
    np.testing.assert_allclose(eegrec.read(tmp_path / "a.mff"), expected, rtol=1e-6)
    [source] = find_sources(tmp_path, Input()).sources
    assert len(survey(source.file, Input()).contents.stretches) == 2


@pytest.mark.parametrize("transposed", [False, True])
def test_arrays_either_way_round(tmp_path, transposed):
    values = noise(0, 30)
    np.save(tmp_path / "a.npy", values.T if transposed else values)
    scipy.io.savemat(tmp_path / "a.mat", {"eeg": values.T if transposed else values, "Fs": 250})
    x = eegrec.read(tmp_path / "a.npy", sfreq=100, unit="uV", channel_names=("o1", "ECG", "T3"))
    assert x.channel.values.tolist() == ["O1", "T7"]
    np.testing.assert_allclose(x, values[[0, 2]] * 1e-6)
    y = eegrec.read(tmp_path / "a.mat", unit="uV")
    assert y.attrs["sfreq"] == 250
    np.testing.assert_allclose(y, values * 1e-6)


def test_mat_v73(tmp_path):
    import h5py

    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["eeg"] = noise(0, 30).T
        file["eeg"].attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    np.testing.assert_allclose(
        eegrec.read(tmp_path / "a.mat", sfreq=100, unit="uV"), noise(0, 30) * 1e-6
    )


def test_what_an_array_does_not_say_is_asked_for_or_assumed_aloud(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"x": VOLTS, "y": np.eye(40)})
    for options, message in (
        ({}, "arrays «x, y»; name one in the option variable"),
        ({"variable": "x"}, "option sfreq"),
        ({"variable": "y"}, "option time_axis"),
        ({"variable": "x", "channel_names": ["a"]}, "it has 3 channels"),
        ({"sfrq": 100}, "did you mean 'sfreq'"),
    ):
        with pytest.raises(eegrec.InputError, match=message):
            eegrec.read(path, **options)
    with pytest.warns(UserWarning, match="a.mat") as caught:
        eegrec.read(path, variable="x", sfreq=100)
    said = " ".join(str(warning.message) for warning in caught)
    assert all(part in said for part in ("so it was read in V", "longer axis"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.npy",
            b"\x93NUMPY\x01\x00\x46\x00"
            + b"{'descr':'<f8','fortran_order':False,'shape':(64,10000000000)}".ljust(70),
            "truncated",
        ),
        ("a.raw", struct.pack(">i18xH6xiH", 4, 256, 2**31 - 1, 0) + bytes(99), "truncated"),
        ("a.gdf", b"GDF 2.20".ljust(252) + b"\xff\xff\0\0", "claims 65,535 channels"),
        ("a.vhdr", b"Brain Vision\nNumberOfChannels=2000000000", "the limit is 2,048"),
    ],
)
def test_boastful_headers_are_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(eegrec.InputError, match=message):
        eegrec.read(tmp_path / name)


@pytest.mark.parametrize(
    "suffix", [".bdf", ".vhdr", ".set", ".fif", ".gdf", ".raw", ".mat", ".npy", ".csv", ".trc"]
)
def test_a_mislabelled_file_gets_one_line(tmp_path, suffix):
    path = write_edf(tmp_path / "a.edf", noise(0)).rename(tmp_path / f"a{suffix}")
    with pytest.raises(eegrec.InputError, match=rf"a\{suffix}: [^\n]*; [^\n]*$"):
        eegrec.read(path)


@pytest.mark.parametrize("suffix", [".vhdr", ".set", ".fif"])
def test_bad_annotations_are_gaps_and_badminton_is_not(tmp_path, suffix):
    raw = raw_of(VOLTS, (1, 0.5, "BAD_blink"), (2, 1, "Badminton"))
    x = eegrec.read(save(raw, tmp_path / f"a_raw{suffix}"))
    assert np.flatnonzero(x[0].isnull()).tolist() == list(range(100, 150))


def test_intracranial_types_outrank_names():
    names = ["LOC1", "ACC2", "T3", "T4"]
    info = mne.create_info(names, 100, "seeg")
    raw = mne.io.RawArray(noise(0, channels=4) * 1e-6, info, verbose="error")
    assert eegrec.read(raw).channel.values.tolist() == names


def test_sensors_at_their_own_rate_do_not_raise_that_of_the_eeg(tmp_path):
    data = [*noise(0), noise(1, sfreq=500)[0]]
    x = eegrec.read(write_edf(tmp_path / "a.edf", data, [*CHANNELS, "Mic"], [100, 100, 100, 500]))
    assert (x.channel.values.tolist(), x.attrs["sfreq"]) == (list(CHANNELS), 100)


def test_a_row_of_times_and_an_array_of_settings_are_not_signal(tmp_path):
    content = {"x": np.vstack([np.arange(400) / 100, VOLTS]), "band": [1, 40], "fs": 100}
    scipy.io.savemat(tmp_path / "a.mat", content)
    with pytest.warns(UserWarning, match="the longer axis"):
        np.testing.assert_allclose(eegrec.read(tmp_path / "a.mat", unit="V"), VOLTS)


def test_a_fif_named_like_a_later_part_is_a_recording_of_its_own(tmp_path):
    for name in ("a_raw.fif", "a_raw-1.fif"):
        raw_of().save(tmp_path / name, verbose="error")
    assert len(find_sources(tmp_path, Input()).sources) == 2


def test_a_suffix_in_capitals_is_read(tmp_path):
    path = save(raw_of(), tmp_path / "a.vhdr").rename(tmp_path / "a.VHDR")
    np.testing.assert_allclose(eegrec.read(path), VOLTS, rtol=1e-6)
