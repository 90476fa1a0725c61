"""Guesses at who is who, on names unlike those that the rules were written for."""

import re
from collections import Counter
from itertools import product

import edfio
import pytest

from eegrec.recordings.finding import find_sources, guessed
from eegrec.recordings.finding.sources import Input
from tests.support import noise, planned, write_edf


def touched(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return folder


def each(template, *values):
    return [template.format(*row) for row in product(*values)]


def design(folder):
    """Subjects, conditions, the recordings of a subject, and the doubts."""
    options, doubts = guessed(folder, Input())
    found = find_sources(folder, options)
    files = Counter(source.subject for source in found.sources)
    conditions = {source.condition for source in found.sources}
    return (len(files), sorted(conditions), set(files.values())), " ".join(doubts + found.notes)


NAMES, TEN = ["anna", "ben", "cy", "dora", "emil", "finn"], range(1, 11)
SITES = ["C3", "Fz", "O1"]
LAYOUTS = {
    "TUH in its folders": (
        each("aaaaab{0}/s00{1}_2015/ar/aaaaab{0}_s00{1}_t00{2}.edf", ["cd", "ce", "z"], "12", "01"),
        (3, ["all"], {4}),
    ),
    "names with sessions": (each("{}_s00{}.edf", NAMES, "12"), (6, ["all"], {2})),
    "three names with sessions": (each("{}_S{}.edf", NAMES[:3], "12"), (3, ["all"], {2})),
    "names with a digit": (each("{}{}.edf", NAMES, "12"), (6, ["all"], {2})),
    "names with visits": (each("{}-visit{}.bdf", NAMES, "123"), (6, ["all"], {3})),
    "Sleep-EDF's other study": (each("ST70{}{}J0-PSG.edf", "124", "12"), (3, ["all"], {2})),
    "CHB-MIT": (each("chb0{0}/chb0{0}_{1:02}.edf", "123", TEN), (3, ["all"], {10})),
    "one patient of CHB-MIT": (each("chb01_{:02}.edf", TEN), (1, ["all"], {10})),
    "Siena": (each("PN0{0}/PN0{0}-{1}.edf", "0135", "123456"), (4, ["all"], {6})),
    "a folder for each class": (
        each("sick/k{}x.edf", range(12)) + each("well/k{}x.edf", range(20, 31)),
        (23, ["sick", "well"], {1}),
    ),
    "classes in parts": (
        each("MCI_part{0}/v{0}{1}.mat", "12", TEN) + each("HC_part{0}/v5{0}{1}.mat", "12", TEN),
        (40, ["HC", "MCI"], {1}),
    ),
    "groups that number their people alike": (
        each("{} S{} {}.edf", ["H", "MDD"], TEN, ["EC", "EO", "TASK"]),
        (20, ["EC", "EO", "TASK"], {3}),
    ),
    "a file for each channel": (
        each("{}/Eyes_{}/Paciente{}/{}.txt", ["AD", "Healthy"], ["closed", "open"], "123", SITES),
        (6, ["Eyes_closed", "Eyes_open"], {2}),
    ),
    "channels in the name": (
        each("p{}_{}_{}.csv", "123", ["rest", "task"], ["Fp1", "Cz", "T5"]),
        (3, ["rest", "task"], {2}),
    ),
    "a folder for each person": (
        each("{}/2024-0{}-01.edf", NAMES, "123"),
        (6, ["all"], {3}),
    ),
    "two people and many tasks": (
        each("subject{}_{}.edf", "12", ["rest", "count", "read", "sing"]),
        (2, ["count", "read", "rest", "sing"], {4}),
    ),
    "EEGMAT": (each("Subject{:02}_{}.edf", TEN, "12"), (10, ["1", "2"], {2})),
    "compressed and not": (
        each("s{}_rest.edf", "12") + each("s{}_rest.edf.gz", "34") + each("s{}_task.rec", "1234"),
        (4, ["rest", "task"], {2}),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_design_is_found(tmp_path, layout):
    names, expected = LAYOUTS[layout]
    assert design(touched(tmp_path, names))[0] == expected


@pytest.mark.parametrize(
    ("names", "doubt"),
    [
        (each("N{}{}.edf", range(10, 16), "12"), r"one person's visits.*\{subject:3\}\{run:1\}"),
        (each("rec{:03}.edf", range(30, 42)), "each file name counts as a subject"),
        (each("{}/P{}.edf", ["north", "south"], TEN), r"write \{group\} for \{condition\}"),
        (["open.edf", "closed.edf"], "all files count as one person's"),
    ],
)
def test_a_doubt_is_told(tmp_path, names, doubt):
    assert re.search(doubt, design(touched(tmp_path, names))[1])


def with_patient(path, seed, code):
    edf = edfio.read_edf(write_edf(path, noise(seed)), lazy_load_data=False)
    edf.patient = edfio.Patient(code=code)
    edf.write(path)


def test_headers_settle_what_names_leave_open(tmp_path):
    for k, night in product(range(10, 14), "12"):
        with_patient(tmp_path / f"N{k}{night}.edf", [k, int(night)], f"MRN{k * 7}")
    assert design(tmp_path) == ((4, ["all"], {2}), "")


def test_headers_tell_which_word_is_the_person(tmp_path):
    for k, (drug, person) in enumerate(product(["x1", "x2", "x3", "x4"], ["lea", "max"])):
        with_patient(tmp_path / f"{drug}_{person}.edf", k, f"code-{person}")
    assert {
        source.subject for source in find_sources(tmp_path, guessed(tmp_path, Input())[0]).sources
    } == {"lea", "max"}


def test_headers_that_contradict_a_pattern_are_named(tmp_path):
    for k, (name, code) in enumerate({"a_1": "77", "a_2": "78", "b_1": "79", "c_1": "79"}.items()):
        with_patient(tmp_path / f"{name}.edf", k, f"MRN{code}")
    notes = " ".join(planned(tmp_path, pattern="{subject}_{run}.edf").notes)
    assert "one patient" in notes and "b = c" in notes and "a_1.edf ≠ a_2.edf" in notes


@pytest.mark.parametrize("code", ["X", "anonymous", "0000", "study7"])
def test_a_field_that_all_headers_share_joins_nobody(tmp_path, code):
    for k in range(1, 4):
        with_patient(tmp_path / f"s{k}.edf", k, code)
    cohort = planned(tmp_path)
    assert cohort.subjects == ["s1", "s2", "s3"]
    assert "are one patient" not in " ".join(cohort.notes)
