import pytest

from eegrec import InputError
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import Input
from tests.support import planned, write_cohort

OPTIONS = Input(pattern="{subject}.edf", traits="participants.csv")


def find(folder, table):
    for name in ("sub-007", "Ben", "cy"):
        (folder / f"{name}.edf").touch()
    (folder / "participants.csv").write_text(table)
    return find_sources(folder, OPTIONS)


def test_traits_join_a_folders_subjects(tmp_path):
    found = find(tmp_path, "Participant;Age\n007;31\nBEN;n/a\nstranger;50\nother;60\n")
    assert found.traits == {"age": {"sub-007": "31"}}
    assert found.notes[-1] == "participants.csv: it has no row for cy"


@pytest.mark.parametrize(
    ("column", "names", "warned"),
    [("Subject", "007 Ben cy", False), ("Subject", "007 Ben", True), ("Clip", "007 Ben cy", True)],
)
def test_only_a_full_list_of_subjects_says_that_each_file_is_one(tmp_path, column, names, warned):
    found = find(tmp_path, f"{column},age\n" + "".join(f"{name},30\n" for name in names.split()))
    assert any("counts as a subject" in note for note in found.notes) == warned


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("name,age\nZoe,3\n", "a column named subject"),
        ("subject,age\n7,3\n", r"\(7\) are none of the recordings'"),
        ("subject,age\nBen,3\nben,4\n", "two values of age"),
        ("subject,participant\nBen,cy\n", "mean the same"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=f"participants.csv: .*{cause}"):
        find(tmp_path, table)


@pytest.mark.parametrize("cell", ["31 y", "?", "<18"])
def test_one_dirty_cell_is_named(tmp_path, cell):
    write_cohort(tmp_path)
    (tmp_path / "people.csv").write_text(f"subject,age,site\na,40,x\nb,{cell},y\nc,52,7\n")
    [note] = planned(tmp_path, traits="people.csv").notes
    assert f"the trait age is stored as text, not as numbers, because of «{cell}» (b)" in note


def test_a_table_with_titles_over_its_header(tmp_path):
    found = find(tmp_path, "Details,Values,\nCode,age,group\n007,31,x\nBen,40,y\ncy,52,y\n")
    assert (list(found.traits), found.traits["age"]["ben"]) == (["age", "group"], "40")


@pytest.mark.parametrize("spelt", ["{}", "Kind {}", "kind {}p"])
def test_a_table_may_spell_subjects_with_the_patterns_text_around_them(tmp_path, spelt):
    for number in (1, 2, 3):
        (tmp_path / f"Kind {number}p.edf").touch()
    (tmp_path / "t.csv").write_text(f"ID;Alter (Jahre)\n{spelt.format(1)};7\n{spelt.format(2)};9\n")
    options = Input(pattern="Kind {subject}p.edf", traits="t.csv", exclude=["3"])
    found = find_sources(tmp_path, options)
    assert found.traits == {"alter_jahre": {"1": "7", "2": "9"}}
    assert not [note for note in found.notes if "no row" in note]  # 3 is excluded


@pytest.mark.parametrize("remark", ["tired; restless", "tired\trestless"])
def test_a_remark_with_another_delimiter_stays_one_cell(tmp_path, remark):
    found = find(tmp_path, f"Code,age,remark\n007,31,{remark}\nBen,40,\ncy,52,\n")
    assert found.traits["age"] == {"sub-007": "31", "ben": "40", "cy": "52"}
