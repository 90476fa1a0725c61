"""Epochs against their baseline, from files to the report."""

import json

import numpy as np
import pytest
import scipy.stats
import xarray as xr

import eegrec
from eegrec import InputError, plot
from eegrec.analyses.contrast.regions import Contrast, mean_over_persons
from tests.support import SFREQ, noise, write_edf

ONSETS = np.arange(2, 60, 6)
STATES = {"kind": "delay", "dim": 2, "delay": 2}
OVERRIDES = {
    "input.epoch": ["-2s", "3s"],
    "clean": {},
    "features.recurrence.states": STATES,
    "features.morlet": None,
    "features.multitaper": None,
    "contrast.channels": ["o1", "Fz"],
    "contrast.regions": {"<b>": {"times": ["1s", "2s"], "frequencies": [8, 13]}},
}


def study(folder, subjects, client, **options):
    """Simulated: 10 Hz appears in O1 for the 3 s after each T1."""
    for seed, subject in enumerate(subjects):
        data, time = noise(seed, 62), np.arange(62 * SFREQ) / SFREQ
        data[2] += (80 + seed) * np.sin(20 * np.pi * time) * ((time - 2) % 12 < 3)
        marks = [(onset, 3, f"T{1 + k % 2}") for k, onset in enumerate(ONSETS)]
        write_edf(folder / "in" / f"{subject}R1.edf", data, annotations=marks)
    options["overrides"] = OVERRIDES | options.get("overrides", {})
    return eegrec.run("spectrum", folder / "in", folder / "out", scheduler=client, **options)


@pytest.mark.parametrize(("subjects", "alternatives"), [("a", True), ("abcd", False)])
def test_the_tests_are_scipys_and_find_the_planted_rhythm(tmp_path, client, subjects, alternatives):
    keys = {"contrast.alternatives": alternatives}
    study(tmp_path, subjects, client, until="models", overrides=keys)
    tests = json.loads((tmp_path / "out/results.json").read_text())["contrasts"]
    assert len(tests) == 8
    for test in tests:
        values = xr.open_zarr(tmp_path / f"out/features/{test['features']}.zarr").features
        values = values.sel(condition=test["condition"], channel=test["channel"])
        inside, base = (
            values.sel(time=slice(start - 0.01, stop), frequency=slice(8, 12.5))
            .mean(["time", "frequency", "segment" if subjects[1:] else "subject"])
            .values
            for start, stop in ((1, 2), (-1.5, -0.5))
        )
        expected = scipy.stats.ttest_rel(inside, base)
        assert (test["unit"], test["n"]) == (("subject", 4) if subjects[1:] else ("trial", 5))
        assert test["t"] == pytest.approx(expected.statistic)
        assert test["p_corrected"] == pytest.approx(
            min(1, (4 if alternatives else 8) * expected.pvalue)
        )
        assert test["change"] == pytest.approx(100 * (inside.mean() / base.mean() - 1))
        assert test["significant"] == ((test["condition"], test["channel"]) == ("left", "O1"))


@pytest.mark.parametrize(("people", "unit"), [([0, 1, 2, 0, 0], "subject"), ([0, 0], "trial")])
def test_copies_of_a_person_change_nothing(people, unit):
    contrast = Contrast.parse({"regions": OVERRIDES["contrast.regions"]})
    pairs = np.random.default_rng(0).random((max(people) + 1, 1, 1, 1, 6, 2))
    coords = {"condition": ["a"], "channel": ["O1"], "person": ("subject", list(map(str, people)))}
    values = ("subject", "condition", "channel"), pairs[people, :, :, 0, 0, 0]
    store = xr.Dataset({"features": values}, coords)
    [test] = contrast.tests(store, list(pairs[people]))
    assert [test] == [pytest.approx(*contrast.tests(store.head(subject=len(pairs)), list(pairs)))]
    assert (test["unit"], test["n"]) == (unit, 3 if unit == "subject" else 6)
    np.testing.assert_allclose(mean_over_persons(store.features, store), pairs[..., 0, 0].mean())


def test_the_report_and_the_stores(tmp_path, client):
    bands = {"alpha": [8, 13], "beta": [13, 30]}
    more = {
        "features.sums": {"family": "spectrum", "window": "1s", "states": STATES, "bands": bands},
        "features.lags": {"family": "lag_spectrum", "states": STATES, "threshold": {"rate": 0.1}},
        "models": {"features": ["sums"], "classifiers": "svm", "permutations": 0},
    }
    outcome, out = study(tmp_path, "ab", client, overrides=more), tmp_path / "out"
    assert outcome.models[0]["accuracy"] == 1
    page = outcome.report.read_text("utf-8")
    assert "<b>" not in page
    assert all(part in page for part in ("Weber I", "Zbilut JP", "Regions against the baseline"))

    signal = xr.open_zarr(out / "recordings.zarr").signal[0, 0, :, : 5 * SFREQ]
    options = {"window": "1s", "states": eegrec.Delay(2, 2)}
    picture = xr.open_zarr(out / "features/recurrence.zarr").features
    np.testing.assert_allclose(
        picture[0, 0, 0],
        eegrec.recurrence_spectrum(signal, step=25, frequencies=(3, 40), resolution=1, **options),
    )
    np.testing.assert_allclose(picture.time, -1.505 + np.arange(17) / 4)
    np.testing.assert_allclose(
        xr.open_zarr(out / "features/sums.zarr").features[0, 0, 0],
        eegrec.recurrence_spectrum(signal, bands=bands, **options).mean("time"),
    )

    means = picture.sel(condition="left", channel="O1").mean("segment")
    expected = (100 * (means / means[:, :5].mean("time") - 1)).where(means[:, :5].sum("time"))
    axes = plot.time_frequency(out, "left", "O1").axes[0]
    shown = axes.collections[0].get_array().filled(np.nan)
    np.testing.assert_allclose(shown.T, expected.mean("subject"))
    assert axes.get_ylim() == (2.5, 40.5)
    hertz, values = plot.mean_spectrum(out, "stft").axes[0].lines[0].get_data()
    assert hertz[values.argmax()] == 10


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"contrast.baseline": ["-9s", "-8s"]}, "baseline: no window has its middle"),
        ({"contrast.baseline": ["1s", "2s"]}, "covers just the baseline"),
        ({"contrast.regions.<b>.frequencies": [45, 48]}, "no frequency lies in"),
        ({"contrast.channels": ["O2"]}, "did you mean 'O1'"),
        ({"features.recurrence.window": "250ms"}, r"too short for 3.03 Hz, which needs 37"),
        ({"features": {"p": {"family": "bandpower"}}}, "needs a feature set of the family"),
    ],
)
def test_impossible_settings_are_refused_before_the_work(tmp_path, client, overrides, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, "a", client, overrides=overrides)
    assert not (tmp_path / "out/recordings.zarr").exists()


def test_the_shipped_recipe_finds_less_mu_while_a_real_hand_moves(data, out, client):
    overrides = {"clean.channels": ["C3", "Cz", "C4", "FCz", "CPz"]}
    options = {"overrides": overrides, "until": "models", "scheduler": client}
    eegrec.run("spectrum", data / "eegbci-motor", out, **options)
    tests = json.loads((out / "results.json").read_text())["contrasts"]
    changes = [test["change"] for test in tests if test["region"] == "mu_moving"]
    assert len(changes) == 16
    assert max(changes) < 0
    assert all(test["p_corrected"] == pytest.approx(min(1, 16 * test["p"])) for test in tests)
