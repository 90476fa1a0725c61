import http.client
import json
import shutil
import time
import tomllib
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

import eegrec
from eegrec.explorer.cohort import Judged, Run
from eegrec.explorer.controls import Controls
from eegrec.explorer.maps import QualityMap, ScalpMaps
from eegrec.explorer.page import page_of
from eegrec.explorer.signals import StoredSignals
from eegrec.features.families.rqa import Rqa
from eegrec.recordings.finding.sources import Input
from eegrec.store.folder import Folder
from tests.browsing import browsing, changing, click, exploring, measures, slider, until, value
from tests.support import RECIPE, noise, stamps, write_cohort, write_edf

in_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not on PATH")
ODD = "<img src=x onerror=alert(1)>$$x$$"


@in_chromium
def test_from_a_point_to_its_measures_and_their_recipe(run, recipe, cohort, out):
    run(overrides={"input.conditions": {ODD: "open", "closed": "closed"}, "features.power": None})
    before = stamps(out)
    with exploring(out) as address, browsing(address) as page:
        until(page, "points", "data.subject.length == 6")
        assert [value(page, "points", f"data.{k}[3]") for k in ("subject", "condition")] == [
            "b",
            "closed",
        ]
        with changing(page):
            click(page, "strip", 3)
        with changing(page):
            slider(page, "Threshold").press("ArrowRight")
        shown = measures(page)
        page.get_by_text("Copy as a recipe table").click()
        table = page.evaluate("navigator.clipboard.readText()")
        until(page, "matrix", "x_range.end == 4")
        with changing(page):
            page.get_by_text("Set another beside it").click()
        beside = measures(page)
        assert page.get_by_label("Condition").last.locator("option:checked").inner_text() == ODD
        assert not page.locator("img").count()
    assert stamps(out) == before
    signal = xr.open_zarr(out / "recordings.zarr").signal.sel(subject="b", channel="Fz")
    expected = eegrec.rqa(signal, states=eegrec.Delay(3, 2), threshold=eegrec.Rate(0.051)).compute()
    assert list(shown) == expected.measure.values.tolist()
    np.testing.assert_allclose(np.ravel(list(shown.values())), expected[1], rtol=1e-5)
    np.testing.assert_allclose(list(beside.values()), expected[::-1].T, rtol=1e-5)
    recipe.write_text(RECIPE.partition("[features")[0] + table)
    run(until="features")
    stored = xr.open_zarr(out / "features/explored.zarr").features.sel(subject="b", channel="Fz")
    np.testing.assert_array_equal(stored[:, 0], expected)


@pytest.fixture(scope="module")
def of_a_file(tmp_path_factory):
    signal = noise(0, 60)
    signal[0, 1220:1260] += 250
    with exploring(write_edf(tmp_path_factory.mktemp("one") / "one.edf", signal)) as address:
        yield address


@in_chromium
def test_the_plots_follow_a_jump_forwards_and_back(of_a_file):
    with browsing(of_a_file) as page:
        until(page, "measures", "text.includes('DET')")
        for second in (40, 0):
            with changing(page):
                page.get_by_label("From second").first.fill(str(second))
                page.keyboard.press("Tab")
            page.wait_for_timeout(300)
            ends = [
                value(page, "matrix", f"{k}_range.{end}") for k in "xy" for end in ("start", "end")
            ]
            assert ends == [second, min(second + 30, 60)] * 2


@in_chromium
def test_a_file_has_artefacts_curves_zoom_and_sentences(of_a_file):
    with browsing(of_a_file) as page:
        until(page, "artefacts", "data.left.length")
        assert value(page, "artefacts", "data.left[0]") == 12
        until(page, "measures", "text.includes('DET')")
        assert value(page, "cells", "data.image[0].shape") == [374, 374]  # of 2,990 states
        box = page.locator(".bk-Figure").first.bounding_box()
        page.mouse.move(box["x"] + 250, box["y"] + 40)
        for _ in range(30):
            page.mouse.wheel(0, -200)
        until(page, "cells", "data.dw[0] < 4")
        page.wait_for_timeout(500)
        cells, seconds = (value(page, "cells", f"data.{k}") for k in ("image[0].shape[1]", "dw[0]"))
        assert cells == round(100 * seconds)  # one for each state
        page.get_by_label("Metric").select_option("wasserstein")
        page.get_by_text("The Wasserstein metric compares").wait_for()
        with changing(page):
            page.get_by_label("States").select_option("stft")
        assert measures(page)["RR"] == pytest.approx([0.04], abs=1e-4)
        page.get_by_label("From second").first.fill("99")
        page.keyboard.press("Enter")
        page.get_by_text("this span runs from 0 to 60 s").wait_for()


def test_only_its_own_address_is_answered(of_a_file):
    url = urlsplit(of_a_file)
    token, own = url.query.removeprefix("token="), f"/?{url.query}"

    def status(path, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", url.port, timeout=60)
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status

    script = "static/js/bokeh.min.js"
    assert [status(each) for each in (own, f"/{token}/", f"/{token}/{script}")] == [200] * 3
    assert status(own, Host="localhost:9", Origin="http://localhost:9") == 200  # through ssh
    for path in ("/", "/ws", f"/{script}", f"/?token={token[:-1]}", f"/{token}x/", "/?token=%ff"):
        assert status(path) == 403
    for path in (own, f"/{token}/ws"):
        assert status(path, Host=f"elsewhere.example:{url.port}") == 403
        for origin in ("http://elsewhere.example", "http://127.0.0.1:1", "null"):
            assert status(path, Origin=origin) == 403
    listening = (each for each in psutil.net_connections() if each.status == "LISTEN")
    assert {each.laddr.ip for each in listening if each.laddr.port == url.port} == {"127.0.0.1"}


@pytest.mark.parametrize(
    "table",
    [
        'states = { kind = "stft", window = 24, n_fft = 64, hop = 2, center = true }\n'
        'threshold = { radius = 1.25e-5 }\nscale = "minmax"\ntheiler = 3',
        'states = { kind = "delay", dim = 20, delay = "30ms" }\nthreshold = { neighbours = 7 }\n'
        'metric = "maximum"\nbands = { band = [8, 13] }',
    ],
)
def test_the_widgets_take_a_feature_sets_settings_and_give_them_back(table):
    settings = Rqa.parse(tomllib.loads(table)).resolve(100.0).settings
    (controls := Controls(100.0)).adopt(json.loads(json.dumps(settings)))
    assert Rqa.parse(controls.table()).resolve(100.0).settings == settings


def read(part):
    while part.reading.state.endswith("…"):
        time.sleep(0.01)
    assert not part.reading.state
    return part


def test_the_cohort_has_the_stores_means_and_mistakes_also_when_unfinished(
    run, cohort, out, monkeypatch
):
    monkeypatch.setattr("eegrec.explorer.cohort._AT_ONCE", 2)
    monkeypatch.setattr(
        "eegrec.explorer.cohort.umap_projections", lambda tables, seed: [tables[0][:, :2]]
    )
    write_cohort(cohort, ["d", "e"])
    write_edf(cohort / "e_closed.edf", noise(1, 8))  # without the rhythm of its class
    [record] = run(
        overrides={
            "features.delay": None,
            "segments.length": "2s",
            "models.classifiers": "prototype",
        }
    ).models
    folder = Folder(out)
    opened = Run(folder, StoredSignals(folder.recordings))
    expected = xr.open_zarr(out / "features/power.zarr").features.mean("segment")
    np.testing.assert_allclose(read(opened.means("power")).values, expected, rtol=1e-6)
    assert ("e", "closed") in (wrong := read(opened.mistakes("power-prototype")).cells)
    assert len(wrong) == round(10 * (1 - record["accuracy_by_repeat"][0]))
    folder.features("power").set_complete(False)
    folder.results.unlink()
    shutil.rmtree(out / "features/power.zarr/features/c/4")
    opened = Run(folder, StoredSignals(folder.recordings))
    assert np.isfinite(read(opened.means("power")).values).all(axis=(1, 2, 3)).tolist() == [
        True
    ] * 4 + [False]
    assert (opened.is_finished, opened.models) == (False, {})


def test_with_three_classes_the_mistakes_are_those_of_the_reported_accuracy(run, cohort, out):
    for k, subject in enumerate("abcdef"):  # noise, on which majorities and mean scores part ways
        for c, condition in enumerate(["open", "closed", "asleep"]):
            write_edf(cohort / f"{subject}_{condition}.edf", noise([k, c], 6))
    changes = {"input.conditions.asleep": "asleep", "features.delay": None, "segments.length": "1s"}
    [record] = run(overrides=changes | {"models.classifiers": "prototype"}).models
    folder = Folder(out)
    wrong = read(Run(folder, StoredSignals(folder.recordings)).mistakes(record["name"])).cells
    assert len(wrong) == round(18 * (1 - record["accuracy_by_repeat"][0]))
    held_out = json.loads(folder.held_out.read_text())
    del held_out["models"][record["name"]]["predicted_by_recording"]
    folder.held_out.write_text(json.dumps(held_out))
    voted = read(Run(folder, StoredSignals(folder.recordings)).mistakes(record["name"])).cells
    assert voted
    assert voted != wrong


@pytest.mark.parametrize(
    ("conditions", "labels"),
    [(["all", "all"], ["1. a", "2. b"]), (["all", "rest"], ["1. a, all", "2. b, rest"])],
)
def test_the_quality_map_names_conditions_only_if_there_are_any(conditions, labels):
    judged = [Judged(1, *each, "", 0, [""], [0]) for each in zip("ab", conditions, strict=True)]
    shown, done = QualityMap(print), SimpleNamespace(state="")
    shown.show(SimpleNamespace(recordings=judged, channels=["Cz"], reading=done))
    assert shown.figure.y_range.factors == labels[::-1]


def test_a_colour_bar_stands_only_under_a_map():
    maps = ScalpMaps(print)
    for channels, shown in [
        (["Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2"], True),
        (["ch1", "ch2"], False),
    ]:
        maps.show(channels, pd.DataFrame(1.0, ["all"], channels))
        assert maps.figure.below[-1].visible == shown


def test_a_folder_of_recordings_is_refused_with_the_remedy(cohort):
    with pytest.raises(eegrec.InputError, match="give one recording, or the output folder"):
        page_of(cohort, Input())
