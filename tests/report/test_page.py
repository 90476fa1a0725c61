import io
import re
import shutil
from collections import Counter

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import eegrec
from eegrec import plot
from eegrec.analyses.models.showing.feature_figures import effect_sizes
from eegrec.analyses.models.showing.view import ModelView
from tests.support import RECIPE, noise, rewritten, stamps, write_edf

SUBJECT, CLASS = "<b>=1+1", "_<i>$x_{$ & a long name"
OVERRIDES = {
    "title": "<script>alert(1)</script>",
    "input.conditions": {CLASS: "open", "closed": "closed"},
    "features.delay.states": {"kind": "stft", "window": 32},
    "features.delay.measures": ["TT"],
    "models.classifiers": ["svm", "svm-rfe"],
    "models.validation": "paper",
    "models.electrodes": True,
}


@pytest.fixture(scope="module")
def again(tmp_path_factory, client):
    """Repeats a run that is already finished."""
    home = tmp_path_factory.mktemp("report")
    (home / "recipe.toml").write_text(RECIPE)
    for seed, name in enumerate(
        f"{s}_{c}" for s in (SUBJECT, "a", "b") for c in ("open", "closed")
    ):
        write_edf(
            home / "in" / f"{name}.edf",
            noise(seed, channels=4) * (1 + seed % 2),
            ["Fz", "C3", "C4", "O1"],
        )
    (home / f"in/{SUBJECT}_open2.edf").write_bytes(b"")
    arguments = home / "recipe.toml", home / "in", home / "out"
    eegrec.run(*arguments, overrides=OVERRIDES, scheduler=client)
    return lambda: eegrec.run(*arguments, overrides=OVERRIDES, scheduler=client)


@pytest.fixture(scope="module")
def outcome(again):
    return again()


@pytest.mark.parametrize("width", [1280, 360])
def test_in_a_browser(outcome, width):
    from playwright.sync_api import sync_playwright

    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (chromium := next(found, None)):
        pytest.skip("Chromium is not on PATH")
    requests, errors = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": width, "height": 740}
        )
        page.on("request", lambda request: requests.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: errors.append(what))
        page.goto(outcome.report.as_uri())
        page.click("summary")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        sizes = page.evaluate("[...document.images].map(i => [i.naturalWidth, i.width])")
        assert all(natural and 300 <= shown <= width for natural, shown in sizes)
        fonts = (
            "[...document.querySelectorAll('p,td,th,li')].map(e => getComputedStyle(e).fontSize)"
        )
        assert min(float(size[:-2]) for size in page.evaluate(fonts)) >= 13
        assert page.locator("b, i, script").count() == 0
        assert page.evaluate("answer.offsetTop + answer.offsetHeight") < 740
        answer, text = page.inner_text("#answer"), page.inner_text("body")
    assert [url for url in requests if not url.startswith("data:")] == [outcome.report.as_uri()]
    assert not errors
    first, baseline = outcome.models[0], outcome.models[4]
    assert CLASS in answer
    assert f"a balanced accuracy of {100 * first['balanced_accuracy']:.1f}\xa0%" in answer
    assert f"{100 * first['accuracy']:.1f}\xa0% of 6 recordings" in text
    assert f"Band power alone got {100 * baseline['balanced_accuracy']:.1f}" in answer
    for part in (
        f"Left out {SUBJECT}_open2.edf",
        OVERRIDES["title"],
        "(sees test data)",
        "Marwan N",
    ):
        assert part in text
    assert "Simulated" not in text


def test_every_figure_is_in_the_page_and_in_a_file_and_is_drawn_once(outcome, again):
    out = outcome.report.parent
    kinds = Counter(path.stem.split("-")[0] for path in (out / "figures").iterdir())
    assert set(kinds) ^ {"quality", "traces", "cleaning"} == set(plot.__all__) - {
        "scalp",
        "time_frequency",
        "mean_spectrum",
        "waveforms",
        "occurrences",
        "differences",
        "scatter",
        "subjects",
    }
    assert kinds.total() == len(re.findall("<img ", outcome.report.read_text("utf-8")))
    before = stamps(out)
    again()
    assert not rewritten(before, out)


def test_the_public_figures_show_the_stored_values(outcome):
    out, record = outcome.report.parent, outcome.models[2]
    np.testing.assert_allclose(
        plot.rfe(out).axes[0].lines[0].get_ydata(), 100 * np.array(record["rfe"]["accuracy"])
    )
    cells = [float(text.get_text()) for text in plot.confusion(out, record["name"]).axes[0].texts]
    assert cells == np.ravel(record["confusion"]).tolist()
    assert (
        sum(bar.get_data().values.sum() for bar in plot.projection(out).axes[0].patches[::2]) == 6
    )
    figure = plot.histograms(out, "power", "Beta")
    assert SUBJECT in [label.get_text() for label in figure.axes[1].get_yticklabels()]
    figure.savefig(io.BytesIO())
    with pytest.raises(eegrec.InputError, match="did you mean 'power-svm'"):
        plot.weights(out, "powr-svm")
    table = ModelView(out).table("power")
    first, second = table.values[::2], table.values[1::2]
    spread = np.sqrt((first.var(axis=0, ddof=1) + second.var(axis=0, ddof=1)) / 2)
    np.testing.assert_allclose(effect_sizes(table), (second - first).mean(axis=0) / spread)


def test_figures_of_signals_and_of_any_values():
    x, states = np.sin(2 * np.pi * 12 * np.arange(500) / 100), eegrec.Stft("0.5s")
    hertz, values = plot.spectra(x, states=states, sfreq=100).axes[0].lines[0].get_data()
    assert hertz[values.argmax()] == 12
    options = {"states": eegrec.Delay(2), "threshold": eegrec.Neighbours(20)}
    image = plot.recurrence(noise(0)[0], sfreq=100, **options).axes[-1].images[0].get_array()
    np.testing.assert_array_equal(image.T, eegrec.recurrence_matrix(noise(0)[0], **options))
    values = xr.DataArray([1.0, 2, 3, 4, 5], {"channel": ["fz", "T3", "C4", "O1", "ch9"]})
    assert isinstance(plot.scalp(values), Figure)
    with pytest.raises(eegrec.InputError, match="10-05 names"):
        plot.scalp(values[1:])
    with pytest.raises(eegrec.InputError, match="one channel"):
        plot.spectra(noise(0), states=states, sfreq=100)


def test_a_report_without_models_says_why(run, cohort):
    for path in cohort.glob("*_closed.edf"):
        path.unlink()
    assert "a model needs two" in run(until="report").report.read_text("utf-8")
