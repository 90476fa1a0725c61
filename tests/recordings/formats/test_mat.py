"""Structs, cells and trials in MAT and NPY files; and MAT files that would crash SciPy."""

import struct
import subprocess
import sys

import numpy as np
import pytest
import scipy.io

import eegrec
from tests.support import CHANNELS, contents, noise, spans_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X, NUMBERED = noise(0), ["ch1", "ch2", "ch3"]


def cell(*items):
    array = np.empty(len(items), object)
    for k, item in enumerate(items):
        array[k] = item
    return array


def assert_read(path, names, lengths, **options):
    found = contents(path, **options)
    assert (found.channels, found.sfreq) == (list(names), 100)
    assert [length for _, length in spans_of(found)] == lengths
    np.testing.assert_allclose(eegrec.read(path, **options).dropna("time"), X * 1e-6, rtol=1e-6)


HALVES, LABELS = cell(X[:, :150], X[:, 150:]), cell(*CHANNELS)
PLACES = np.array([(name,) for name in CHANNELS], [("labels", object)])
TIMES = cell(np.arange(150) / 100, np.arange(250) / 100)
STRUCTS = {
    "BBCI's": ({"cnt": {"x": X.T, "fs": 100, "clab": LABELS}}, CHANNELS, [400]),
    "EEGLAB's": (
        {"EEG": {"data": X, "srate": 100, "times": np.arange(400.0), "chanlocs": PLACES}},
        CHANNELS,
        [400],
    ),
    "nested": ({"s": {"rec": {"eeg": X}, "info": {"SampleRate": 100}}}, NUMBERED, [400]),
    "padded names": (
        {"v": X, "Fs": 100, "labels": np.array(["Fz ", "Cz ", "O1 "])},
        CHANNELS,
        [400],
    ),
    "a cell of trials": ({"trials": HALVES, "fs": 100}, NUMBERED, [150, 250]),
    "numbered trials": ({"t10": HALVES[1], "t9": HALVES[0], "fs": 100}, NUMBERED, [150, 250]),
    "FieldTrip's, with no rate": (
        {"clean": {"trial": HALVES, "time": TIMES, "label": LABELS}},
        CHANNELS,
        [150, 250],
    ),
    "FieldTrip's, stacked": (
        {"tl": {"trial": np.stack(np.split(X, 4, 1)), "fsample": 100, "label": LABELS}},
        CHANNELS,
        [100] * 4,
    ),
}


@pytest.mark.parametrize("name", STRUCTS)
def test_structs_and_cells(tmp_path, name):
    content, names, lengths = STRUCTS[name]
    scipy.io.savemat(tmp_path / "a.mat", content, do_compression=True)
    assert_read(tmp_path / "a.mat", names, lengths)


@pytest.mark.parametrize(
    ("suffix", "axes", "options"),
    [
        (".mat", (1, 2, 0), {}),
        (".mat", (2, 1, 0), {}),
        (".npy", (0, 2, 1), {}),
        (".npy", (1, 0, 2), {"channel_names": NUMBERED}),
    ],
)
def test_trials_along_any_axis(tmp_path, suffix, axes, options):
    array, path = np.stack(np.split(X, 4, 1)).transpose(axes), tmp_path / f"a{suffix}"
    scipy.io.savemat(path, {"x": array}) if suffix == ".mat" else np.save(path, array)
    assert_read(path, NUMBERED, [100] * 4, sfreq=100, **options)


@pytest.mark.parametrize("variable", ["rest_*", ["rest_a", "rest_b"]])
def test_several_arrays_are_named(tmp_path, variable):
    scipy.io.savemat(tmp_path / "a.mat", {"rest_a": HALVES[0], "rest_b": HALVES[1], "task": X})
    with pytest.raises(eegrec.InputError, match="the arrays «rest_a, rest_b, task»; name one"):
        eegrec.read(tmp_path / "a.mat", sfreq=100)
    assert_read(tmp_path / "a.mat", NUMBERED, [150, 250], sfreq=100, variable=variable)


READ_ALL = """
import pathlib, sys, warnings, eegrec
warnings.simplefilter("ignore")
for path in sorted(pathlib.Path(sys.argv[1]).glob("*.mat")):
    try:
        eegrec.read(path, sfreq=100).values
    except eegrec.InputError:
        print("refused")
"""


def test_no_damaged_word_crashes_the_process(tmp_path):
    """Each word of the tags is given wrong types and sizes in turn."""
    scipy.io.savemat(tmp_path / "whole", {"s": {"c": cell("ab", X[:1, :2]), "x": X[:, :40]}})
    whole = (tmp_path / "whole").read_bytes()
    for at in range(128, 480, 4):
        for value in (0, 8, 15, 200, 2**31 - 1):
            damaged = whole[:at] + struct.pack("<I", value) + whole[at + 4 :]
            (tmp_path / f"{at}-{value}.mat").write_bytes(damaged)
    done = subprocess.run([sys.executable, "-c", READ_ALL, tmp_path], capture_output=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(b"refused") > 200
