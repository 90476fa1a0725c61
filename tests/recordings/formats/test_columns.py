"""Which columns of a table are EEG, and what the others tell."""

import numpy as np
import pandas as pd
import pytest

import eegrec
from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.survey import contents_of
from tests.support import CHANNELS, noise

SIGNAL = pd.DataFrame(noise(0, 1).T.round(3), columns=CHANNELS)
ROWS = np.arange(100)


def contents(tmp_path, table, top="", options=None, **how):
    (tmp_path / "a.csv").write_text(top + table.to_csv(**{"index": False, **how}))
    return contents_of(File(tmp_path / "a.csv"), Input.parse({"unit": "uV", **(options or {})}))


def spans(found):
    return [(round(onset * found.sfreq), length) for _, length, onset in found.stretches]


def test_columns_not_named_like_electrodes_are_left_out(tmp_path):
    sparse = np.where(ROWS % 25, np.nan, ROWS % 7 + 0.5)
    table = SIGNAL.assign(focus=noise(1, 1, 1)[0], gain=24.0, rating=sparse, Pz=sparse)
    found = contents(tmp_path, table, options={"sfreq": 100})
    assert (found.channels, found.bad, spans(found)) == (list(CHANNELS), ["Pz"], [(0, 100)])
    assert found.others == ["focus", "gain", "rating"]


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("ts", ROWS / 100),
        ("t_sec", ROWS / 100),
        ("ms", ROWS * 10),
        ("Elapsed", ROWS / 100),
        ("SampleTime", ROWS / 100),
        ("Column1", ROWS / 100),
        ("Frame", ROWS),
        ("", ROWS),
        ("datetime", pd.date_range("2024-01-01", periods=100, freq="10ms")),
        (
            "clock time",
            [
                f"{(3599 + (50 + k) // 100) // 60 % 60:02}:{(59.5 + k / 100) % 60:06.3f}"
                for k in ROWS
            ],
        ),
    ],
)
def test_any_clock_reveals_lost_rows(tmp_path, name, times):
    table = SIGNAL.set_index(pd.Index(times, name=name)).iloc[np.r_[:40, 55:100]]
    found = contents(tmp_path, table, options={"sfreq": 100}, index=True)
    assert (found.channels, found.sfreq) == (list(CHANNELS), 100)
    assert spans(found) == [(0, 40), (55, 45)]


@pytest.mark.parametrize("columns", [["Fz"], CHANNELS, ["time", *CHANNELS]])
def test_rows_of_empty_cells_are_a_gap(tmp_path, columns):
    table = SIGNAL.copy()
    table.iloc[40:45] = np.nan
    found = contents(tmp_path, table.assign(time=ROWS / 100)[list(columns)], options={"sfreq": 100})
    assert spans(found) == [(0, 40), (45, 55)]


def test_a_single_empty_row_is_skipped_aloud(tmp_path):
    table = SIGNAL.copy()
    table.iloc[40] = np.nan
    found = contents(tmp_path, table, options={"sfreq": 100})
    assert spans(found) == [(0, 99)]
    assert "before line 43" in found.notes[0]


def test_without_a_header_times_and_labels_are_not_channels(tmp_path):
    table = SIGNAL.assign(time=1.7e9 + ROWS / 100, label=ROWS // 50)
    found = contents(tmp_path, table, header=False)
    assert (found.channels, found.sfreq, found.label_columns) == (
        ["ch1", "ch2", "ch3"],
        100,
        ["column 5"],
    )


@pytest.mark.parametrize(("width", "count"), [(15, 4), (24, 8), (32, 16)])
def test_brainflow(tmp_path, width, count):
    table = pd.DataFrame(noise(0, 1, width).T)
    table[0], table[width - 2], table[width - 1] = ROWS % 64, 1.7e9 + ROWS / 250, 0.0
    found = contents(tmp_path, table, header=False, sep="\t")
    assert (len(found.channels), found.sfreq, spans(found)) == (count, 250, [(0, 100)])


@pytest.mark.parametrize(
    ("top", "sfreq"),
    [
        ("# Sampling rate: 1,000 Hz", 1000),
        ("# fs = 2.56e+02", 256),
        ("# Sampling rate: 173,61 Hz", 173.61),
        ("# Original sampling rate: 1000 Hz\n# Sampling rate: 250 Hz", 250),
        ("# Recorded with OpenBCI, fs = 125", 125),
    ],
)
def test_rates_in_comments(tmp_path, top, sfreq):
    found = contents(tmp_path, SIGNAL, top + "\n")
    assert (found.channels, found.sfreq) == (list(CHANNELS), sfreq)


def test_bad_is_a_label_like_any_other(tmp_path):
    table = SIGNAL.assign(mood=np.repeat(["good", "bad"], 50))
    found = contents(tmp_path, table, options={"sfreq": 100, "label_column": "mood"})
    assert ([event.label for event in found.events], spans(found)) == (["good", "bad"], [(0, 100)])


def test_pandas_header_over_one_column_is_no_sample(tmp_path):
    pd.Series(SIGNAL.Fz.to_numpy()).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(UserWarning, match="line 1 was taken for the numbers of the columns"):
        x = eegrec.read(tmp_path / "a.csv", sfreq=100, unit="uV")
    np.testing.assert_allclose(x[0], SIGNAL.Fz * 1e-6)
