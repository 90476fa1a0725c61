"""`predict` answers only where it can give the features that were validated."""

import json
from functools import partial

import numpy as np
import pytest
from scipy.signal import resample_poly

import eegrec
from tests.planted import CLASSIC, simulated_scalp
from tests.support import RECIPE, write_edf

EIGHT = CLASSIC[:8]


def scalp(seed, closed, seconds=4):
    return simulated_scalp(seed, seconds, 200, EIGHT) * 1e6 * (1 + closed)


def fit(home, client, **keys):
    for k in range(8):
        name = f"in/s{k}_{'closed' if k % 2 else 'open'}.edf"
        write_edf(home / name, scalp(k, k % 2), EIGHT, 200)
    (home / "recipe.toml").write_text(RECIPE)
    keys |= {"features.delay": None, "models.permutations": 0, "models.classifiers": "svm"}
    paths = (home / name for name in ("recipe.toml", "in", "out"))
    eegrec.run(*paths, overrides=keys, until="models", scheduler=client)
    return home / "out"


@pytest.fixture(scope="module")
def predict(tmp_path_factory, client):
    clean = {"bad_channels": "interpolate", "reference": "average"}
    out = fit(tmp_path_factory.mktemp("fitted"), client, clean=clean)
    return partial(eegrec.predict, out, scheduler=client)


def test_unfit_recordings_are_left_out_with_the_cause(tmp_path, predict):
    x = scalp(9, 1)
    write_edf(tmp_path / "whole.edf", x, EIGHT, 200)
    write_edf(tmp_path / "seven.edf", x[1:], EIGHT[1:], 200)
    write_edf(tmp_path / "two.edf", x[:2], EIGHT[:2], 200)
    write_edf(tmp_path / "dead.edf", x * (np.arange(8) > 3)[:, None], EIGHT, 200)
    write_edf(tmp_path / "halved.edf", resample_poly(x, 1, 2, axis=1), EIGHT, 100)
    write_edf(tmp_path / "slow.edf", resample_poly(x, 1, 4, axis=1), EIGHT, 50)
    write_edf(tmp_path / "short.edf", x[:, :400], EIGHT, 200)
    found = predict(tmp_path)
    assert dict(zip(found.subject, found.predicted, strict=True)) == dict.fromkeys(
        ("halved", "seven", "whole"), "closed"
    )
    causes = found.attrs["left_out"]
    assert "6 of the model's 8 channels" in causes["two.edf"]
    assert "4 of the model's 8 channels" in causes["dead.edf"]
    assert "at 50 Hz it lacks frequencies" in causes["slow.edf"]
    assert "too short" in causes["short.edf"]
    assert {"two", "dead"} <= set(predict(tmp_path, impute=True).subject)


def test_a_longer_recording_is_cut_to_the_model_s_length(tmp_path, predict):
    write_edf(tmp_path / "long.edf", scalp(9, 0, 13), EIGHT, 200)
    assert predict(tmp_path, by_segment=True).onset.tolist() == [0, 4, 8]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda model: model["settings"]["power"].update(algorithm=0), "power is now computed"),
        (lambda model: model.update(durations=[2, 4]), "its segments differed in length"),
        (
            lambda model: (
                model.pop("cleaning"),
                model["recipe"]["input"].update(epoch=["0s", "1s"], pattern="*"),
            ),
            "filtered before they are cut",
        ),
    ],
)
def test_a_model_of_other_features_must_be_refitted(tmp_path, client, edit, cause):
    out = fit(tmp_path, client)
    edit(model := json.loads((out / "models/power-svm.json").read_text()))
    (out / "models/power-svm.json").write_text(json.dumps(model))
    with pytest.raises(eegrec.InputError, match=f"must be refitted.*{cause}"):
        eegrec.predict(out, tmp_path / "in", scheduler=client)


def test_resampling_cannot_make_up_a_band(tmp_path, recipe, cohort, out, client):
    keys = {"clean": {"resample": 200}, "features.power.bands": {"high": [55, 80]}}
    with pytest.raises(eegrec.InputError, match="above 50 Hz, which the files of 100 Hz"):
        eegrec.run(recipe, cohort, out, overrides=keys, scheduler=client)
