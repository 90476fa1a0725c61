"""On simulated signals, default ranges hold neither the mains nor what a filter has removed."""

import pickle

import mne
import numpy as np
import pytest

import eegrec
from eegrec.pipeline.recipe import Recipe, load_recipe
from tests import naive
from tests.features.families.test_known_answers import coloured, raw_of, white

close = np.testing.assert_allclose
SLOW = {"delta": [2, 4], "theta": [4, 8], "alpha": [8, 13]}


def family_of(clean, **keys):
    return Recipe.parse({"clean": clean, "features": {"x": keys}}).features["x"]


@pytest.mark.parametrize("mains", [49.8, 60])
@pytest.mark.parametrize(
    "function", [eegrec.band_power, eegrec.aperiodic, eegrec.coupling, eegrec.covariance]
)
def test_hum_changes_no_default_value(function, mains):
    x = coloured((3, 7680), 256, lambda hertz: (hertz > 0.5) * 100 / hertz**1.5)
    x += 0.5 * np.roll(x, (1, 2), (0, 1))
    hum = 20 * np.sin(2 * np.pi * mains * np.arange(7680) / 256 + [[0], [1], [2]])
    close(function(x + hum, sfreq=256), function(x, sfreq=256), atol=0.03)


@pytest.mark.parametrize("family", ["bandpower", "coupling", "covariance"])
@pytest.mark.parametrize(
    ("clean", "sfreq", "bands"),
    [
        ({"notch": [50, 100]}, 256, SLOW | {"beta": [13, 30], "gamma": [30, 40]}),
        ({"bandpass": [1, 30]}, 256, SLOW | {"beta": [13, 30]}),
        ({"bandpass": [6, 20]}, 256, {"theta": [6, 8], "alpha": [8, 13], "beta": [13, 20]}),
        ({"highpass": 12.5, "notch": 17}, 256, {"beta": [18, 30], "gamma": [30, 40]}),
        ({}, 50, SLOW | {"beta": [13, 20]}),
    ],
)
def test_default_bands_keep_to_the_recipes_filters_and_the_rate(family, clean, sfreq, bands):
    sent = pickle.loads(pickle.dumps(family_of(clean, family=family)))  # as to a worker
    assert sent.resolve(sfreq, ["a", "b"]).settings["bands"] == bands
    stated = family_of(clean, family=family, bands={"b": [1, 25]})
    assert stated.resolve(sfreq, ["a", "b"]).settings["bands"] == {"b": [1, 25]}


@pytest.mark.parametrize("keys", [{"family": "aperiodic"}, {"family": "fourier", "window": 40}])
def test_default_frequencies_keep_to_the_recipes_filters(keys):
    family = family_of({"bandpass": [4, 30]}, **keys)
    assert family.resolve(200).settings["frequencies"] == [4, 30]
    with pytest.raises(eegrec.InputError, match="state the frequencies"):
        family_of({"highpass": 70}, **keys).resolve(200)


def test_the_report_and_a_stored_recipe_give_the_ranges_that_were_used():
    table = {"clean": {"bandpass": [4, 20]}, "features": {"x": {"family": "bandpower"}}}
    stored = Recipe.parse(Recipe.parse(table).model_dump(exclude_none=True)).features["x"]
    assert stored.describe().endswith("in theta (4–8 Hz), alpha (8–13 Hz) and beta (13–20 Hz)")


def test_the_filters_of_an_mne_object_count():
    raw = raw_of(coloured((4, 12_000), 200, lambda hertz: hertz**-1.5), 200)
    raw.filter(4, 25, verbose="error")
    close(eegrec.aperiodic(raw).sel(measure="exponent").mean(), 1.5, atol=0.1)
    epochs = mne.make_fixed_length_epochs(raw, 10, preload=True, verbose="error")
    step = eegrec.FeatureTransformer(eegrec.band_power).fit([epochs[:2], epochs[2:]])
    assert step.get_feature_names_out()[:4].tolist() == ["0 theta", "0 alpha", "0 beta", "1 theta"]
    with pytest.raises(eegrec.InputError, match="state the bands"):
        eegrec.band_power(raw_of(white(1, 2000), 200).filter(60, None, verbose="error"))


@pytest.mark.parametrize(
    ("recipe", "lowest"), [("eyes", 2), ("eyes-fixed-radius", 2), ("eyes-extended", 1)]
)
def test_the_papers_recipes_sum_whole_bins(recipe, lowest):
    x, edges = white(1600), [lowest, 4, 8, 13, 30, 50]
    found = load_recipe(recipe)[0].features["bandpower"].resolve(160).extract(x)[0]
    close(found, [naive.band_power(x, 160, 320, *edges[k : k + 2]) for k in range(5)], 1e-12)
