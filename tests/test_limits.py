"""Absurd input is refused by name, and eegrec's own tables are not taken for input."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec.cleaning import cleaner
from eegrec.commands.export import export
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.participants import likely_table
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.finding.walk import recordings_under
from tests.absurd import CASES
from tests.support import noise, write_edf


def test_absurd_input_is_refused_within_caps_on_memory_time_and_disk(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "tests.absurd", tmp_path],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=240,  # a pipe would be waited for, with no use of the processor
    )
    shutil.rmtree(tmp_path)
    outcomes = dict(map(json.loads, done.stdout.splitlines()))
    assert list(outcomes) == list(CASES), done.stderr
    assert {name: text for name, text in outcomes.items() if CASES[name][1] not in text} == {}


def test_taps_that_reach_no_sample_change_nothing(monkeypatch):
    signal, taps = noise(0, seconds=1), cleaner._taps(100, 0.1, None)
    whole = cleaner._convolved(signal, taps)
    monkeypatch.setattr(cleaner, "_WHOLE_TAPS", 0)
    np.testing.assert_allclose(cleaner._convolved(signal, taps), whole, atol=1e-10)


def test_long_titles_of_traits_are_cut_and_stay_apart(run, cohort, out):
    title = "Wie oft fühlten Sie sich beeinträchtigt " * 9
    (cohort / "t.csv").write_text(f"subject,{title}1,{title}2\na,1,2\n", "utf-8")
    run(until="recordings", overrides={"input.traits": "t.csv"})
    traits = xr.open_zarr(out / "recordings.zarr").subject.sel(subject="a").coords
    assert sorted(float(traits[name]) for name in traits if name.startswith("wie_oft")) == [1, 2]


def test_an_output_folder_and_exports_within_the_input_change_nothing(recipe, cohort, client):
    out = cohort / "out"
    write_edf(out / "statistics" / "d_open.edf", noise(0))
    before = recordings_under(cohort)
    keys = {"models.features": [], "features.delay": None, "statistics.permutations": 9}
    eegrec.run(recipe, cohort, out, scheduler=client, until="models", overrides=keys)
    for store in (out / "features" / "power.zarr", out / "quality.zarr"):
        for suffix in (".csv", ".parquet"):
            export(store, cohort / (store.stem + suffix))
    shutil.copy(out / "statistics" / "power.csv", cohort / "copy.csv")
    (edited := out / "edited" / "1" / "statistics").mkdir(parents=True)
    (edited / "power.csv").write_text("1,2\n3,1\n2,5\n")
    assert recordings_under(cohort) == before
    assert "out/statistics/d_open.edf" in before.files


@pytest.mark.parametrize(("header", "table"), [("fault", None), ("age", "q.csv")])
def test_an_export_with_a_row_for_each_subject_is_no_table_of_traits(cohort, header, table):
    rows = "".join(f"{subject},open,0,Cz,x,1\n" for subject in "abc")
    (cohort / "q.csv").write_text(f"subject,condition,recording,channel,source,{header}\n{rows}")
    options = Input(pattern="{subject}_{condition}.edf")
    assert likely_table(cohort, find_sources(cohort, options), options) == table
