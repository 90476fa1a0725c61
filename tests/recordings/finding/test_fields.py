"""Widths, traits and channels in a pattern, and input.exclude."""

from itertools import product

import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import Input
from tests.support import cells, noise, planned, write_cohort, write_edf

PATTERN = "{group}/Eyes_{condition}/{subject}/{channel}.txt"


@pytest.fixture
def by_channel(tmp_path):
    """Two groups, each with a Paciente1 of its own."""
    signals = {}
    for seed, key in enumerate(product(["AD", "Healthy"], ["closed", "open"], "12")):
        folder = tmp_path / "in/{}/Eyes_{}/Paciente{}".format(*key)
        folder.mkdir(parents=True)
        signals[key] = noise(seed).round(2)
        for name, row in zip(["C3", "Fp1", "T5"], signals[key], strict=True):
            np.savetxt(folder / f"{name}.txt", row, "%.2f")
    return tmp_path / "in", signals


def test_files_of_channels_become_one_recording(by_channel, recipe, out, client):
    folder, signals = by_channel
    keys = {"input.pattern": PATTERN, "input.sfreq": 100, "clean": {}}
    eegrec.run(recipe, folder, out, overrides=keys, scheduler=client, until="recordings")
    stored = xr.open_zarr(out / "recordings.zarr")
    assert stored.channel.values.tolist() == ["C3", "Fp1", "P7"]
    assert stored.group.values.tolist() == ["AD", "AD", "Healthy", "Healthy"]
    for (group, condition, k), signal in signals.items():
        found = stored.signal.sel(subject=f"{group}/Paciente{k}", condition=condition)
        np.testing.assert_allclose(found, signal * 1e-6, rtol=1e-6)


def test_faults_among_the_files_of_channels(by_channel):
    folder, _ = by_channel
    np.savetxt(folder / "AD/Eyes_open/Paciente1/C3.txt", noise(9, 3)[0])
    np.savetxt(folder / "AD/Eyes_open/Paciente2/C3.txt", noise(9).T)
    np.savetxt(folder / "AD/Eyes_closed/Paciente1/ECG.txt", noise(9, 1)[0])
    (folder / "Healthy/Eyes_open/Paciente1/T5.txt").unlink()
    cohort = planned(folder, pattern=PATTERN, sfreq=100)
    first, second = cohort.left_out.values()
    assert "C3.txt (300 samples at 100 Hz) and Fp1.txt (400" in first
    assert "C3.txt: it holds ch1, ch2" in second
    notes = " ".join(cohort.notes)
    assert "not EEG, so not read: ECG" in notes and "stored as NaN: P7" in notes


def test_a_changed_channel_file_changes_the_digest(by_channel):
    folder, _ = by_channel
    before = planned(folder, pattern=PATTERN, sfreq=100).spans
    np.savetxt(folder / "AD/Eyes_closed/Paciente1/T5.txt", noise(99)[0])
    after = planned(folder, pattern=PATTERN, sfreq=100).spans
    assert [key for key in before if before[key][0].digest != after[key][0].digest] == [(0, 0)]


def found(folder, names, **options):
    for name in names.split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return find_sources(folder, Input.parse(options))


@pytest.mark.parametrize(
    ("pattern", "name", "expected"),
    [
        ("SC4{subject:2}{run}E0-PSG.edf", "SC4012E0-PSG.edf", ("01", "all", "2")),
        ("{condition:1}{subject}.edf", "Z001.edf", ("001", "Z", "Z001")),
        ("{subject}{condition:2}{run:1}.edf", "annaEO3.edf", ("anna", "EO", "3")),
    ],
)
def test_widths(tmp_path, pattern, name, expected):
    [source] = found(tmp_path, name, pattern=pattern).sources
    assert (source.subject, source.condition, source.group) == expected


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [("{subjet}.edf", "did you mean 'subject'"), ("{subject:0}", "no field"), ("{}", "no field")],
)
def test_a_misspelt_field_is_no_trait(pattern, cause):
    with pytest.raises(eegrec.InputError, match=cause):
        Input.parse({"pattern": pattern})


def test_traits_leave_distinct_names_alone(tmp_path):
    names = "Oslo/a_f_31.edf Oslo/b_m_40.edf Rome/c_f_28.edf"
    result = found(tmp_path, names, pattern="{site}/{subject}_{sex}_{age}.edf")
    assert [source.subject for source in result.sources] == ["a", "b", "c"]
    assert result.traits["site"] == {"a": "Oslo", "b": "Oslo", "c": "Rome"}
    assert (result.traits["age"]["b"], result.notes) == ("40", [])


NAMES = "x/s1_open.edf x/s1_closed.edf x/s10_open.edf y/s2_open.edf y/s[3]_open.edf"


@pytest.mark.parametrize(
    ("exclude", "gone"),
    [
        ("S1", "x/s1_closed.edf x/s1_open.edf"),
        (["x/s1_open.edf", "s2_open"], "x/s1_open.edf y/s2_open.edf"),
        ("*_closed.edf", "x/s1_closed.edf"),
        ("y/", "y/s2_open.edf y/s[3]_open.edf"),
        ("s[3]*", "y/s[3]_open.edf"),
    ],
)
def test_exclude(tmp_path, exclude, gone):
    result = found(tmp_path, NAMES, pattern="{subject}_{condition}.edf", exclude=exclude)
    assert {source.name for source in result.sources} == set(NAMES.split()) - set(gone.split())
    assert not result.notes


def test_an_entry_that_excludes_nothing_or_all_is_named(tmp_path):
    [note] = found(tmp_path, NAMES, pattern="{subject}_{condition}.edf", exclude="s100").notes
    assert "nothing was left out" in note and "'s10'" in note
    with pytest.raises(eegrec.InputError, match="no recording is left"):
        found(tmp_path, NAMES, exclude="*")


def test_a_damaged_file_that_is_excluded_is_no_fault(tmp_path):
    write_cohort(tmp_path)
    (tmp_path / "b_open.edf").write_text("damaged")
    cohort = planned(tmp_path, exclude="b")
    assert (cohort.subjects, cohort.left_out) == (["a", "c"], {})


def test_the_seizure_in_an_excluded_file_still_counts(tmp_path):
    for k, name in enumerate(["p1/a", "p1/b", "p2/a"]):
        write_edf(tmp_path / f"{name}.edf", noise(k, 20))
    (tmp_path / "seizures.csv").write_text("file,onset,end\np1/b.edf,2,4\np2/a.edf,15,16\n")
    times = {"preictal": ["-8s", "0s"], "postictal": "1s", "clearance": "8s"}
    options = {"timeline": times | {"clock": "consecutive"}}
    found = cells(planned(tmp_path, exclude=["p1/b.edf", "p2"], **options))
    assert found["p1", "preictal"] == [(14, 600)]
    assert {subject for subject, _ in found} == {"p1"}
