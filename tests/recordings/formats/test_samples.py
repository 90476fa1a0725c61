"""The right outcome for every real sample file."""

import csv
import warnings
from typing import NamedTuple

import numpy as np
import pytest

import eegrec
from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.survey import contents_of


class Reads(NamedTuple):
    channels: int
    first: str  # the first channel
    sfreq: float
    spans: list[int]  # their lengths
    warning: str = ""


NO_UNIT = "microvolts were assumed"
OUTCOMES = {
    "edf/mne_duplicate_channel_labels.edf": Reads(3, "F1", 250, [2500], "F1 (2)"),
    "edf/mne_test.edf": Reads(136, "A1", 512, [3072]),
    "edf/DERIVED_latin1_annotation.edf": Reads(136, "A1", 512, [3072]),
    "edf/mne_test_edf_stim_channel.edf": Reads(19, "Fp1", 128, [717]),  # the rest repeats its last
    "edf/mne_test_stim_channel.edf": Reads(1, "sine 1 Hz", 200, [120000]),
    "edf/mne_test_uneven_samp.edf": Reads(2, "3Hz +5/-5 V", 100, [11000], "resampled"),
    "edf/mnetd_SC4001EC-Hypnogram.edf": "annotations but no signal",
    "edf/mnetd_chtypes_edf.edf": Reads(31, "Fp1", 200, [1000]),
    "edf/mnetd_subsecond_starttime.edf": Reads(3, "Fp1", 512, [2560]),
    "edf/mnetd_test_utf8_annotations.edf": Reads(10, "squarewave", 200, [2000]),
    "edf/pyedflib_test_utf8.edf": Reads(1, "Fp1", 128, [89344 - 92]),
    "edf/edfio_short_psg.edf": Reads(2, "Fpz-Cz", 100, [30000]),
    "edf/edfReader_edfPlusC.edf": Reads(10, "squarewave", 200, [4000]),
    "edf/edfReader_edfPlusD.edf": Reads(10, "squarewave", 200, [200, 200, 1200, 200, 200, 200]),
    "edf/edfReader_edfAnnonC.edf": Reads(2, "Channel 1", 30000, [36000], "resampled"),
    "bdf/mne_test.bdf": Reads(66, "Fp1", 2048, [2048]),
    "bdf/mne_test_bdf_stim_channel.bdf": Reads(3, "C3", 500, [5000]),
    "bdf/pyedflib_test_generator.bdf": Reads(5, "sine 5Hz", 1000, [30000], "resampled"),
    "bdf/edfReader_bdfPlusC.bdf": Reads(10, "squarewave", 200, [4000]),
    "bdf/EDFjl_evt.bdf": "no EEG channel",
    "brainvision/test.vhdr": Reads(26, "Fp1", 1000, [7900]),
    "brainvision/testv2.vhdr": Reads(28, "Fp1", 1000, [7900]),
    "brainvision/test_units.vhdr": Reads(26, "Fp1", 1000, [7900]),
    "brainvision/test_old_layout_latin1_software_filter.vhdr": Reads(25, "F7", 250, [1, 250]),
    "brainvision/Analyzer_nV_Export.vhdr": Reads(32, "FC4", 500, [2]),
    "brainvision/test_NO.vhdr": Reads(63, "1", 5000, [2238]),
    "brainvision/test_VAmp.ahdr": Reads(6, "Oz", 500, [4352]),
    "eeglab/test_raw_chanloc.set": Reads(61, "Fp1", 128, [385]),
    "eeglab/test_raw_event_duration.set": Reads(1, "Cz", 128, [513]),
    "eeglab/test_raw_h5.set": r"data file \(\.fdt\) is missing",
    "eeglab/test_epochs_onefile.set": Reads(2, "Fp1", 50, [8, 8, 8, 8]),
    "fif/test_bin_raw.fif": Reads(32, "EEG 001", 1000, [7900]),
    "fif/test_ctf_comp_raw.fif": "no EEG channel",
    "fif/test-eve.fif": "holds events, not a recording",
    "gdf/test_1ch.gdf": "no EEG channel, only ECG",
    "egi/test_egi.raw": Reads(256, "E1", 250, [77]),
    "bids/tiny_bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr": Reads(
        64, "Fp1", 5000, [10000]
    ),
    "bids/emg_Multimodal/sub-01/eeg/sub-01_task-pullstand_eeg.edf": "header is damaged",
    "text/openbci_v6_first7505lines.txt": Reads(8, "ch1", 250, [7500]),
    "text/openbci_v5_first2505lines.txt": Reads(8, "ch1", 250, [2500]),
    "text/openbci_old_first7506lines.txt": Reads(8, "ch1", 250, [7500]),
    "text/musemonitor_sccn.csv": "0.983 Hz, is not that of raw EEG",
    "text/muselsl_ssvep.csv": Reads(4, "TP9", 256, [30732]),
    "text/uci_eeg_eye_state.csv": "no sampling rate; give it in Hz as the option sfreq",
    "text/emotiv_emokit_4096.csv": Reads(14, "F3", 128, [4096], "timestamps give 121 Hz"),
    "text/emotiv_emokit_32_empty.csv": Reads(14, "F3", 128, [32], NO_UNIT),
}

# The first channel's first microvolts, as they stand in the text files.
TEXT_VALUES = {
    "openbci": [61379.36, 60973.46],
    "muselsl": [10.742, 36.133],
    "emotiv_emokit_4096": [-89, -58],
    "emotiv_emokit_32": [0, -45],
}


def first_channel(path):
    """Microvolts, by another route than eegrec's: edfio, the bytes themselves, or plain MNE."""
    import edfio
    import mne

    if path.suffix in (".csv", ".txt"):
        return next(values for key, values in TEXT_VALUES.items() if path.name.startswith(key))
    if path.suffix in (".edf", ".bdf"):
        reader = edfio.read_edf if path.suffix == ".edf" else edfio.read_bdf
        signals = reader(path).signals
        signal = next(s for s in signals if s.label.lower() not in ("status", "trigger"))
        return signal.data[:200] * {"uV": 1, "V": 1e6}[signal.physical_dimension]
    if "epochs" in path.name:
        return mne.io.read_epochs_eeglab(path, verbose="error").get_data()[0, 0] * 1e6
    if path.name.startswith("test_old"):
        return np.fromfile(path.with_suffix(".eeg"), "<f4", 1) * 0.1
    reader = mne.io.read_raw_egi if path.suffix == ".raw" else mne.io.read_raw
    return reader(path, verbose="error").get_data()[0, :200] * 1e6


def test_every_sample_has_an_outcome(data):
    with (data / "formats/INDEX.tsv").open(encoding="utf-8") as file:
        assert {row["file"] for row in csv.DictReader(file, delimiter="\t")} == set(OUTCOMES)


@pytest.mark.parametrize("name", OUTCOMES)
def test_outcome(data, name):
    path, expected = data / "formats" / name, OUTCOMES[name]
    if isinstance(expected, str):
        with pytest.raises(eegrec.InputError, match=f"{path.name}: .*{expected}") as caught:
            eegrec.read(path)
        assert "\n" not in str(caught.value)
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        x = eegrec.read(path).compute()
    said = " ".join(str(warning.message) for warning in caught if warning.category is UserWarning)
    assert expected.warning in said if expected.warning else not said
    edges = np.flatnonzero(np.diff(x[0].notnull().values, prepend=False, append=False))
    found = len(x), x.channel.values[0], x.attrs["sfreq"], np.diff(edges)[::2].tolist()
    assert found == expected[:4]
    with warnings.catch_warnings(action="ignore"):
        values = first_channel(path)
    np.testing.assert_allclose(x[0, : len(values)] * 1e6, values, rtol=1e-6, atol=1e-6)


def test_the_records_of_an_interrupted_edf_lie_at_their_times(data):
    x = eegrec.read(data / "formats/edf/edfReader_edfPlusD.edf")
    seconds = np.flatnonzero(x[0].notnull().values.reshape(20, 200).all(axis=1))
    assert seconds.tolist() == [0, 2, 4, 5, 6, 7, 8, 9, 12, 15, 19]


def test_brainvision_units_agree(data):
    x, y = (
        eegrec.read(data / f"formats/brainvision/{name}.vhdr") for name in ("test", "test_units")
    )
    np.testing.assert_allclose(x, y)
    np.testing.assert_allclose(
        x[0], np.fromfile(data / "formats/brainvision/test.eeg", "<i2")[::32] * 0.5e-6
    )


def test_the_three_openbci_layouts_agree(data):
    paths = sorted((data / "formats/text").glob("openbci*"))
    old, v5, v6 = (eegrec.read(path)[:, :2500].values for path in paths)
    np.testing.assert_array_equal(old, v5)
    np.testing.assert_array_equal(old, v6)


def test_latin1_annotations(data):
    events = contents_of(File(data / "formats/edf/DERIVED_latin1_annotation.edf"), Input()).events
    assert "début" in [event.label for event in events]


def test_status_codes_are_events(data):
    path = data / "formats/bdf/mne_test_bdf_stim_channel.bdf"
    events = contents_of(File(path), Input(condition_from="events")).events
    assert [(round(e.onset * 500), e.label) for e in events[:3]] == [
        (242, "4"),
        (310, "2"),
        (952, "1"),
    ]


def test_eeglab_v73_with_its_data_file(data, tmp_path):
    (tmp_path / "test_raw_h5.set").write_bytes(
        (data / "formats/eeglab/test_raw_h5.set").read_bytes()
    )
    values = np.random.default_rng(0).normal(0, 20, (30504, 32)).astype("<f4")
    values.tofile(tmp_path / "test_raw.fdt")
    x = eegrec.read(tmp_path / "test_raw_h5.set")
    assert x.attrs["sfreq"] == 128
    np.testing.assert_allclose(x[0], values[:, 0] * 1e-6, rtol=1e-6)


def test_a_channel_can_be_declared_eeg(data):
    import mne

    path = data / "formats/gdf/test_1ch.gdf"
    expected = mne.io.read_raw_gdf(path, verbose="error").get_data()
    np.testing.assert_allclose(eegrec.read(path, eeg=["ECG"]), expected)


def test_files_that_need_a_rate(data):
    x = eegrec.read(
        data / "formats/text/uci_eeg_eye_state.csv", sfreq=128, unit="uV", label_column="class"
    )
    assert x.shape == (14, 14980)
    assert x[0, 0].values == pytest.approx(4329.23e-6)
    assert x.label.values[187:189].tolist() == ["0", "1"]
    x = eegrec.read(data / "epilepsy/bonn/A_Z/Z001.txt", sfreq=173.61, unit="uV")
    assert x.shape == (1, 4097)
    np.testing.assert_allclose(x[0, :3], [12e-6, 22e-6, 35e-6])
    assert eegrec.read(data / "epilepsy/ecog/sz3_pre_clean.mat", sfreq=400, unit="uV").shape == (
        76,
        4000,
    )


@pytest.mark.parametrize(
    ("name", "cut"),
    [
        ("gdf/test_1ch.gdf", None),
        ("egi/test_egi.raw", None),
        ("fif/test_bin_raw.fif", None),
        ("bdf/mne_test.bdf", None),
        ("eeglab/test_epochs_onefile.set", None),
        ("eeglab/test_raw_chanloc.set", "test_raw_chanloc.fdt"),
        ("brainvision/testv2.vhdr", "test.eeg"),
    ],
)
@pytest.mark.parametrize("share", [0.001, 0.5, 0.97])
def test_truncated_samples_are_refused(data, tmp_path, name, cut, share):
    path = data / "formats" / name
    for each in path.parent.iterdir():
        content = each.read_bytes()
        keep = int(len(content) * share) if each.name == (cut or path.name) else None
        (tmp_path / each.name).write_bytes(content[:keep])
    with pytest.raises(
        eegrec.InputError, match=f"{path.name}: .*(truncated|begin like|cannot hold|whole)"
    ):
        eegrec.read(tmp_path / path.name, eeg=["ECG"])
