"""Which subjects and runs a cohort's plan links."""

from itertools import combinations

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrec.analyses.traits import Roll
from eegrec.messages import INFLATES
from eegrec.recordings.persons import joined, overlapping
from tests.support import noise, planned, write_edf


def write_coded(folder, codes, traits=None):
    """Subjects 0, 1, … with these patient codes. Gives their cohort."""
    for k, code in enumerate(codes):
        signal = edfio.EdfSignal(noise(k, 2)[0], 100, label="Cz", physical_dimension="uV")
        edfio.Edf([signal], patient=edfio.Patient(code=code)).write(folder / f"{k}.edf")
    if not traits:
        return planned(folder, pattern="{subject}.edf")
    [(name, values)] = traits.items()
    rows = [f"subject,{name}", *(f"{k},{value}" for k, value in enumerate(values))]
    (folder / "traits.csv").write_text("\n".join(rows))
    return planned(folder, pattern="{subject}.edf", traits="traits.csv")


@pytest.mark.parametrize(
    ("codes", "traits", "persons"),
    [
        ("XXXX", None, "0123"),
        ("aaaa", None, "0123"),
        ("XaXa", None, "0121"),
        ("aabbc", None, "00112"),
        ("aaaaaabbbbbbcccccc", None, "000000111111222222"),
        ("aaaaaabb", None, "01234566"),
        ("aaaaaabbbbbbcccccc", {"sex": "ffffffmmmmmmffmmff"}, "000000111111234567"),
        ("aabb", {"person": ["p", "q", "", ""]}, "0122"),
        ("aaXX", {"person": ["", "Ann", "ann", "n/a"]}, "0001"),
        ("XXXX", {"person": "1234"}, "0123"),
    ],
)
def test_headers_and_the_users_word_link_subjects(tmp_path, codes, traits, persons):
    cohort = write_coded(tmp_path, [code if code == "X" else f"{code}17" for code in codes], traits)
    roll = Roll.of_cohort(cohort)
    assert "".join(map(str, roll.persons)) == persons
    assert "person" not in roll.traits
    assert (roll.links is None) == (len(set(persons)) == len(persons))
    assert set(cohort.traits.get("person", {}).values()) <= set(cohort.subjects)


def test_only_a_code_that_may_be_a_sites_leaves_a_doubt(tmp_path):
    notes = write_coded(tmp_path, ["ward7"] * 6 + ["MRN1"] * 2).notes
    [doubt] = [note for note in notes if INFLATES in note]
    assert doubt.subjects == list("012345")
    assert "ward7" not in " ".join(notes)


def test_copies_link_subjects_and_the_runs_of_one(tmp_path):
    seeds = {"a_1": 0, "a_2": 1, "a_3": 0, "b_1": 2, "b_2": 3, "c_1": 3, "c_2": 4, "d_1": 5}
    for name, seed in seeds.items():
        write_edf(tmp_path / f"{name}.edf", noise(seed))
    cohort = planned(tmp_path, pattern="{subject}_{run}.edf")
    assert Roll.of_cohort(cohort).links.tolist() == ["", "b", "b", ""]
    groups = [span.piece.group for spans in cohort.spans.values() for span in spans]
    assert "".join(groups) == "12112121"
    assert INFLATES not in " ".join(cohort.notes)


def test_stretches_of_a_file_link_only_where_they_overlap(tmp_path):
    write_edf(tmp_path / "x.edf", noise(0, 20))
    rows = ["a,r1,0,4", "a,r2,3,6", "a,r3,6,8", "b,r1,8,12", "c,r1,11,14", "d,r1,14,20"]
    lines = ["path,condition,subject,group,start,stop", *(f"x.edf,rest,{row}" for row in rows)]
    (tmp_path / "list.csv").write_text("\n".join(lines))
    cohort = planned(tmp_path / "list.csv")
    assert Roll.of_cohort(cohort).persons.tolist() == [0, 1, 1, 2]
    assert [span.piece.group for span in cohort.spans[0, 0]] == ["r1", "r1", "r3"]


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 20), st.integers(1, 6)), max_size=9))
def test_chains_of_overlaps_equal_those_of_comparing_every_pair(drawn):
    stretches = [(file, start, start + length, k) for k, (file, start, length) in enumerate(drawn)]
    reach = np.eye(len(drawn), dtype=int)
    for a, b in combinations(stretches, 2):
        reach[a[3], b[3]] = reach[b[3], a[3]] = a[0] == b[0] and a[1] < b[2] and b[1] < a[2]
    expected = [int(np.flatnonzero(row)[0]) for row in np.linalg.matrix_power(reach, 9)]
    assert list(joined(range(len(drawn)), overlapping(stretches)).values()) == expected
