import json

import pytest

from eegrec import InputError
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import Input
from tests.support import cells, noise, planned, write_edf

CHANNELS = "name\ttype\tunits\tstatus\nFz\tEEG\tuV\tgood\nCz\tEEG\tuV\tbad\nO1\tEEG\tuV\tgood\n"


def events(label, onset="1"):
    return f"onset\tduration\ttrial_type\n0\t1\t{label}\n{onset}\t1\t{label}\n"


def tree(root, tables, name="sub-01/eeg/sub-01_task-a_eeg.edf"):
    write_edf(root / name, noise(0))
    for path, text in ({"dataset_description.json": "{}"} | tables).items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_text(text)
    return root


@pytest.mark.parametrize("more", ["task-a_acq-mri", "task-a_run-2", "task-ab", "ses-1_task-a"])
def test_a_table_with_an_entity_that_the_recording_lacks_does_not_apply(tmp_path, more):
    stem = f"sub-01/eeg/sub-01_{more}"
    tables = {f"{stem}_events.tsv": events("wrong"), f"{stem}_channels.tsv": CHANNELS}
    root = tree(tmp_path, tables | {"task-a_events.tsv": events("right")})
    cohort = planned(root, condition_from="events")
    assert (cohort.conditions, cohort.spans[0, 0][0].channels) == (["right"], ("Fz", "Cz", "O1"))


@pytest.mark.parametrize("folder", ["study [2024]", "a*b?", "sub-99_task-z"])
def test_the_nearest_table_is_inherited_under_any_root(tmp_path, folder):
    tables = {
        "task-a_events.tsv": events("far"),
        "sub-01/sub-01_task-a_events.tsv": events("near"),
        "task-a_channels.tsv": CHANNELS,
    }
    root = tree(tmp_path / folder, tables, "sub-01/ses-1/eeg/sub-01_ses-1_task-a_run-1_eeg.edf")
    cohort = planned(root, condition_from="events")
    assert (cohort.conditions, cohort.spans[0, 0][0].channels) == (["near"], ("Fz", "O1"))


@pytest.mark.parametrize("onset", ["nan", "NA", "#N/A"])
def test_an_event_at_no_known_time_is_skipped(tmp_path, onset):
    cohort = planned(
        tree(tmp_path, {"task-a_events.tsv": events("x", onset)}), condition_from="events"
    )
    assert cells(cohort) == {("01", "x"): [(0, 100)]}
    assert "no onset in 1 row" in cohort.notes[0]


def test_strays_are_named(tmp_path):
    root = tree(tmp_path, {"sub-01/eeg/sub-01_task-b_eeg.trc": "x", "sub-01/anat/a.mat": "x"})
    write_edf(root / "sub-01/eeg/second try.edf", noise(1))
    (root / "sub-02").symlink_to(tmp_path / "unmounted")
    cohort = planned(root)
    assert set(cohort.left_out) == {"sub-02", "sub-01/eeg/sub-01_task-b_eeg.trc"}
    [note] = cohort.notes
    assert note.endswith(": sub-01/eeg/second try.edf")


def test_the_device_is_inherited_from_the_sidecars(tmp_path):
    sidecars = {
        "task-a_eeg.json": '{"Manufacturer": "Far", "ManufacturersModelName": "Two"}',
        "sub-01/sub-01_task-a_eeg.json": "damaged",
        "sub-01/eeg/sub-01_task-a_eeg.json": '{"Manufacturer": "Near"}',
    }
    assert planned(tree(tmp_path, sidecars)).spans[0, 0][0].source.device == "Near Two"


@pytest.mark.parametrize("seconds", [1, 0.99])  # or from its first sample to its last
def test_each_epoch_is_a_span(tmp_path, seconds):
    sidecar = json.dumps({"RecordingType": "epoched", "EpochLength": seconds})
    cohort = planned(tree(tmp_path, {"task-a_eeg.json": sidecar}))
    assert cells(cohort) == {("01", "a"): [(0, 100), (1, 100), (2, 100), (3, 100)]}


def test_epochs_of_no_known_length_are_refused(tmp_path):
    with pytest.raises(InputError, match="give the EpochLength"):
        planned(tree(tmp_path, {"task-a_eeg.json": '{"RecordingType": "epoched"}'}))


@pytest.mark.parametrize(("table", "hours"), [("notes.txt", 1), ("seizures.csv", 2)])
def test_start_times_with_a_time_zone(tmp_path, table, hours):
    write_edf(tmp_path / "sub-01/eeg/sub-01_task-b_eeg.edf", noise(1))
    scans = "filename\tacq_time\neeg/sub-01_task-a_eeg.edf\t1970-01-01T01:30:00+01:00\n"
    scans += "eeg/sub-01_task-b_eeg.edf\t1970-01-01T03:30:00.000+02:00\n"
    tables = {"sub-01/sub-01_scans.tsv": scans, "sub-01/._sub-01_scans.tsv": "\0\5\26\7\0\2"}
    root = tree(tmp_path, tables | {table: "onset\n1\n"})
    sources = find_sources(root, Input.parse({"timeline": {}})).sources
    assert [source.started for source in sources] == [5400, 5400 + 3600 * hours]
