"""Real files of more vendors, each against an export, another reader or another format."""

import shutil
import struct

import mne
import numpy as np
import pytest
import scipy.io

import eegrec
from eegrec.recordings.formats import catalogue
from eegrec.recordings.positions import standard_positions
from tests.support import contents, spans_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CURRY = "curry/test_bdf_stim_channel Curry "


@pytest.mark.parametrize(
    ("name", "twin", "channels", "volts"),
    [
        ("ant/test-ref.cnt", "ant/test-ref.vhdr", 63, 1e-8),
        ("nihon-kohden/MB0400FU.EEG", "nihon-kohden/MB0400FU.EDF", 22, 1e-7),
        (CURRY + "7.dat", "../formats/bdf/mne_test_bdf_stim_channel.bdf", 3, 1e-8),
        (CURRY + "8.cdt", "../formats/bdf/mne_test_bdf_stim_channel.bdf", 3, 1e-8),
        ("fieldtrip/raw_v73.mat", "neuroscan/scan41_short.cnt", 124, 1e-9),
    ],
)
def test_a_file_equals_its_twin(data, name, twin, channels, volts):
    x, y = (eegrec.read(data / "vendors" / each) for each in (name, twin))
    shared = [each for each in x.channel.values if each in y.channel]
    assert (len(x), x.attrs["sfreq"]) == (channels, y.attrs["sfreq"])
    assert len(shared) >= channels - ("fieldtrip" in name)
    length = x.sizes["time"]
    np.testing.assert_allclose(x.sel(channel=shared), y.sel(channel=shared)[:, :length], atol=volts)


def test_nihon_kohden_events(data):
    for name in ("MB0400FU.EEG", "MB0400FU.EDF"):
        events = contents(data / "vendors/nihon-kohden" / name).events
        assert [(e.onset, e.label[-9:]) for e in events] == [(0, " ALLE EEG"), (1.14, "A1+A2 OFF")]


def test_neuroscan_with_32_bits(data):
    path = data / "vendors/neuroscan/test_CNT_events_mne_JWoess_clipped.cnt"
    found, raw = contents(path), mne.io.read_raw_cnt(path, data_format="int32", verbose="error")
    assert (found.channels, found.bad) == (["FCz"], ["F8"])
    assert "32 bits" in found.notes[0]
    np.testing.assert_array_equal(eegrec.read(path)[0, -1000:], raw.get_data()[1, -1000:])


def test_fieldtrip_epochs(data):
    path = data / "vendors/fieldtrip/epoched_v7.mat"
    found, trials = contents(path), scipy.io.loadmat(path, simplify_cells=True)["data"]["trial"]
    assert spans_of(found) == [(0, 8), (8, 8), (16, 8)]
    assert [(e.label, e.lead) for e in found.events] == [("7", 0.01), ("7", 0.01), ("109", 0.01)]
    np.testing.assert_allclose(eegrec.read(path)[0, -8:], trials[2][0] * 1e-6)


def test_persyst(data):
    [path] = (data / "vendors/persyst").glob("*.lay")
    x, stored = eegrec.read(path), np.fromfile(path.with_suffix(".dat"), "<i4").reshape(-1, 83)
    assert (x.shape, x.attrs["sfreq"], x.channel[0]) == ((60, 847), 200, "Fp1")
    calibration = float(path.read_text().split("Calibration=")[1].split()[0])
    np.testing.assert_allclose(x[0], stored[:, 0] * calibration * 1e-6, rtol=1e-6)


def copied(folder, to, rename=str):
    for file in folder.iterdir():
        shutil.copyfile(file, to / rename(file.name))


def test_nihon_kohden_in_lower_case(data, tmp_path):
    path = data / "vendors/nihon-kohden/MB0400FU.EEG"
    copied(path.parent, tmp_path, str.lower)
    found, right = contents(tmp_path / "mb0400fu.eeg"), contents(path)
    assert (found.channels[:3], found.events) == (["Fp2", "Fp1", "F4"], right.events)
    assert found.revision != right.revision == ""  # only the first was once read wrongly
    raw = mne.io.read_raw_nihon(path, verbose="error")
    assert found.started == raw.info["meas_date"].timestamp()
    np.testing.assert_allclose(eegrec.read(path)[:19], raw.get_data()[:19], atol=1e-12)


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_ants_pauses_are_those_of_its_export(data, tmp_path, case):
    copied(data / "vendors/ant-paused", tmp_path, case)
    found = contents(path := tmp_path / case("test_CA_208_start_stop.cnt"))
    onsets = [0, 12536, 25664]  # by the times in the .vmrk file
    assert spans_of(found) == list(zip(onsets, [3828, 3828, 3431], strict=True))
    assert {*onsets[1:]} < {round(event.onset * 1000) for event in found.events}
    path.with_suffix(case(".seg")).unlink()
    with pytest.raises(eegrec.InputError, match=r"it was paused, .* is missing"):
        contents(path)


@pytest.mark.parametrize("flag", [0xE0, 0xB0])
def test_neuroscans_discontinuity_and_dc_reset(data, tmp_path, flag):
    content = bytearray((data / "vendors/neuroscan/scan41_short.cnt").read_bytes())
    (tmp_path / "a.cnt").write_bytes(content)
    sample = round(contents(tmp_path / "a.cnt").events[0].onset * 400)
    content[struct.unpack_from("<i", content, 886)[0] + 9 + 3] = flag  # of the first event
    (tmp_path / "a.cnt").write_bytes(content)
    assert spans_of(contents(tmp_path / "a.cnt")) == [(0, sample), (sample + 1, 3069 - sample)]


def test_currys_electrodes_lie_where_their_names_say(data):
    found, usual = contents(data / "vendors/curry-positions/Float.cdt"), standard_positions()
    assert len(found.positions) == 31
    assert min(np.dot(at, usual[name]) for name, at in found.positions.items()) > 0.9


def test_xdf(data):
    folder = data / "vendors/xdf"
    assert (eegrec.read(folder / "minimal.xdf")[:, 0] * 1e6).round().values.tolist() == [
        192,
        255,
        238,
    ]
    assert [e.label for e in contents(folder / "minimal.xdf").events[1:3]] == ["Hello", "World"]
    resets = contents(folder / "clock_resets.xdf")
    assert [length for _, length in spans_of(resets)] == [12876, 14939]
    assert "timestamps give 92.9 Hz" in resets.notes[-1]
    with pytest.raises(eegrec.InputError, match=r"none of its streams .* is EEG"):
        eegrec.read(folder / "empty_streams.xdf")


def test_a_missing_extra_is_named(data, monkeypatch):
    monkeypatch.setattr(catalogue, "find_spec", lambda name: None)
    for name in ("ant/test-ref.cnt", "xdf/minimal.xdf"):
        with pytest.raises(eegrec.InputError, match=r"pip install 'eegrec\[formats\]'"):
            eegrec.read(data / "vendors" / name)
