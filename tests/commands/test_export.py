import numpy as np
import pandas as pd
import pytest
import xarray as xr

from eegrec import InputError
from eegrec.commands import export as module
from eegrec.commands.export import export
from tests.support import command, noise, write_cohort, write_edf

NAMES = ["<b>=1+1", "=1+1", "007", "NA", 'é,"x"', "-1"]


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_features_are_whole_and_text_stays_text(run, cohort, out, suffix, monkeypatch):
    write_cohort(cohort, NAMES)
    (cohort / "a_open.edf").unlink()
    write_edf(cohort / "b_open.edf", noise(0)[:2], ["Fz", "O1"])
    run(until="features", overrides={"segments.length": "2s", "features.delay.states.dim": [2, 3]})
    store, path = out / "features/delay.zarr", out / f"new folder/table{suffix}"
    monkeypatch.setattr(module, "_VALUES", 100)
    export(store, path)
    export(store, path)
    if suffix == ".csv":
        table = pd.read_csv(
            path,
            dtype={"subject": str},
            keep_default_na=False,
            na_values={"value": ""},
        )
        assert "=1+1" not in set(table.subject)
        table = table.replace({"subject": {"'=1+1": "=1+1"}})
    else:
        table = pd.read_parquet(path)
    assert set(table.subject) == {*NAMES, *"abc"}
    features = xr.open_zarr(store).features.load()
    assert len(table) == 17 * features[0, 0].size
    at = {dim: xr.DataArray(table[dim].tolist(), dims="row") for dim in features.dims}
    np.testing.assert_allclose(features.sel(at), table.value, rtol=1e-12)
    assert set(
        table.query("subject == 'b' and condition == 'open' and channel == 'Cz'").status
    ) == {"missing"}
    assert set(table.onset) == {0, 2}


def test_signals_have_their_times_in_the_file_and_no_rows_in_gaps(run, cohort, out):
    write_edf(cohort / "a_open.edf", noise(0), annotations=[(1, 1, "BAD")])
    run(until="recordings", overrides={"clean": {}})
    done = command("export", out / "recordings.zarr", out / "t.csv")
    assert (done.returncode, done.stdout) == (0, f"{out / 't.csv'}\n")
    rows = pd.read_csv(out / "t.csv").query("span_source == 'a_open.edf' and channel == 'Cz'")
    kept = np.r_[:100, 200:400]
    np.testing.assert_allclose(rows.time, kept / 100)
    np.testing.assert_allclose(rows.value, noise(0)[1, kept] * 1e-6, atol=1e-8)


def test_other_files_are_not_replaced(run, out):
    run(until="features")
    (out / "mine.csv").write_text("subject,condition,age\n")
    for source, target, message in (
        ("features/power.zarr", "mine.csv", "not an earlier export"),
        ("features/power.zarr", "t.xls", "end its name in"),
        (".", "t.csv", "not an eegrec store; give .*power.zarr"),
    ):
        with pytest.raises(InputError, match=message):
            export(out / source, out / target)
    assert (out / "mine.csv").read_text() == "subject,condition,age\n"
