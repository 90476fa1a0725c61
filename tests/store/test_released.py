"""What each released format stored still opens. The archives are never written again.

format-1.zip is `RECIPE`, as far as the models, on the simulated cohort of the subjects a and 007.
cdfccea.zip holds a simulated cohort, a recipe, and the output of that release as far as the models.
"""

import json
import re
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
    frame = eegrec.predict(out, cohort, model="delay-svm", scheduler=client)
    assert frame.predicted.tolist() == ["open", "closed"] * 2
    with pytest.raises(eegrec.InputError, match="must be refitted, as power is now computed"):
        eegrec.predict(out, cohort, model="power-svm", scheduler=client)
    eegrec.run(recipe, cohort, out, until="features", scheduler=client)
    np.testing.assert_allclose(xr.open_zarr(out / "features/delay.zarr").features, old, rtol=1e-6)


RENEWED = {"quality", "recordings", "features/power", "features/entropy", "features/covariance"}
"""The stores that CHANGELOG.md says are made again. Add none that it does not name."""


def test_an_output_of_the_last_release_is_up_to_date(tmp_path, client, capsys):
    with zipfile.ZipFile(Path(__file__).with_name("cdfccea.zip")) as content:
        content.extractall(tmp_path)
    out, arguments = tmp_path / "out", [tmp_path / name for name in ("recipe.toml", "in", "out")]
    before, signal = stamps(out), xr.open_zarr(out / "recordings.zarr").signal.load()
    assert not state_of(out)
    eegrec.run(*arguments, until="models", scheduler=client)
    assert set(re.findall(r"(\S+): computing", capsys.readouterr().err)) == RENEWED
    chunks = (name for name in rewritten(before, out) if "/features/c/" in name)
    assert {name.partition(".zarr")[0] for name in chunks} < RENEWED
    xr.testing.assert_equal(xr.open_zarr(out / "recordings.zarr").signal.load(), signal)
    results = json.loads((out / "results.json").read_text())
    assert results["models"] and results["statistics"] and not state_of(out)
