import json
import re
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec.cleaning import converter as convert
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster
from eegrec.commands.dry_run import dry_run
from eegrec.commands.inspect import inspect
from eegrec.recordings.finding.sources import Input
from eegrec.store.locks import locked
from tests.support import noise, rewritten, stamps, write_cohort, write_edf

SETTINGS = {"states": eegrec.Delay(3, 2), "threshold": eegrec.Rate(0.05)}
RAW = {"clean": {}}


def stored(out, name="features/delay"):
    return xr.open_zarr(out / f"{name}.zarr").load()


def chunks(names):
    """The stores and subject/condition indices of the data chunks among these files."""
    parts = (name.split("/") for name in names if "/signal/c/" in name or "r/features/c/" in name)
    return {(p[p.index("c") - 2], *p[p.index("c") + 1 :][:2]) for p in parts}


def test_stores_and_results(run, out):
    outcome = run()
    recordings, features = stored(out, "recordings"), stored(out)
    assert recordings.signal.dims == ("subject", "condition", "channel", "time")
    assert (recordings.signal.dtype, recordings.signal.attrs["sfreq"]) == (np.float32, 100)
    assert features.features.dims == ("subject", "condition", "segment", "channel", "measure")
    assert features.condition.values.tolist() == ["open", "closed"]
    assert features.attrs["settings"]["states"] == {"kind": "delay", "dim": 3, "delay": 2}
    assert (features.attrs["eegrec_format"], features.attrs["complete"]) == (1, True)
    lazy = eegrec.rqa(xr.open_zarr(out / "recordings.zarr").signal, **SETTINGS)
    np.testing.assert_array_equal(features.features[:, :, 0], lazy)
    assert json.loads((out / "results.json").read_text())["models"] == outcome.models
    record = outcome.models[2]
    assert (record["features"], record["model"], record["validation"]) == (
        "power",
        "svm",
        "subject-wise",
    )
    assert (record["accuracy"], record["mcc"], record["per_class"]) == (
        1,
        1,
        {"open": 1, "closed": 1},
    )


def test_plain_xarray_opens_the_stores_without_a_warning(run, out):
    run(until="features")
    script = (
        "import sys, xarray; sys.modules['eegrec'] = None\n"
        "for p in sys.argv[1:]: print(xarray.open_zarr(p).sel(subject='b').load().subject.values)"
    )
    paths = [out / "recordings.zarr", out / "features/delay.zarr"]
    assert (
        subprocess.check_output([sys.executable, "-Werror", "-c", script, *paths]).split()
        == [b"b"] * 2
    )


def test_only_what_a_change_touches_is_recomputed(run, cohort, out, capsys):
    run()
    first, before = stored(out), stamps(out)
    (cohort / "a_open.edf").touch()
    run()
    assert rewritten(before, out) == {"recordings.zarr/signal/sources.json"}
    before = stamps(out)

    run(overrides={"features.delay.threshold.rate": 0.1})
    assert "threshold.rate changed from 0.05 to 0.1" in capsys.readouterr().err
    changed = {name.split(".zarr")[0] for name in rewritten(before, out)}
    assert {name.partition("models/")[0] for name in changed} == {
        "features/delay",
        "results.json",
        "",
        *(".eegrec.json", ".eegrec-origin.json"),
    }
    np.testing.assert_allclose(stored(out).features.sel(measure="RR"), 0.1, atol=1e-4)

    run()
    xr.testing.assert_identical(stored(out), first)

    before = stamps(out)
    write_edf(cohort / "b_closed.edf", noise(99))
    write_cohort(cohort, ["d"])
    run()
    stores = "recordings.zarr", "delay.zarr", "power.zarr"
    assert chunks(rewritten(before, out)) == {
        (s, *cell) for s in stores for cell in ("11", "30", "31")
    }


def test_a_changed_cohort_equals_a_fresh_run(run, recipe, cohort, out, client, tmp_path, capsys):
    run()
    for path in cohort.glob("a_*"):
        path.unlink()
    write_edf(cohort / "bb_open.edf", noise(5, 9))
    assert (
        run().models
        == eegrec.run(recipe, cohort, tmp_path / "fresh", scheduler=client, until="models").models
    )
    assert capsys.readouterr().err.count("computing 1 of 5 chunks") == 4
    for name in ("recordings", "features/delay"):
        xr.testing.assert_identical(stored(out, name), stored(tmp_path / "fresh", name))


def test_damaged_chunks_are_recomputed(run, out, capsys):
    run()
    expected = stored(out), stored(out, "recordings")
    (out / "recordings.zarr/signal/c/0/0/0/0").write_bytes(b"junk")
    (out / "features/delay.zarr/features/c/1/1/0/0/0").unlink()
    run()
    assert capsys.readouterr().err.count("computing 1 of 6 chunks (damaged)") == 2
    xr.testing.assert_identical(stored(out), expected[0])
    xr.testing.assert_identical(stored(out, "recordings"), expected[1])


def test_results_do_not_depend_on_workers_or_chunks(
    run, recipe, cohort, out, tmp_path, monkeypatch
):
    write_edf(cohort / "a_open2.edf", noise(7, 3))
    options = {"overrides": {"segments.length": "1.5s"}, "until": "models"}
    models = run(**options).models
    monkeypatch.setattr(convert, "block_size", lambda *_, **__: 128)
    monkeypatch.setattr("eegrec.features.writing.block_size", lambda *_, **__: 1)
    assert eegrec.run(recipe, cohort, tmp_path / "one", workers=1, **options).models == models
    for name in ("recordings", "features/delay", "features/power"):
        xr.testing.assert_equal(stored(out, name), stored(tmp_path / "one", name))


def test_spans_and_segments(run, cohort, out):
    data = noise(7, 6)
    write_edf(cohort / "a_open2.edf", data, annotations=[(2, 1, "BAD")])
    run(overrides={**RAW, "segments.length": "1.5s"})
    cell = stored(out, "recordings").sel(subject="a", condition="open")
    assert cell.span_start.values.tolist() == [0, 401, 602]
    assert cell.span_length.values.tolist() == [400, 200, 300]
    assert cell.span_onset.values.tolist() == [0, 0, 3]
    assert cell.span_source.values.tolist() == ["a_open.edf", "a_open2.edf", "a_open2.edf"]
    np.testing.assert_allclose(cell.signal[:, 602:], data[:, 300:] * 1e-6, atol=1e-8)
    assert set(eegrec.rqa(cell.signal, **SETTINGS).status.values) == {"gap"}
    features = stored(out).sel(subject="a", condition="open")
    assert features.span.values.tolist() == [0, 0, 1, 2, 2]
    assert features.onset.values.tolist() == [0, 1.5, 0, 3, 4.5]
    np.testing.assert_array_equal(
        features.features[4], eegrec.rqa(cell.signal[:, 752:], **SETTINGS)
    )


def test_flat_missing_and_broken_recordings_do_not_stop_the_run(run, cohort, out):
    flat = noise(1)
    flat[1] = 12
    write_edf(cohort / "a_open.edf", flat)
    write_edf(cohort / "b_open.edf", noise(2)[:2], ["o1", "FZ"])
    (cohort / "c_open.edf").write_bytes(b"")
    outcome = run()
    assert list(outcome.left_out) == ["c_open.edf"]
    assert [record["n_segments"] for record in outcome.models] == [5] * 4
    features = stored(out).sel(condition="open", segment=0)
    assert features.status.values.tolist() == [
        ["ok", "flat", "ok"],
        ["ok", "missing", "ok"],
        ["missing"] * 3,
    ]
    np.testing.assert_array_equal(
        features.features.isnull().all("measure"), features.status != "ok"
    )
    assert not (out / "recordings.zarr/signal/c/2/0").exists()


def test_channels_are_matched_by_name(run, cohort, out):
    write_edf(cohort / "b_open.edf", noise(2), ["EEG O1-REF", "fz", "Cz.."])
    run(overrides=RAW, until="recordings")
    signal = stored(out, "recordings").signal.sel(subject="b", condition="open")
    np.testing.assert_allclose(signal.sel(channel=["O1", "Fz", "Cz"]), noise(2) * 1e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"features.power.window": "5s"}, "features.power: its window needs 500 samples"),
        ({"features.power.bands.beta": [13, 60]}, "above the Nyquist"),
        ({"clean.bandpass": [1, 50]}, "Nyquist"),
        ({"clean.crop": ["10s", "20s"]}, "no signal within clean.crop"),
        ({"segments.length": "1min"}, "longer than the longest span, 4 s"),
        ({"models.measures.delay": ["DETT"]}, "did you mean 'DET'"),
        ({"models.channels": ["O2"]}, "models.channels 'O2'; did you mean 'O1'"),
        ({"models.target": "age"}, "models.target: .* no 'age'.*input.traits"),
        ({"features.delay.combine": "cross"}, "takes two channels"),
    ],
)
def test_impossible_settings_are_refused_before_any_work(run, out, overrides, message):
    with pytest.raises(eegrec.InputError, match=message):
        run(overrides=overrides)
    assert not stamps(out)


def test_few_subjects_adapt_the_folds_or_skip_the_models(run, cohort, capsys):
    assert {record["folds"] for record in run().models} == {3}
    assert "3 subjects cannot fill 10 folds" in capsys.readouterr().err
    for path in cohort.glob("[bc]_*"):
        path.unlink()
    assert run().models == []
    assert "each have only one" in capsys.readouterr().err


@pytest.mark.parametrize(
    "name", ["results.json", "report.html", "models/delay-svm.json", "features/power.zarr/mine.txt"]
)
def test_other_peoples_files_are_not_replaced(run, out, name):
    (out / name).parent.mkdir(parents=True)
    (out / name).write_text("{}")
    with pytest.raises(eegrec.InputError, match="move it away"):
        run()
    assert list(stamps(out)) == [name]


def test_two_runs_cannot_share_a_folder(run, out):
    with locked(out), pytest.raises(eegrec.InputError, match="another run"):
        run()


def test_inspect_says_what_is_complete_stale_or_damaged(run, cohort, out):
    def states():
        lines, faulty = inspect(out, Input(), Console())
        found = [
            re.search(r"[:,] (\w+)( \(|$)", line)[1] for line in lines if line.startswith(str(out))
        ]
        assert faulty == (set(found) != {"complete"})
        return found

    run()
    assert states() == ["complete"] * 5
    write_edf(cohort / "a_open.edf", noise(99))
    assert states() == ["stale"] * 5
    run(until="recordings")
    assert states() == ["complete"] * 2 + ["stale"] * 3
    run()
    (out / "recordings.zarr/signal/c/0/0/0/0").unlink()
    (out / "features/delay.zarr/features/marks/0.0.0.json").unlink()
    (out / "features/power.zarr/subject/c/0").unlink()
    assert states() == ["complete", *["damaged"] * 3, "complete"]
    run()
    assert states() == ["complete"] * 5


def test_a_dry_run_writes_nothing_and_counts_the_tasks(recipe, cohort, out, client):
    lines, left_out = dry_run(
        str(recipe), cohort, str(out), "report", {}, Cluster(scheduler=client)
    )
    assert (lines[0], left_out, out.exists()) == (
        "6 recordings of 3 subjects, with 0.00667 hours of signal",
        {},
        False,
    )
    rows = {line[:14].strip(): line[14:].split() for line in lines[2:-1]}
    # 28,800 bytes of samples, and 4 KiB for each file and folder.
    assert rows["recordings"][:4] == ["6", "27", "136.12", "kiB"]
    assert (rows["quality"][0], rows["models"][0], rows["in all"][0]) == ("6", "8", "38")
    eegrec.run(recipe, cohort, out, until="features", scheduler=client)
    made = list(out.rglob("marks/*"))
    for mark in out.rglob("marks/0.0.0.json"):
        for name in json.loads(mark.read_text())["variables"]:
            made += (mark.parents[2] / name).glob("c/**/*")
    most = int(rows["in all"][1].replace(",", ""))
    assert len(made) <= most < 1.3 * len(made)  # a chunk of nothing but its fill value has no file
