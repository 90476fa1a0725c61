"""`[statistics]` from files to its store, its table and the report."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eegrec
from eegrec import InputError, plot
from eegrec.analyses.statistics.view import StatisticsView
from eegrec.commands.export import export
from tests.clinic import write_clinic, write_older_patients
from tests.support import rewritten, stamps

ALONE = {"models.features": [], "statistics.permutations": 99}
PAIRS = {
    "family": "connectivity",
    "states": {"kind": "delay", "dim": 2},
    "threshold": {"rate": 0.1},
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("clinic")
    write_clinic(home / "in", 0, count=10)
    traits = pd.read_csv(home / "in/traits.csv").replace({"patient": "=<b>$x$"})
    traits.to_csv(home / "in/traits.csv", index=False)
    return home


@pytest.fixture
def run(home, out, client):
    def run(until="models", more=(), **keys):
        own = {f"statistics.{key}": value for key, value in ({"by": "group"} | keys).items()}
        given = {"overrides": ALONE | own | dict(more), "until": until, "scheduler": client}
        eegrec.run(home / "clinic.toml", home / "in", out, **given)
        return json.loads((out / "results.json").read_text())["statistics"]

    return run


def test_every_shape_of_features_gets_its_store_table_and_figures(run, out, capsys):
    spectra = {"family": "fourier", "window": "1s", "step": "1s"}
    more = {"features.pairs": PAIRS, "features.spectra": spectra}
    more |= {"clean.crop": ["0s", "8s"], "segments.length": "4s"}
    records = run("report", more, covariates="age", correction="cluster")
    assert "adjusted for age, corrected by the mass of clusters over 3" in capsys.readouterr().err
    raised = []
    for record in records:
        name = record["features"]
        features = xr.open_zarr(out / f"features/{name}.zarr").features
        keys = {"covariates": ["age"], "correction": "cluster", "permutations": 99}
        stored = xr.open_zarr(out / f"statistics/{name}.zarr").load()
        alone = eegrec.compare(features, "group", **keys)
        xr.testing.assert_equal(*(each.drop_vars("p_corrected") for each in (stored, alone)))
        assert not (stored.p_corrected < alone.p_corrected).any()
        raised.append((stored.p_corrected > alone.p_corrected).any())
        table = pd.read_csv(out / f"statistics/{name}.csv")
        assert len(table) == record["n_tests"]
        assert table.p[table.p_corrected > 0.05].is_monotonic_increasing
        assert table.effect[0] == pytest.approx(record["strongest"][0]["effect"])
        assert (out / f"figures/statistics.{name}-maps.png").exists()
    assert any(raised)  # by the other sets
    assert plot.time_frequency(out).axes and plot.mean_spectrum(out).axes  # with traits, too
    assert records[1]["n_tests"] <= 36 + 28  # each pair once
    page = (out / "report.html").read_text("utf-8")
    assert re.search(r"subjects ·\s+8 channels", page)  # with no condition to name
    assert "<b>" not in page and "Freedman and Lane" in page and "Split-half" in page
    best, power = records[0]["strongest"][0], xr.open_zarr(out / "features/power.zarr").features
    channel, band = best["label"].split()
    values = power.sel(channel=channel, measure=band).mean(["condition", "segment"]).values[::2]
    assert best["means"]["control"] == pytest.approx([values.mean(), values.std(ddof=1)])
    points = plot.subjects(out).axes[0].collections[2].get_offsets()
    np.testing.assert_allclose(points[:, 1], values)


def test_reruns_mend_the_store_and_lose_nothing_of_the_users(run, out):
    run()
    store, before = out / "statistics/power.zarr", stamps(out)
    run()
    assert not rewritten(before, out)
    expected = xr.open_zarr(store).load()
    (store / "p/c/0/0").unlink()
    run()
    xr.testing.assert_equal(xr.open_zarr(store), expected)
    with pytest.warns(UserWarning):  # Zarr's, on consolidating
        (expected.p * 2).rename("mine").to_zarr(store, mode="a")
    [record] = run(by="age", channels=["O1", "O2"], measures={"power": ["alpha"]})
    assert (record["effect"], xr.open_zarr(store).p.shape) == ("r", (2, 1))
    xr.testing.assert_equal(
        xr.open_zarr(out / "statistics/power.added/1.zarr").mine, expected.p * 2
    )
    assert plot.differences(out).axes[0].images and plot.subjects(out).axes[0].get_xlabel() == "age"


def test_without_a_model_the_tests_get_the_cautions(tmp_path, out, client):
    recipe, keys = write_clinic(tmp_path / "in", 0, "hum", 20), ALONE | {"statistics.by": "group"}
    page = eegrec.run(recipe, tmp_path / "in", out, overrides=keys, scheduler=client).report
    assert "and the tests can find that instead of brain activity" in page.read_text("utf-8")
    [caution] = json.loads((out / "results.json").read_text())["cautions"]
    assert "mains hum" in caution["text"]


def test_a_file_of_the_users_is_not_replaced(run, out):
    (out / "statistics").mkdir(parents=True)
    (out / "statistics/power.csv").write_text("mine")
    with pytest.raises(InputError, match=r"power\.csv: eegrec did not write this"):
        run()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"by": "condition"}, "statistics.by: there is only the condition"),
        ({"by": "diagnosis"}, "unknown trait in statistics.by"),
        ({"covariates": "group"}, "statistics.covariates: group follows from group"),
        ({"conditions": ["sleep"]}, "statistics.conditions: unknown condition"),
        ({"features": ["power+power", "rqa"]}, r"unknown feature set in \[statistics"),
        ({"channels": ["Cz"]}, "statistics.channels"),
        ({"channels": ["O1"], "correction": "cluster"}, "clusters need"),
    ],
)
def test_impossible_requests_are_refused_before_the_work(run, out, keys, words):
    with pytest.raises(InputError, match=words):
        run(**keys)
    assert not (out / "recordings.zarr").exists()


@pytest.mark.parametrize(
    ("mean", "spread", "text"),
    [
        (0.999934, 1.7e-5, "0.999934 ± 0.000017"),
        (1093.2, 114, "1093 ± 114"),
        (-3.21e-11, 1.5e-12, "(−32.1 ± 1.5)e−12"),
        (0, 0, "0.0 ± 0.0"),
    ],
)
def test_means_keep_the_digits_that_matter(mean, spread, text):
    assert StatisticsView.described(mean, spread) == text


def test_the_page_on_adjusting_for_age_shows_its_output(tmp_path, client, capsys):
    page = (Path(__file__).parents[3] / "docs/patients-and-controls.md").read_text("utf-8")
    (recipe := tmp_path / "recipe.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.S)[1])
    source = write_older_patients(tmp_path / "in")
    eegrec.run(recipe, source, tmp_path / "out", until="models", scheduler=client)
    said = capsys.readouterr().err
    assert said[said.index("Tests of") :].strip() in page
    features = xr.open_zarr(tmp_path / "out/features/power.zarr").features
    plain, adjusted = (eegrec.compare(features, "group", covariates=e) for e in ([], ["age"]))
    found = [(e.p_corrected <= 0.05).sum("channel").values.tolist() for e in (plain, adjusted)]
    assert found[0][1] > 0 == found[1][1] and found[1][0] == 3  # alpha follows age alone
    first = pd.read_csv(tmp_path / "out/statistics/power.csv").iloc[0]
    assert first.iloc[-6:].to_dict() == {
        "n control": 30,
        "n patient": 30,
        "contrast": "patient − control",
        "effect_size": "Cohen's d",
        "adjusted_for": "age",
        "correction": "max",
    }
    with pytest.raises(eegrec.InputError, match=r"holds statistics.*statistics/power\.csv"):
        export(tmp_path / "out/statistics/power.zarr", tmp_path / "table.csv")


def test_occipital_alpha_rises_with_closed_eyes(data, out, client):
    power = {"power": {"family": "bandpower", "bands": {"theta": [4, 8], "alpha": [8, 13]}}}
    keys = {"features": power, "models": {"features": []}, "statistics": {}}
    eegrec.run("eyes", data / "eegbci", out, overrides=keys, until="models", scheduler=client)
    alpha = xr.open_zarr(out / "statistics/power.zarr").sel(measure="alpha").load()
    back = alpha.sel(channel=["O1", "Oz", "O2"])
    assert (back.effect_low > 0.8).all() and (back.p_corrected < 0.001).all()
    assert alpha.channel.values[alpha.effect.values.argmax()].startswith(("O", "PO"))
    [marks] = (line for line in plot.differences(out).axes[1].lines if line.get_marker() == "o")
    assert len(marks.get_xdata()) == (alpha.p_corrected <= 0.05).sum()
