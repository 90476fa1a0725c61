import re
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrec.recordings.copies import copies, sketch
from eegrec.recordings.recording import Contents, Recording, Stretch
from tests.support import CHANNELS, contents, noise, planned, write_edf


def groups(folder):
    notes = [note for note in planned(folder, sfreq=100).notes if "these hold the same" in note]
    return [re.findall(r"(\w+)\.(?:edf|csv|npy)", note) for note in notes]


def test_copies_in_other_guises_are_all_named(tmp_path):
    x, y = noise(0, 30), noise(1, 30)
    write_edf(tmp_path / "s1.edf", x)
    write_edf(tmp_path / "s2.edf", x[::-1] + 50, CHANNELS[::-1])
    np.savetxt(tmp_path / "s3.csv", x.T, "%.1f", ",", header=",".join(CHANNELS), comments="")
    write_edf(tmp_path / "s4.edf", y)
    np.save(tmp_path / "s5.npy", y[:, :700] / 1e6)
    write_edf(tmp_path / "s6.edf", noise(2, 30))
    assert groups(tmp_path) == [["s1", "s2", "s3"], ["s4", "s5"]]


@pytest.mark.parametrize("shared", ["calibration", "flat start", "hum"])
def test_what_recordings_merely_share_makes_no_copy(tmp_path, shared):
    for k in range(4):
        x, wave = noise(k, 30), np.sin(2 * np.pi * 10 * np.arange(3000) / 100)
        if shared == "hum":
            x += 200 * wave
        else:
            x[:, :1000] = 50 * np.sign(wave[:1000]) * (shared == "calibration")
        write_edf(tmp_path / f"s{k}.edf", x)
    assert groups(tmp_path) == []


def sketch_of(x):
    held = Contents(
        "", [*map(str, range(len(x)))], 100, x.shape[1] / 100, [Stretch(0, x.shape[1], 0)]
    )
    return sketch(Recording(held, lambda start, stop: x[:, start:stop]))


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(128, 3000)), min_size=1, max_size=8),
    st.integers(1, 5),
)
def test_groups_equal_those_of_comparing_every_sample(files, channels):
    signals = [noise(seed, 30, channels).cumsum(axis=1)[:, :length] for seed, length in files]
    found = copies({str(k): sketch_of(x) for k, x in enumerate(signals)})
    for (i, x), (j, y) in combinations(enumerate(signals), 2):
        same = np.array_equal(x[:, : y.shape[1]], y[:, : x.shape[1]])
        assert any({str(i), str(j)} <= set(group) for group in found) == same


def test_equal_channels_are_named_and_flat_ones_are_not(tmp_path):
    x = noise(0, channels=2)
    rows = [x[0], x[1], x[0], 0 * x[0], 0 * x[0], x[0]]
    notes = contents(
        write_edf(tmp_path / "a.edf", rows, ["F3", "F4", "C3", "C4", "O1", "O2"])
    ).notes
    assert notes == ["these channels hold the same samples: F3 = C3 = O2"]
    np.save(tmp_path / "a.npy", noise(1, 20, 2)[[0, 1, 0, 1]])
    assert "ch1 = ch3; ch2 = ch4" in contents(tmp_path / "a.npy", sfreq=100).notes[-1]
