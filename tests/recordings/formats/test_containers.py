"""NWB and XDF files, written here from their specifications."""

import gzip
import struct

import h5py
import numpy as np
import pytest

import eegrec
from tests.support import CHANNELS, contents, noise, spans_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = noise(0).round()
PAUSED = np.arange(400) / 100 + 2 * (np.arange(400) >= 300)


def add_series(file, name, **timing):
    series = file.create_group(name)
    series.attrs["neurodata_type"] = "ElectricalSeries"
    series["data"] = (X.T * [1, 2, 1]).astype("i2")
    series["data"].attrs.update(unit="volts", conversion=1e-6)
    series["channel_conversion"], series["electrodes"] = [1, 0.5, 1], [3, 1, 0]
    series.update(timing)
    if "starting_time" in timing:
        series["starting_time"].attrs["rate"] = 100.0
    file.require_group("general/extracellular_ephys/electrodes").pop("label", None)
    file["general/extracellular_ephys/electrodes/label"] = ["O1", "Cz", "Pz", "Fz"]


def test_nwb_with_electrodes_trials_and_invalid_times(tmp_path):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        add_series(file, "acquisition/eeg", starting_time=10.0)
        add_series(file, "processing/ecephys/LFP/filtered", starting_time=0.0)
        trials = {"start_time": [10.5, 12], "stop_time": [11.5, 13], "condition": ["a", "b"]}
        file.create_group("intervals/trials").update(trials)
        file.create_group("intervals/invalid_times").update(start_time=[13.0], stop_time=[13.5])
    found = contents(tmp_path / "a.nwb")
    assert (found.channels, spans_of(found)) == (list(CHANNELS), [(0, 300), (350, 50)])
    assert [event[:3] for event in found.events] == [(0.5, 1, "a"), (2, 1, "b")]
    np.testing.assert_allclose(eegrec.read(tmp_path / "a.nwb")[:, :300], X[:, :300] * 1e-6)


def test_nwb_with_timestamps_and_two_series(tmp_path):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        add_series(file, "acquisition/scalp", timestamps=5 + PAUSED)
        add_series(file, "acquisition/depth", starting_time=0.0)
    with pytest.raises(eegrec.InputError, match="the series «depth, scalp»; name one"):
        eegrec.read(tmp_path / "a.nwb")
    found = contents(tmp_path / "a.nwb", variable="scalp")
    assert (found.sfreq, spans_of(found)) == (100, [(0, 300), (500, 100)])


def test_nwb_with_tags_and_a_reference_time(tmp_path):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        add_series(file, "acquisition/eeg", starting_time=10.0)
        file["session_start_time"] = "1970-01-02T01:00:00+01:00"
        file["timestamps_reference_time"] = "1970-01-02T00:30:00+00:00"
        epochs = file.create_group("intervals/epochs")
        epochs.update(start_time=[10.0, 11, 12], stop_time=[11.0, 12, 13])
        epochs.update(tags=["rest", "task", "hard"], tags_index=np.array([1, 3, 3], "u1"))
    found = contents(tmp_path / "a.nwb")
    assert found.started == 86400 + 5400 + 10
    assert [event.label for event in found.events] == ["rest", "task/hard", "epochs"]
    assert "hard" in found.events[1].aliases


def test_nwb_events_follow_timestamps_that_drift(tmp_path):
    times = 5 + np.arange(400) / 100.4 + np.resize([0, 0.007], 400)
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        add_series(file, "acquisition/eeg", timestamps=times)
        file.create_group("intervals/trials").update(
            start_time=times[[381]], stop_time=times[[391]]
        )
    found = contents(tmp_path / "a.nwb")
    np.testing.assert_allclose(np.multiply(found.events[0][:2], found.sfreq), [381, 10], atol=1.01)


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, name, kind, times, rows, channels=()):
    texts = isinstance(rows[0], str)
    described = "".join(
        f"<channel><label>{label}</label><unit>{unit}</unit><type>{own}</type></channel>"
        for label, unit, own in channels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{0 if texts else 100}"
        f"</nominal_srate><channel_count>{1 if texts else len(rows[0])}</channel_count>"
        f"<channel_format>{'string' if texts else 'float32'}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    samples = b"".join(
        struct.pack("<Bd", 8, time)
        + (bytes([1, len(row)]) + row.encode() if texts else row.astype("<f4").tobytes())
        for time, row in zip(times, rows, strict=True)
    )
    own = struct.pack("<I", number)
    return chunk(2, own + header.encode()) + chunk(
        3, own + struct.pack("<BI", 4, len(rows)) + samples
    )


def xdf(*streams):
    return b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams)


def test_xdf_with_other_streams_and_a_pause(tmp_path):
    described = [*((name, "millivolts", "EEG") for name in CHANNELS), ("A9", "g", "ACC")]
    content = xdf(
        stream(1, "eyes", "Gaze", 50 + PAUSED, X.T),
        stream(2, "cues", "Markers", [51.0, 55.5], ["go", "stop"]),
        stream(3, "amp", "EEG", 50 + PAUSED, X[[0, 1, 2, 0]].T / 1000, described),
    )
    (tmp_path / "a.xdf.gz").write_bytes(gzip.compress(content))
    found = contents(tmp_path / "a.xdf.gz")
    assert (found.channels, spans_of(found)) == (list(CHANNELS), [(0, 300), (500, 100)])
    assert [(event.onset, event.label) for event in found.events] == [(1, "go"), (5.5, "stop")]
    np.testing.assert_allclose(eegrec.read(tmp_path / "a.xdf.gz").dropna("time"), X * 1e-6, 1e-6)


@pytest.mark.parametrize(("kind", "own"), [("ECoG", ""), ("EEG", "ECoG")])
def test_xdf_with_contacts_and_a_trigger_channel(tmp_path, kind, own):
    codes = np.zeros(400)
    codes[100:110], codes[350:355] = 3, 12
    described = [("T3", "uV", own), ("T4", "uV", own), ("Trig1", "", "")]
    content = xdf(stream(1, "amp", kind, 50 + PAUSED, np.array([*X[:2], codes]).T, described))
    (tmp_path / "a.xdf").write_bytes(content)
    found = contents(tmp_path / "a.xdf", condition_from="events")
    assert (found.channels, found.intracranial) == (["T3", "T4"], True)
    assert [(event.onset, event.label) for event in found.events] == [(1, "3"), (5.5, "12")]


def test_xdf_with_markers_at_a_regular_rate(tmp_path):
    codes, times = np.zeros((400, 1)), np.arange(400) / 100
    codes[100:110] = 3
    content = xdf(stream(1, "amp", "EEG", times, X.T), stream(2, "cues", "Markers", times, codes))
    (tmp_path / "a.xdf").write_bytes(content)
    assert [event[:3] for event in contents(tmp_path / "a.xdf").events] == [(1, 0, "3")]


def test_xdf_that_is_cut_short(data, tmp_path):
    content = (data / "vendors/xdf/clock_resets.xdf").read_bytes()
    for share in (0.6, 1):
        (tmp_path / "a.xdf").write_bytes(content[: int(share * len(content))])
        assert ("cut short" in " ".join(contents(tmp_path / "a.xdf").notes)) == (share < 1)


def test_xdf_of_two_people(tmp_path):
    times = 9 + np.arange(400) / 100
    content = xdf(stream(1, "left", "EEG", times, -X.T), stream(2, "right", "EEG", times, X.T))
    (tmp_path / "a.xdf").write_bytes(content)
    with pytest.raises(
        eegrec.InputError, match=r"several of its streams \(«left, right»\) are EEG"
    ):
        eegrec.read(tmp_path / "a.xdf")
    np.testing.assert_allclose(eegrec.read(tmp_path / "a.xdf", variable="right"), X * 1e-6)
