from itertools import product

import pytest

from eegrec.recordings.finding import find_sources, with_pattern
from eegrec.recordings.finding.sources import Input


@pytest.mark.parametrize(
    ("template", "subjects", "conditions", "pattern"),
    [
        ("{s}/{s}{c}.edf", ["S001", "S002"], ["R01", "R02"], "{subject}R{condition}.edf"),
        ("{s}_{c}.bdf", ["anna", "ben", "cy"], ["rest", "task"], "{subject}_{condition}.bdf"),
        ("{c}-{s}.csv", ["P1", "P2"], ["a", "b", "c"], "{condition}-{subject}.csv"),
        ("{s}_{c}.edf", ["s1", "s2"], ["eyes_open", "rest"], "{subject}_{condition}.edf"),
        ("data/{s}/{c}.set", ["007", "008", "009"], ["eo", "ec"], "{subject}/{condition}.set"),
        ("{c}/{c}{s}.txt", ["1", "2", "3"], ["Z", "S"], "{condition}/{subject}.txt"),
        (
            "{s}_task-{c}_eeg.edf",
            ["sub-01", "sub-02"],
            ["eo", "ec"],
            "{subject}_task-{condition}_eeg.edf",
        ),
        ("{s}_{c}_clean.mat", ["sz1", "sz2"], ["pre", "ict"], "{run}_{condition}_clean.mat"),
        (
            "{s}_{c}_run1.edf {s}_{c}_run2.edf",
            ["s1", "s2"],
            ["a", "b"],
            "{subject}_{condition}_{run}.edf",
        ),
    ],
)
def test_common_naming_schemes(tmp_path, template, subjects, conditions, pattern):
    names = [t.format(s=s, c=c) for t, s, c in product(template.split(), subjects, conditions)]
    for name in [*names, "README.txt"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    options = with_pattern(tmp_path, Input())
    assert options.pattern == pattern
    sources = find_sources(tmp_path, options).sources
    assert len(sources) == len(names)
    assert {source.condition for source in sources} == set(conditions)


@pytest.mark.parametrize(
    ("template", "seconds", "pattern"),
    [
        (
            "{s}_{x}_{c}.edf",
            ["2021-03-04", "2021-05-06", "2022-01-07"],
            "{subject}_{run}_{condition}.edf",
        ),
        (
            "{x}_{s}_{c}.edf",
            ["20210304", "20210506", "20220107"],
            "{run}_{subject}_{condition}.edf",
        ),
        ("{s}_{c}_{x}.edf", [f"{k:02}" for k in range(6)], "{subject}_{condition}_{run}.edf"),
    ],
)
def test_dates_and_serial_numbers_are_runs(tmp_path, template, seconds, pattern):
    for s, x, c in product(["chb01", "chb02"], seconds, ["eo", "ec"]):
        (tmp_path / template.format(s=s, x=x, c=c)).touch()
    options = with_pattern(tmp_path, Input())
    assert options.pattern == pattern
    assert {source.subject for source in find_sources(tmp_path, options).sources} == {
        "chb01",
        "chb02",
    }


def test_letter_case_makes_no_condition(tmp_path):
    for name in ("P1/eyes open", "P1/Eyes Closed", "P2/eyes open", "P2/eyes closed"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.edf").touch()
    options = with_pattern(tmp_path, Input())
    assert options.pattern.lower() == "{subject}/eyes {condition}.edf"
    assert sorted(map(str.lower, options.conditions)) == ["closed", "open"]
