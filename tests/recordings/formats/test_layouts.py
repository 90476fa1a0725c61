"""Nihon Kohden, Curry and Persyst files, written here in each layout that their formats allow."""

import struct

import mne
import numpy as np
import pytest

import eegrec
from tests.support import CHANNELS, contents, noise, spans_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = noise(0).round()


def nihon_kohden(path, blocks, log=(), signature=b"EEG-1100C V01.00"):
    """Write X at 100 Hz. `blocks` are times of day with their samples."""
    content, first = bytearray(0x17FE), 0
    content[:16] = content[0x81:0x91] = signature
    struct.pack_into("<BI", content, 0x91, 1, 0x400)
    content[0x411] = len(blocks)
    for k, (time, length) in enumerate(blocks):
        struct.pack_into("<I", content, 0x412 + 20 * k, len(content))
        content += struct.pack(
            "<B19x6sHI6xB", 1, bytes.fromhex(f"240301{time}"), 100, length // 10, 3
        )
        content += b"".join(bytes([code]).ljust(10, b"\0") for code in range(3))
        steps = np.vstack([X, X[0]])[:, first : first + length] * 10.24 + 32768
        content, first = content + steps.T.round().astype("<u2").tobytes(), first + length
    path.write_bytes(content)
    path.with_suffix(".21e").write_text(
        "[ELECTRODE]\n0000=Fz\n0001=Cz\n0002=O1\n[SD_DEF]\n0000=1\n"
    )
    top = signature.ljust(0x91, b"\0") + struct.pack("<BI", 1, 0x400)
    entries = (
        label.ljust(20, b"\0") + f"{seconds:06}(240301{time})".encode().ljust(25, b"\0")
        for label, seconds, time in log
    )
    entries = bytes([len(log), 0]) + b"".join(entries)
    path.with_suffix(".Log").write_bytes(top.ljust(0x412, b"\0") + entries)
    return path


@pytest.mark.parametrize("length", [10, 70, 190, 290])
def test_nihon_kohdens_blocks_end_at_their_joins(tmp_path, length):
    path = nihon_kohden(tmp_path / "a.eeg", [("100000", length), ("100100", 400 - length)])
    found = contents(path)
    assert (found.channels, spans_of(found)) == ([*CHANNELS], [(0, length), (6000, 400 - length)])
    np.testing.assert_allclose(eegrec.read(path).dropna("time"), X * 1e-6, atol=1e-7)
    peer = mne.io.read_raw_nihon(path, verbose="error").get_data(start=length)
    np.testing.assert_allclose(eegrec.read(path)[:, 6000:], peer, atol=1e-12)


@pytest.mark.parametrize("seconds", [3, 100 + 1])  # of signal; and as 00:01:01 since the start
def test_nihon_kohdens_events_after_a_pause(tmp_path, seconds):
    log = [(b"open", 1, "100001"), (b"ge\xf6ffnet", seconds, "100101")]
    path = nihon_kohden(tmp_path / "a.eeg", [("100000", 200), ("100100", 200)], log)
    assert [(e.onset, e.label) for e in contents(path).events] == [(1, "open"), (61, "geöffnet")]


def test_nihon_kohden_without_its_names_or_in_a_newer_layout(tmp_path):
    path = nihon_kohden(tmp_path / "a.eeg", [("100000", 400)])
    path.with_suffix(".21e").unlink()
    assert "default names" in contents(path).notes[0]
    nihon_kohden(path, [("100000", 400)], signature=b"EEG-1200A V01.00")
    with pytest.raises(eegrec.InputError, match="EEG-1200; export it as EDF"):
        contents(path)


def curry(path, values, unit="uV", lists=None, **stated):
    stated = {"NumChannels": 3, "NumSamples": 400, "NumTrials": 1, "SampleFreqHz": 100} | stated
    sections = {"DATA_PARAMETERS": stated, "DEVICE_PARAMETERS": {"DataUnit": unit}}
    lines = []
    for name, entries in sections.items():
        lines += [f"{name} START", *(f"  {k} = {v}" for k, v in entries.items()), f"{name} END"]
    for name, rows in ({"LABELS": CHANNELS} | (lists or {})).items():
        lines += [f"{name} START_LIST\t# Do not edit!", *rows, f"{name} END_LIST"]
    path.with_suffix(".cdt.DPA").write_text("\r\n".join(lines))
    if stated.get("DataFormat") == "ASCII":
        np.savetxt(path, values)
    else:
        path.write_bytes(values.astype("<f4").tobytes())
    return path


@pytest.mark.parametrize("kind", ["FLOAT", "ASCII"])
@pytest.mark.parametrize("order", ["SAMP", "CHAN"])
@pytest.mark.parametrize(("unit", "size"), [("uV", 1), ("mV", 1000)])
def test_currys_units_and_orders(tmp_path, unit, size, order, kind):
    values = (X if order == "CHAN" else X.T) / size
    path = curry(tmp_path / "a.cdt", values, unit, DataSampOrder=order, DataFormat=kind)
    np.testing.assert_allclose(eegrec.read(path), X * 1e-6, rtol=1e-6)
    assert bool(contents(path).revision) == ((unit, order) != ("uV", "SAMP"))


def test_currys_channels_in_another_order_than_their_labels(tmp_path):
    lists = {"LABELS": ["O1", "Ref", "Fz", "Cz"], "CHAN_IN_FILE": "3012"}
    assert contents(curry(tmp_path / "a.cdt", X.T, lists=lists)).channels == [*CHANNELS]


def test_currys_epochs(tmp_path):
    stated = {"NumSamples": 200, "NumTrials": 2, "TriggerOffsetUsec": -500_000}
    found = contents(curry(tmp_path / "a.cdt", X.T, lists={"EPOCH_LABELS": "ab"}, **stated))
    assert spans_of(found) == [(0, 200), (200, 200)]
    assert [(e.onset + e.lead, e.label) for e in found.events] == [(0.5, "a"), (2.5, "b")]


def test_a_truncated_curry_file(tmp_path):
    with pytest.raises(eegrec.InputError, match="400 samples are due and the data hold 300"):
        contents(curry(tmp_path / "a.cdt", X.T[:300]))


def persyst(folder, more="", header=0):
    (folder / "A.DAT").write_bytes(bytes(header) + (X.T * 2).astype("<i2").tobytes())
    (folder / "a.LAY").write_text(
        "[FileInfo]\nFile=D:\\eeg\\a.dat\nFileType=Interleaved\nSamplingRate=100\nCalibration=0.5\n"
        f"HeaderLength={header}\nWaveformCount=3\nDataType=0\n[ChannelMap]\nO1-Ref=3\nFz=1\nCz=2\n{more}",
        "cp1252",
    )
    return folder / "a.LAY"


@pytest.mark.parametrize("header", [0, 14])
def test_persysts_channels_follow_their_numbers(tmp_path, header):
    x = eegrec.read(persyst(tmp_path, header=header))
    assert x.channel.values.tolist() == [*CHANNELS]
    np.testing.assert_allclose(x, X * 1e-6)


@pytest.mark.parametrize("times", [(500, 501.01, 4103), (86000, 86001, 3203)])
def test_persysts_pauses(tmp_path, times):
    more = "[SampleTimes]\n0={}\n100={}\n300={}\n9000=0\n".format(*times)
    more += "[Comments]\n3.5,0.25,0,1,Augen geöffnet, kurz\n2,1,0,1,ends at the pause\n"
    found = contents(persyst(tmp_path, more))
    [first, (place, length)] = spans_of(found)
    assert (first, length) == ((0, 300), 100)
    assert place == pytest.approx(360_300, abs=1)
    assert [event[:3] for event in found.events] == [
        (2, 1, "ends at the pause"),
        (pytest.approx(place / 100 + 0.5), 0.25, "Augen geöffnet, kurz"),
    ]
