"""Seizures from summaries and events, and tables whose times are day numbers."""

from datetime import UTC, datetime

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


def onsets(folder, *cells):
    (folder / "s.csv").write_text("\n".join(["subject;onset", *(f"P1;{cell}" for cell in cells)]))
    seizures = read_seizures(folder / "s.csv", None, None)[0]
    return [f"{datetime.fromtimestamp(each.onset, UTC):%Y-%m-%d %H:%M:%S}" for each in seizures]


@pytest.mark.parametrize("time", [" 14:05:00", " 2:05 PM", "T14:05:00.250", ", 14:05"])
@pytest.mark.parametrize(
    "date",
    [
        "2024/03/25",
        "2024.3.25",
        "25 Mar 2024",
        "25-MAR-2024",
        "March 25, 2024",
        "25.03.2024",
        "3/25/2024",
    ],
)
def test_a_date_with_one_reading(tmp_path, date, time):
    assert onsets(tmp_path, date + time) == ["2024-03-25 14:05:00"]


def test_one_date_settles_the_order_of_the_others(tmp_path):
    assert onsets(tmp_path, "01/03/2024 9:05", "25/03/2024 9:05")[0] == "2024-03-01 09:05:00"
    assert onsets(tmp_path, "01/03/2024 9:05", "03/25/2024 9:05")[0] == "2024-01-03 09:05:00"
    assert onsets(tmp_path, "03/03/2024 12:05 am") == ["2024-03-03 00:05:00"]


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["01/03/2024"], "several ways"),
        (["01/03/2024", "25 Mar 2024", "2024-03-25"], "several ways"),
        (["01/03/2024", "25/03/2024", "03/25/2024"], "several ways"),
        (["25.03.24"], "several ways"),
        (["30.02.2024"], "is not a date"),
    ],
)
def test_a_date_with_two_readings_or_none(tmp_path, dates, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        onsets(tmp_path, *(f"{date} 14:05" for date in dates))
