import math

import openpyxl
import pytest

from eegrec import InputError
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.traits import trait_coordinates

TABLE = [
    ["path", "subject", "condition", "start", "stop", "group", "Age", "site", "status"],
    ["dä ta/a.edf", "007", "rest", "0.5", "1200", "r1", "23.5", "NA", "ill"],
    ["dä ta\\B.edf", "007", "Task", "00:01:30", "2min", "r2", "", "NA", "ill"],
    ["c.edf", "NA", "task", "", "", "", "n/a", "01", "well"],
]
SOURCES = [
    ("dä ta/a.edf", "007", "rest", "r1", 0.5, 1200),
    ("dä ta/B.edf", "007", "Task", "r2", 90, 120),
    ("c.edf", "NA", "Task", "c", 0, math.inf),
]


def text(delimiter=",", table=TABLE):
    return "\n".join(delimiter.join(row) for row in table) + "\n"


def find(path, content, **options):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return find_sources(path, Input.parse(options))


@pytest.mark.parametrize(
    "content",
    [
        text(),
        text("\t").encode("utf-16"),
        text().encode("utf-8-sig"),
        text(";")
        .replace("0.5", "0,5")
        .replace("1200", "1.200")
        .replace("23.5", "23,5")
        .encode("cp1252"),
        "Our cohort, 2026\n# a comment\n\n" + text().replace("\n", "\r\n,,,\r\n"),
        text(" , ").replace("path", "File").replace("subject", "SUBJECT"),
    ],
)
def test_the_way_of_saving_does_not_matter(tmp_path, content):
    found = find(tmp_path / "m.csv", content)
    assert [source[1:7] for source in found.sources] == SOURCES
    traits = {
        name: values.tolist()
        for name, (_, values) in trait_coordinates(found.traits, ["007", "NA"]).items()
    }
    assert traits == {
        "age": [23.5, pytest.approx(math.nan, nan_ok=True)],
        "site": ["NA", "01"],
        "subject_status": ["ill", "well"],
    }


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet()
    for row in [["A title"], *TABLE]:
        sheet.append([{"007": 7, "0.5": 0.5, "1200": 1200}.get(cell, cell or None) for cell in row])
    sheet["B3"].number_format = sheet["B4"].number_format = "000"
    book.save(tmp_path / "m.xlsx")
    assert [source[1:7] for source in find_sources(tmp_path / "m.xlsx", Input()).sources] == SOURCES


def test_paths_are_found_however_the_disk_spells_them(tmp_path):
    path = tmp_path / "da\u0308 ta/b.edf"
    path.parent.mkdir()
    path.touch()
    assert find(tmp_path / "m.csv", text()).sources[1].file.path.samefile(path)


def test_listed_conditions_rename_and_choose(tmp_path):
    found = find(tmp_path / "m.csv", text(), conditions={"work": "task"})
    assert [source.condition for source in found.sources] == ["work", "work"]
    assert "passed over 1 recording" in found.notes[0]
    found = find(tmp_path / "m.csv", text(), conditions={"eyes_open": "01"})
    assert len(found.sources) == 3
    assert "used as they are" in found.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("condition", "conditon", "no column 'condition', only path, subject, conditon"),
        ("start", "Start (samples)", "call the column 'start_samples' start or stop"),
        ("start,stop", "place,offset", "'offset' may be a start or a stop"),
        ("site", "tmin", "'start' and 'tmin' mean the same"),
        ("site", "age", "'age' occurs twice"),
        ("007,rest", ",rest", "line 2: the subject is empty"),
        ("0.5,1200", "5,4", "line 2: start .* before stop"),
        ("0.5,1200", '0,"1,200"', "line 2: stop '1,200' is ambiguous"),
        ("2min", "soon", "line 3: stop 'soon' is not a time"),
        ("23.5", "23,5", "line 2 has more cells"),
    ],
)
def test_faults_name_the_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"m\.csv.*{message}"):
        find(tmp_path / "m.csv", text().replace(old, new))


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("onset,duration", "90,30"),
        ("onset,offset", "90,120"),
        ("tmin,tmax", "90,120"),
        ("Start Time (s),End Time (s)", "90,120"),
        ("Start (min),Duration [ms]", "1.5,30000"),
    ],
)
def test_other_names_for_the_times_and_the_files(tmp_path, titles, cells):
    found = find(tmp_path / "m.csv", f"Recording,Subject,Condition,{titles}\na.edf,s,c,{cells}\n")
    assert ([source[1:7] for source in found.sources], found.traits) == (
        [("a.edf", "s", "c", "a", 90, 120)],
        {},
    )


def test_a_formula_without_a_value_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (TABLE[0][:5], ["a.edf", "s", "c", 5, "=D2+10"]):
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    with pytest.raises(InputError, match="formula in E2 has no stored value"):
        find_sources(tmp_path / "m.xlsx", Input())


def test_a_group_that_sorts_the_subjects_does_not_merge_their_files(tmp_path):
    rows = [[f"{s}{k}.edf", s, "rest", "ill" if s < "c" else "well"] for s in "abc" for k in (1, 2)]
    found = find(tmp_path / "m.csv", text(table=[["path", "subject", "condition", "group"], *rows]))
    assert [source.group for source in found.sources] == ["a1", "a2", "b1", "b2", "c1", "c2"]
    assert found.traits == {"group": {"a": "ill", "b": "ill", "c": "well"}}
