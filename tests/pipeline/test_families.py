"""Every feature family and kind of target, from files to stores and models."""

import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec import Delay, Rate
from tests.support import write_cohort

BASE = {"states": {"kind": "delay", "dim": 2}, "threshold": {"rate": 0.1}}
SETTINGS = {"states": Delay(2), "threshold": Rate(0.1)}
BANDS = {"slow": [4, 8], "alpha": [8, 13]}
FAMILIES = {
    "swept": (
        {"family": "rqa", **BASE, "bands": BANDS, "threshold": {"rate": [0.1, 0.2]}},
        lambda x: eegrec.rqa(x, states=Delay(2), threshold=Rate([0.1, 0.2]), bands=BANDS),
    ),
    "cross": (
        {"family": "rqa", **BASE, "combine": "cross", "groups": {"pair": ["o1", "Fz"]}},
        lambda x: eegrec.cross_rqa(x.sel(channel="O1"), x.sel(channel="Fz"), **SETTINGS),
    ),
    "joined": (
        {"family": "rqa", **BASE, "combine": "multichannel"},
        lambda x: eegrec.multichannel_rqa(x, **SETTINGS),
    ),
    "links": (
        {"family": "connectivity", **BASE},
        lambda x: eegrec.recurrence_connectivity(x, **SETTINGS),
    ),
    "tested": (
        {"family": "significance", **BASE, "count": 3},
        lambda x: eegrec.rqa_significance(x, count=3, **SETTINGS),
    ),
    "unfolded": ({"family": "embedding"}, eegrec.estimate_embedding),
    "complex": ({"family": "complexity", "dim": 2}, lambda x: eegrec.complexity(x, dim=2)),
}


def test_stores_equal_the_functions_and_feed_the_models(run, out):
    overrides = {
        "features": {name: table for name, (table, _) in FAMILIES.items()},
        "segments": {"length": "2s", "step": "1s"},
        "models": {
            "features": ["swept+links+complex", "cross", "unfolded"],
            "repeats": 1,
            "permutations": 0,
            "electrodes": True,
        },
    }
    models = run(overrides=overrides).models
    signal = (
        xr.open_zarr(out / "recordings.zarr").signal.sel(subject="b", condition="closed").load()
    ).assign_attrs(highpass=4, lowpass=40)
    for name, (_, function) in FAMILIES.items():
        stored = xr.open_zarr(out / f"features/{name}.zarr").features.sel(
            subject="b", condition="closed"
        )
        assert stored.onset.values.tolist() == [0, 1, 2]
        np.testing.assert_array_equal(stored[1].squeeze(), function(signal[:, 100:300]), name)
    assert (models[0]["name"], models[0]["n_features"]) == (
        "swept+links+complex-svm",
        3 * (80 + 6 + 4),
    )
    assert (models[0]["n_segments"], models[0]["n_recordings"], models[0]["accuracy"]) == (18, 6, 1)


def test_a_trait_with_three_values_as_the_target(recipe, out, client, tmp_path, capsys):
    folder = write_cohort(tmp_path / "in", "abcdefg")
    rows = [
        f"{s}_{c}.edf,{s},{c},{v}"
        for s, v in zip("abcdefg", [1, 1, 2, 2, 3, 3, ""], strict=True)
        for c in ("open", "closed")
    ]
    (folder / "m.csv").write_text("\n".join(["path,subject,condition,Status", *rows]))
    options = {"scheduler": client, "until": "models", "overrides": {"models.target": "Status"}}
    record = eegrec.run(recipe, folder / "m.csv", out, **options).models[0]
    assert "leave out the subjects with no subject_status: g" in capsys.readouterr().err
    assert (record["classes"], record["n_subjects"], record["n_recordings"]) == (
        ["1", "2", "3"],
        6,
        12,
    )
    assert np.sum(record["confusion"], axis=1) == pytest.approx([4, 4, 4])


def test_the_papers_protocol_comes_beside_the_default_and_stores_no_model(run, out):
    run()
    overrides = {"models.validation": "paper", "models.classifiers": "logistic"}
    names = [record["name"] for record in run(overrides=overrides).models]
    assert names == [
        "delay-logistic",
        "delay-logistic-paper",
        "power-logistic",
        "power-logistic-paper",
    ]
    assert {path.stem for path in (out / "models").iterdir()} == {"held-out", *names[::2]}
