"""Seizure times, however they are given, become the same spans. An hour is 60 s here."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from eegrec import InputError
from eegrec.cleaning.clean import Clean
from eegrec.recordings.cohort import plan_cohort
from eegrec.recordings.finding import find_sources, with_pattern
from eegrec.recordings.finding.seizures import read_seizures
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.survey import survey
from tests.support import noise, write_edf

TIMES = {"preictal": ["-65s", "-5s"], "postictal": "30s", "clearance": "240s"}
NOON = datetime(2021, 12, 31, 23, 50)
STARTS = {"z": 0, "b": 600, "c": 1260}  # 600 s each; a pause before c; not in the order of names
# Seizures at 400–410, 470–475 (a cluster) and 1290–1300.
SPANS = [
    ("interictal", "interictal-1", "z.edf", 0, 160, 400),
    ("interictal", "interictal-2", "b.edf", 115, 335, 690),
    ("interictal", "interictal-3", "c.edf", 280, 320, None),
    ("preictal", "seizure-1", "z.edf", 335, 60, 400),
    ("preictal", "seizure-1", "z.edf", 440, 25, 470),
    ("preictal", "seizure-2", "c.edf", 0, 25, 30),
]
EVENTS = {
    "z": [(400, 10, "Seizure"), (470, None, "seizure_onset"), (475, None, "Seizure End")],
    "c": [(30, 10, "SZ"), (90, 1, "eyes closed")],
}


def patient(folder, table=None, events=None, starts=STARTS):
    for seed, (name, start) in enumerate(starts.items()):
        data, marks = noise(seed, 600, sfreq=10), (events or {}).get(name, ())
        write_edf(
            folder / f"{name}.edf",
            data,
            sfreq=10,
            annotations=marks,
            start=NOON + timedelta(0, start),
        )
    if table:
        (folder / "Seizures.csv").write_text(table)
    return folder


def plan(folder, **timeline):
    options = Input.parse({"timeline": TIMES | timeline})
    found = find_sources(folder, options)
    return plan_cohort(
        found, {s.file: survey(s.file, options) for s in found.sources}, options, Clean()
    )


def spans(cohort):
    return [
        (
            s.piece.condition,
            s.piece.group,
            s.source.name,
            s.piece.kept.onset,
            s.length / 10,
            s.source.seizure,
        )
        for _, cell in sorted(cohort.spans.items())
        for s in cell
    ]


@pytest.mark.parametrize(
    "table",
    [
        "onset,end\n400,410\n1290,1300\n470,475\n400,410\n",
        "Patient;File;Seizure Start Time;Duration\nP1;z.edf;400;10\nP1;Z;470,0;5\nP1;c;0,5min;10\n",
        "onset\tend\n2021-12-31 23:56:40\t2021-12-31T23:56:50\n"
        "2021-12-31 23:57:50\t2021-12-31 23:57:55\n2022-01-01 00:11:30\t2022-01-01 00:11:40\n",
        "file,onset,duration\nz,2021-12-31 23:56:40,10\nz,470,5\nc,30,10\n",
        None,
    ],
)
def test_tables_and_annotations(tmp_path, table):
    cohort = plan(patient(tmp_path / "p1", table, None if table else EVENTS))
    assert (cohort.subjects, cohort.conditions) == (["p1"], ["interictal", "preictal"])
    assert spans(cohort) == SPANS
    assert cohort.notes == [
        "p1: 3 seizures in 2 clusters, 2 with a signal before it; 3 interictal blocks"
    ]


def test_bids_events_and_scans(tmp_path):
    folder, scans = tmp_path / "sub-1/ieeg", ["filename\tacq_time"]
    (tmp_path / "dataset_description.json").write_text("{}")
    for run, (name, start) in enumerate(STARTS.items()):
        stem = f"sub-1_task-x_run-{run}"
        write_edf(folder / f"{stem}_ieeg.edf", noise(run, 600, sfreq=10), sfreq=10)
        rows = [f"{t}\t{length or 'n/a'}\t{label}\n" for t, length, label in EVENTS.get(name, ())]
        (folder / f"{stem}_events.tsv").write_text("onset\tduration\ttrial_type\n" + "".join(rows))
        scans.append(f"ieeg/{stem}_ieeg.edf\t{(NOON + timedelta(0, start)).isoformat()}.000000Z")
    (folder.parent / "sub-1_scans.tsv").write_text("\n".join(scans))
    assert [s[:2] + s[3:] for s in spans(plan(tmp_path))] == [s[:2] + s[3:] for s in SPANS]


def test_two_patients_and_a_preictal_hour_across_files(tmp_path):
    for name in ("007", "NA"):
        patient(tmp_path / name)
    (tmp_path / "seizures.tsv").write_text(
        "subject\tonset\tend\n007\t630\t640\nna\t100\t101\nX\t1\t2\n"
    )
    cohort = plan(tmp_path)
    assert cohort.subjects == ["007", "NA"]
    assert [s[2:] for s in spans(cohort) if s[0] == "preictal"] == [
        ("007/z.edf", 565, 35, 630),
        ("007/b.edf", 0, 25, 30),
        ("NA/z.edf", 35, 60, 100),
    ]
    assert any("NA: the only interictal block was cut" in note for note in cohort.notes)


def test_an_unknown_end_is_the_onset(tmp_path):
    (tmp_path / "seizures.csv").write_text("onset,end\n400,n/a\n470,475\n")
    seizures, notes = read_seizures(tmp_path / "seizures.csv", None, None)
    assert [(each.onset, each.end) for each in seizures] == [(400, 400), (470, 475)]
    assert "taken to end at its onset" in notes[0]


def test_files_without_a_clock_can_be_consecutive(tmp_path):
    patient(tmp_path, "onset\n630\n", starts={"1": 0, "2": 0})
    with pytest.raises(InputError, match=r"1\.edf and 2\.edf cover the same time"):
        plan(tmp_path)
    lengths = [s[4] for s in spans(plan(tmp_path, clock="consecutive"))]
    np.testing.assert_allclose(lengths, [390, 330, 35, 25])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("onset,end\n23:56:40,23:56:50\n", "line 2: .* can be read in several ways"),
        ("onset,end\n01/02/2022 10:00,\n", "several ways"),
        ("onset\n2021-12-31T23:56:40+01:00\n", "without a time zone"),
        ("onset,end\n400,10\n", "ends before its onset"),
        ("onset,end\n,10\n", "the onset is empty"),
        ("onset,end\nn/a,10\n", "the onset is empty"),
        ("onset,end\n44561.99769,44561.99780\n", "a spreadsheet's day numbers"),
        ("onset,end\n0.99769,0.99780\n", "a spreadsheet's day numbers"),
        ("file,onset\ny.edf,400\n", "y.edf fits 0 subjects"),
        ("file,onset\nc.edf,1290\n", "beyond the 600 s of c.edf"),
        ("subject,onset\nA,400\nB,500\n", "A fits 0 subjects"),
        ("onset_sample\n4000\n", "give seconds"),
        ("when\n400\n", "it lists no seizure"),
        ("onset\n2020-01-01 00:00:00\n", "check the table's times"),
        (None, "no event marks a seizure"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        plan(patient(tmp_path, table))


def test_a_seizure_that_may_have_been_missed_is_named(tmp_path):
    patient(tmp_path, "file,onset\nz,400\nc,30\n", {"b": [(300, 5, "subclinical seizure")]})
    assert "subclinical seizure" in plan(tmp_path).notes[-1]
    (tmp_path / "c.edf").write_bytes(b"")
    with pytest.raises(InputError, match="line 3: c fits 0 readable recordings"):
        plan(tmp_path)


def test_seconds_from_the_first_file_need_every_file(tmp_path):
    patient(tmp_path, "onset,end\n1290,1300\n")
    (tmp_path / "z.edf").write_bytes(b"")
    with pytest.raises(InputError, match=r"z\.edf: the file is empty.*line 2 counts"):
        plan(tmp_path)


def test_guessing_a_pattern_keeps_the_timeline(tmp_path):
    for timeline in ({}, TIMES):
        options = Input.parse({"timeline": timeline})
        folder = patient(tmp_path, "onset,end\n1290,1300\n")
        assert with_pattern(folder, options).timeline == options.timeline
