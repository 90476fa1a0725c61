"""Seizures from summaries and events, and tables whose times are day numbers."""

import pytest

from eegrec import InputError
from eegrec.recordings.finding.seizures import read_seizures
from tests.support import cells, noise, planned, write_edf

TIMELINE = {"preictal": ["-5s", "0s"], "postictal": "1s", "clearance": "5s", "clock": "consecutive"}


@pytest.mark.parametrize(
    "rows",
    [
        "onset\n45352.586805",
        "onset,end\n45352.5,45352.501",
        "onset,end\n0.5868,0.5876",
        "onset\n45352.5\n45353.25",
    ],
)
def test_day_numbers_are_refused(tmp_path, rows):
    (tmp_path / "s.csv").write_text(rows)
    with pytest.raises(InputError, match="a spreadsheet's day numbers"):
        read_seizures(tmp_path / "s.csv", None, None)


@pytest.mark.parametrize("rows", ["onset,end\n45352,45410.5", "onset_s\n45352.586805"])
def test_seconds_of_that_size_are_seconds(tmp_path, rows):
    (tmp_path / "s.csv").write_text(rows)
    assert int(read_seizures(tmp_path / "s.csv", None, None)[0][0].onset) == 45352


def summary(*lines):
    return "\r\n".join(["File Name: x_1.edf", "Number of Seizures in File: 0", "", *lines])


@pytest.mark.parametrize(
    ("name", "number", "unit"), [("x-summary.txt", " {}", "  seconds"), ("LIST.TXT", "", " s")]
)
def test_a_summary_with_several_seizures(tmp_path, name, number, unit):
    for k in (1, 2):
        write_edf(tmp_path / f"x/x_{k}.edf", noise(k, 40))
    times = [
        f"Seizure{number.format(k)} {edge} Time: {time}{unit}"
        for k, pair in enumerate([(10, 12), (30, 31)], 1)
        for edge, time in zip(("Start", "End"), pair, strict=True)
    ]
    lines = "File Name: x_2.edf", "Number of Seizures in File: 2", *times
    (tmp_path / "x" / name).write_text(summary(*lines))
    assert cells(planned(tmp_path, timeline=TIMELINE))["x", "preictal"] == [(5, 500), (25, 500)]
    (tmp_path / "x" / name).write_text(summary(*lines[:-1]))
    with pytest.raises(InputError, match="its last seizure has no end"):
        planned(tmp_path, timeline=TIMELINE)


@pytest.mark.parametrize(("onset", "end"), [("SZ_START", "SZ_END"), ("Ictal onset", "ictal stop")])
def test_events_that_mark_a_seizure(tmp_path, onset, end):
    write_edf(tmp_path / "x/a.edf", noise(0, 40), annotations=[(20, 0, onset), (28, 0, end)])
    found = cells(planned(tmp_path, timeline=TIMELINE))
    assert found["x", "preictal"] == [(15, 500)]
    assert found["x", "interictal"] == [(0, 1500), (33, 700)]
