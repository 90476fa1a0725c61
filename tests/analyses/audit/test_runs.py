"""Whole runs on simulated clinics, and on a real one."""

import json

import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec import plot
from tests.clinic import CHANNELS, FLAWS, SFREQ, write_clinic
from tests.support import noise, write_edf


@pytest.fixture
def results(tmp_path, out, client):
    def run(recipe, source=tmp_path / "in", until="models", **overrides):
        overrides = {key.replace("__", "."): value for key, value in overrides.items()}
        eegrec.run(recipe, source, out, scheduler=client, until=until, overrides=overrides)
        return json.loads((out / "results.json").read_text())

    return run


@pytest.mark.parametrize("flaw", ["length", "montage", "site", "twice"])
def test_each_flaw_gets_its_caution_and_no_other(flaw, results, tmp_path, capsys):
    found = results(write_clinic(tmp_path / "in", 0, flaw))
    caution, *others = found["cautions"]
    assert [each["kind"] for each in others] == ["imbalance"] * (flaw == "length")  # of segments
    assert FLAWS[flaw] in caution["text"]
    assert f"caution: {caution['text']}" in capsys.readouterr().err
    if flaw == "twice":
        pairs = np.reshape([int(name[1:]) for name in caution["subjects"]], (-1, 2))
        assert (caution["kind"], set(np.diff(pairs).flat)) == ("duplicate", {20})
        assert len(pairs) >= 10
    else:
        assert caution["kind"] == "confound"
        assert found["control"]["balanced_accuracy"] > (0.8 if flaw == "site" else 0.97)


def test_a_clean_clinic_has_no_caution_and_validate_gives_its_records(results, tmp_path, out):
    found = results(write_clinic(tmp_path / "in", 0, count=20), models__permutations=30)
    assert (found["cautions"], found["flow"]["lost"]) == ([], [])
    assert found["flow"]["modelled"] == {"control": 10, "patient": 10}
    assert found["control"]["balanced_interval"][0] < 0.5
    features = xr.open_zarr(out / "features/power.zarr").features.rename("power")
    assert eegrec.validate(features, **found["recipe"]["models"]) == found["models"]


def test_everyone_who_is_lost_is_counted_and_named(results, tmp_path, out, capsys):
    source = tmp_path / "in"
    recipe = write_clinic(source, 1, count=12)
    (source / "s01.edf").write_bytes(b"junk")
    write_edf(source / "s02.edf", (7 * noise(0, 30, 8, SFREQ)).clip(-320, 320), CHANNELS, SFREQ)
    write_edf(source / "s03.edf", noise(1, 2, 8, SFREQ), CHANNELS, SFREQ)
    write_edf(source / "<b>new.edf", noise(2, 30, 8, SFREQ), CHANNELS, SFREQ)
    keys = {"segments__length": "5s", "segments__reject_above": "400uV", "input__exclude": ["s00"]}
    found = results(recipe, until="report", **keys)
    flow = found["flow"]
    assert [list(flow[stage].values()) for stage in flow["subjects"]] == [
        [6, 6, 1],
        [5, 5, 1],
        [4, 4, 1],
        [4, 4, 0],
    ]
    assert flow["subjects"] == {"found": 13, "read": 11, "kept": 9, "modelled": 8}
    lost = {each["subject"]: (each["class"], each["stage"], each["cause"]) for each in flow["lost"]}
    assert lost.pop("s01")[:2] == ("patient", "read")
    assert lost == {
        "s00": ("control", "read", "listed in input.exclude"),
        "s02": ("control", "kept", "every segment was rejected"),
        "s03": ("patient", "kept", "it is shorter than a segment"),
        "<b>new": ("unknown", "modelled", "its group is unknown"),
    }
    [caution] = [each for each in found["cautions"] if each["kind"] == "excluded"]
    assert set(caution["subjects"]) == {"s01", "s02", "s03", "<b>new"}
    assert "n = 8 of 13" in capsys.readouterr().err
    page = (out / "report.html").read_text("utf-8")
    assert all(words in page for words in ("8 of 13 subjects", "Recordings of 8 subjects"))
    assert "<b>" not in page
    assert page.index('id="answer"') < page.index("Caution:") < page.index("<h2")
    labels = [each.get_text() for each in plot.flow(out).axes[0].texts]
    assert "9 kept\ncontrol: 4\npatient: 4\nunknown: 1" in labels

    (source / "s00.edf").unlink()  # which changes no store
    assert results(recipe, **keys)["flow"]["subjects"]["found"] == 12


def test_classes_recorded_in_different_ways_need_no_test(results, recipe, tmp_path):
    for k, subject in enumerate("abc"):
        write_edf(tmp_path / f"in/{subject}_open.edf", noise(k))
        path = write_edf(tmp_path / f"in/{subject}_closed.edf", noise(9 + k, sfreq=200), sfreq=200)
        content = bytearray(path.read_bytes())
        content[88:168] = b"Startdate X X X Amp-2".ljust(80)
        path.write_bytes(content)
    found = results(recipe, clean__resample=100)
    differing = {each["fact"]: each["by_class"] for each in found["confounds"] if each["differs"]}
    assert differing == {
        "sampling rate": {"open": "100 Hz (3 of 3)", "closed": "200 Hz (3 of 3)"},
        "device": {"open": "not named (3 of 3)", "closed": "Amp-2 (3 of 3)"},
    }


def test_the_adhd_cohort_is_told_by_its_hum(results, data, tmp_path):
    (recipe := tmp_path / "adhd.toml").write_text(
        'input = { pattern = "{group}_part*/{subject}.mat", sfreq = 128, unit = "uV" }\n'
        'clean = { crop = ["0s", "20s"], bandpass = [1, 40] }\n'
        'features.power = { family = "bandpower", window = "1s", bands = { theta = [4, 8] } }\n'
        'models = { target = "group", classifiers = ["svm"], repeats = 2, permutations = 0 }'
    )
    found = results(recipe, data / "adhd")
    assert "mains hum" in found["cautions"][0]["text"]
    assert (
        sum(len(each["subjects"]) for each in found["cautions"]) <= 2
    )  # at most one pair is alike
    assert found["control"]["balanced_interval"][0] > 0.55
