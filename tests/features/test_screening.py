"""Rejection by channel, the advice on rules that cost too much, and recordings that lose all."""

import json
import re

import numpy as np
import pytest
import xarray as xr

import eegrec
from tests.support import noise, write_edf

AUTO = {"clean": {}, "segments": {"length": "2s", "reject": "auto"}}


def rejected(out, name="power"):
    status = xr.open_zarr(out / f"features/{name}.zarr").status.values
    return np.argwhere(status == "rejected").tolist()


@pytest.fixture
def cohort(tmp_path):
    """The subjects' sizes differ tenfold. Each has one swing in Cz, in its fourth segment."""
    for k, (subject, size) in enumerate({"a": 0.1, "b": 1}.items()):
        x = noise(k, 20)
        x[1, 650:675] += 300 * np.hanning(25)
        write_edf(tmp_path / f"cohort/{subject}_open.edf", (size * x).clip(-327, 327))
    return tmp_path / "cohort"


def test_auto_rejects_a_channel_against_its_own_recording(run, out):
    joint = {"family": "rqa", "combine": "joint", "groups": {"x": ["Fz", "O1"], "y": ["Fz", "Cz"]}}
    joint |= {"states": {"kind": "delay", "dim": 2}, "threshold": {"rate": 0.1}}
    run(overrides=AUTO | {"features.joint": joint}, until="features")
    assert rejected(out) == rejected(out, "joint") == [[0, 0, 3, 1], [1, 0, 3, 1]]
    values = xr.open_zarr(out / "features/power.zarr").features
    assert values.isnull().any("measure").sum() == 2
    run(overrides=AUTO | {"segments.exempt": "A"}, until="features")
    assert rejected(out) == [[1, 0, 3, 1]]


def test_a_channel_that_is_always_huge_costs_only_itself(run, cohort, out):
    write_edf(cohort / "a_open.edf", noise(0, 20) * [[0.2], [0.2], [3]])
    outcome = run(overrides=AUTO, until="features")
    assert [each for each in rejected(out) if not each[0]] == [[0, 0, k, 2] for k in range(10)]
    assert not outcome.left_out


def test_the_level_is_the_files_and_not_a_conditions(run, cohort, out):
    x = noise(0, 40) * np.where(np.arange(4000) < 3400, 0.2, 3)
    write_edf(cohort / "a_open.edf", x, annotations=[(0, 34, "open"), (34, 6, "closed")])
    keys = {"input.pattern": "{subject}_*", "input.condition_from": "events", "input.exclude": "b"}
    run(overrides=AUTO | keys, until="features")
    assert {each[1] for each in rejected(out)} == {1} and len(rejected(out)) == 9


@pytest.mark.parametrize(
    ("key", "value"), [("reject_above", "5uV"), ("reject_jump", "5uV"), ("reject_below", "1mV")]
)
def test_a_rule_that_rejects_all_says_what_would_do(run, out, capsys, key, value):
    keys = {"clean": {}, "segments": {"length": "2s", key: value}}
    outcome = run(overrides=keys, until="report")
    said = capsys.readouterr().err
    assert f"segments.{key} rejects 100 % of the segments. Most often to blame: Fz (100 %)" in said
    assert outcome.left_out == json.loads((out / "results.json").read_text())["left_out"]
    assert outcome.left_out["b_open.edf"] == f"every segment was rejected, by segments.{key}"
    [better] = re.findall(rf'{key} = "(\S+)" would keep 80 %', said)
    run(overrides=keys | {f"segments.{key}": better}, until="features")
    assert 0 < len(rejected(out)) <= 0.2 * 60


def test_only_the_guilty_channel_is_blamed(run, cohort, capsys):
    for k, subject in enumerate("ab"):
        write_edf(cohort / f"{subject}_open.edf", noise(k, 20) * [[1], [1], [4]])
    run(overrides={"clean": {}, "segments.reject_above": "300uV"}, until="features")
    assert "to blame: O1 (100 %). reject_above" in capsys.readouterr().err


def test_waveforms_refuse_rejection_by_channel(cohort, out):
    with pytest.raises(eegrec.InputError, match="takes all channels together"):
        eegrec.run("waveforms", cohort, out, overrides={"segments.reject": "auto"})
