"""What each released format stored still opens. The archives are never written again.

format-1.zip is `RECIPE`, as far as the models, on the simulated cohort of the subjects a and 007.
cdfccea.zip holds a simulated cohort, a recipe, and the output of that release as far as the models.
"""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec.cluster.console import Console
from eegrec.commands.export import export
from eegrec.commands.inspect import inspect
from eegrec.recordings.finding.sources import Input
from tests.support import rewritten, stamps, state_of, write_cohort


@pytest.mark.parametrize(
    "archive", sorted(Path(__file__).parent.glob("format-*.zip")), ids=lambda p: p.stem
)
def test_an_earlier_output_opens_predicts_and_takes_a_new_run(
    archive, recipe, out, tmp_path, client
):
    with zipfile.ZipFile(archive) as content:
        content.extractall(out)
    cohort = write_cohort(tmp_path / "in", ["a", "007"])
    assert not inspect(out, Input(), Console()).faulty
    old = xr.open_zarr(out / "features/delay.zarr").features.load()
    assert (old.subject.values.tolist(), int(old.count())) == (["007", "a"], 2 * 2 * 3 * 20)
    export(out / "features/power.zarr", tmp_path / "power.csv")
    assert len((tmp_path / "power.csv").read_text().splitlines()) == 1 + 2 * 2 * 3 * 2
    assert eegrec.plot.confusion(out).axes
    assert eegrec.plot.accuracy(out).axes[0].get_xlabel() == "Accuracy (%)"
    for figure in (eegrec.plot.roc, eegrec.plot.flow):
        with pytest.raises(eegrec.InputError, match="repeat it"):
            figure(out)
    frame = eegrec.predict(out, cohort, model="power-svm", scheduler=client)
    assert frame.predicted.tolist() == ["open", "closed"] * 2
    eegrec.run(recipe, cohort, out, until="features", scheduler=client)
    np.testing.assert_allclose(xr.open_zarr(out / "features/delay.zarr").features, old, rtol=1e-6)


RENEWED = {"results.json"}
"""What CHANGELOG.md says is written again. Add nothing here that it does not name."""


def test_an_output_of_the_last_release_is_up_to_date(tmp_path, client, capsys):
    with zipfile.ZipFile(Path(__file__).with_name("cdfccea.zip")) as content:
        content.extractall(tmp_path)
    out, arguments = tmp_path / "out", [tmp_path / name for name in ("recipe.toml", "in", "out")]
    before, old = stamps(out), json.loads((out / "results.json").read_text())
    assert not state_of(out)
    eegrec.run(*arguments, until="models", scheduler=client)
    said = capsys.readouterr().err
    assert "computing" not in said and "models: up to date" in said
    assert rewritten(before, out) & set(before) == RENEWED
    new = json.loads((out / "results.json").read_text())
    assert {key for key in old if new[key] != old[key]} == {"audited", "confounds"}  # its checks
    assert old["models"] and old["statistics"] and not state_of(out)
