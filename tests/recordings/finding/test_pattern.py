import os
import sys

import pytest

from eegrec import InputError
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import Input


def find(folder, names, **options):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    sources, _, notes, *_ = find_sources(folder, Input.parse(options))
    return [(source.subject, source.condition, source.group) for source in sources], notes


def test_codes_become_conditions_and_the_rest_is_reported(tmp_path):
    names = ["x/007R01.EDF", "NAr02.edf", "NAR03.edf", "._NAR01.edf", "NAR01.edf.event"]
    found, [note] = find(
        tmp_path, names, pattern="{subject}R{condition}.edf", conditions={"eo": "01", "ec": "02"}
    )
    assert found == [("NA", "ec", "NAr02"), ("007", "eo", "007R01")]
    assert "1 file" in note
    assert "NAR03.edf" in note


def test_folders_runs_and_repeated_fields(tmp_path):
    names = ["rest/é b/é b-10.edf", "rest/é b/é b-2.edf", "rest/c/d-1.edf"]
    found, _ = find(tmp_path, names, pattern="{condition}/{subject}/{subject}-{run}.edf")
    assert found == [("é b", "rest", "2"), ("é b", "rest", "10")]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["s1_eyes_open.edf"], "reads this name both as"),
        (["s1.edf"], "no file fits .* it holds s1.edf"),
        ([], "holds no recordings"),
    ],
)
def test_doubtful_cohorts_are_refused(tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        find(tmp_path, names, pattern="{subject}_{condition}.edf")


def test_one_subject_under_two_spellings_stays_in_one_fold(tmp_path):
    found, [note] = find(tmp_path, ["s1_a.edf", "S1_b.edf"], pattern="{subject}_{condition}.edf")
    assert {subject for subject, _, _ in found} == {"s1"}
    assert "taken for one" in note


def test_later_parts_of_a_split_fif_are_not_recordings_of_their_own(tmp_path):
    found, _ = find(tmp_path, ["a_raw.fif", "a_raw-1.fif", "b-2.fif"], subject="x")
    assert [group for _, _, group in found] == ["a_raw", "b-2"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only Unicode names")
def test_a_name_in_a_legacy_code_page(tmp_path):
    found, _ = find(tmp_path, [os.fsdecode(b"Ren\xe9_a.edf")], pattern="{subject}_{condition}.edf")
    assert found == [("René", "a", "René_a")]
