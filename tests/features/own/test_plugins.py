import json
import re
import shlex
import sys
import threading
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec import InputError
from eegrec.cluster.starting import Cluster
from eegrec.commands.dry_run import dry_run
from eegrec.pipeline import run as pipeline
from eegrec.recordings.simulate import simulate_cohort
from tests.support import command, noise, rewritten, stamps, state_of, threads, write_edf

PLUGIN = """
import functools, numba, numpy as np, eegrec

@functools.cache
def gain(): return 1.0

@numba.njit
def steps(x, step): return np.abs(x[step:] - x[:-step])

@eegrec.feature(measures=["length", "<b>top</b>"])
def line_length(x, sfreq, *, step=1, band=(8, 13)):
    assert band == (8, 13)
    return [gain() * steps(x, step).mean(), x.max()]
"""
MINE = {"features.mine": {"family": "line_length", "step": 2}}


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "my ö.py").write_text(PLUGIN)
    return tmp_path / "my ö.py"


@pytest.fixture
def run(run, plugin):
    return partial(run, overrides=MINE, plugins=[plugin])


def lengths(out):
    return xr.open_zarr(out / "features/mine.zarr").features.sel(measure="length").values


def expected(out):
    signal = xr.open_zarr(out / "recordings.zarr").signal.values.astype(float)
    return np.abs(signal[..., 2:] - signal[..., :-2]).mean(axis=-1)[:, :, None]


def test_from_a_file_that_workers_cannot_see_to_a_report(run, plugin, out, monkeypatch):
    find = pipeline.find_sources
    monkeypatch.setattr(pipeline, "find_sources", lambda *a: plugin.unlink() or find(*a))
    outcome = run(until="report", overrides=MINE | {"models.features": ["mine"]})
    np.testing.assert_allclose(lengths(out), expected(out))
    assert [record["accuracy"] for record in outcome.models] == [1, 1]
    page = outcome.report.read_text("utf-8")
    assert "&lt;b&gt;top&lt;/b&gt;, from the custom function line_length with step = 2" in page
    assert "Histograms of mine length" in page
    assert eegrec.plot.histograms(out, "mine").get_suptitle() == "mine: length"


def test_only_an_edit_recomputes_and_only_its_store(run, plugin, out):
    run()
    before = stamps(out)
    plugin.write_text(PLUGIN)
    run()
    assert not rewritten(before, out)
    plugin.write_text(PLUGIN.replace("return 1.0", "return 3.0"))
    run()
    assert {name.split(".zarr")[0] for name in rewritten(before, out) if ".zarr" in name} == {
        "features/mine"
    }
    assert "results.json" in rewritten(before, out)
    np.testing.assert_allclose(lengths(out), 3 * expected(out))


@pytest.mark.parametrize("where", ["a worker", "this process"])
def test_an_edited_helper_reaches_a_process_that_has_imported_it(
    run, plugin, out, tmp_path, client, monkeypatch, where
):
    package = f"lab_{where[0]}"
    (tmp_path / package).mkdir()
    (tmp_path / package / "__init__.py").write_text("from .gains import GAIN")
    (tmp_path / f"{package}_late.py").write_text(f"from {package} import GAIN")
    late = f"\n    import {package}_late\n    return {package}_late.GAIN"
    head = f"import sys; sys.path.append({str(tmp_path)!r})"
    plugin.write_text(head + PLUGIN.replace(" return 1.0", late))
    monkeypatch.setattr(sys, "path", [*sys.path])
    with ExitStack() as stack:
        if where == "this process":
            client = stack.enter_context(threads())
        for gain in (2, 3.5):
            (tmp_path / package / "gains.py").write_text(f"GAIN = {gain}")
            assert gain == 2 or "gains.py changed" in state_of(out)
            run(until="features", scheduler=client)
            np.testing.assert_allclose(lengths(out), gain * expected(out))


def test_a_helper_that_is_edited_during_a_run_stops_it(run, plugin, tmp_path, monkeypatch):
    (helper := tmp_path / "lab_midway.py").write_text("GAIN = 1")
    plugin.write_text(f"import lab_midway\n{PLUGIN}")
    monkeypatch.syspath_prepend(tmp_path)
    find = pipeline.find_sources
    monkeypatch.setattr(pipeline, "find_sources", lambda *a: helper.write_text("#") and find(*a))
    with threads() as client, pytest.raises(InputError, match=r"lab_midway\.py is not as it was"):
        run(scheduler=client)


def test_predict_needs_the_plugin_only_for_its_models(run, plugin, cohort, out, client, capsys):
    run()
    predict = partial(eegrec.predict, out, cohort, scheduler=client, model="mine-svm")
    frame = predict(plugins=str(plugin))
    assert frame.predicted.tolist() == frame.condition.tolist()
    assert len(predict(model="power-svm")) == 6
    with pytest.raises(InputError, match=r"mine-svm needs line_length, from my ö\.py; .*--plugin"):
        predict()
    assert "otherwise" not in capsys.readouterr().err
    plugin.write_text(PLUGIN.replace("return 1.0", "return 3.0"))
    predict(plugins=[plugin])
    assert "the code of mine is not what the model was fitted with" in capsys.readouterr().err


def test_a_failure_names_the_series_and_the_rest_is_kept(run, plugin, cohort, out, capsys):
    plugin.write_text(PLUGIN.replace("assert band == (8, 13)", "assert x.std() < 7e-5, 'loud'"))
    write_edf(cohort / "c_closed.edf", noise(0) * [[1], [7], [1]] * 0.98 % 600 - 300)
    message = (
        r"subject c, condition closed, channel Fz, from 0 s: line_length raised "
        r"AssertionError \(loud\) at line 12 of my ö\.py"
    )
    with pytest.raises(InputError, match=message):
        run()
    write_edf(cohort / "c_closed.edf", noise(0))
    run()
    assert int(re.findall(r"features/mine: computing (\d) of 6", capsys.readouterr().err)[-1]) < 6


def test_a_dry_run_tries_it(recipe, cohort, out, plugin, client):
    arguments = recipe, cohort, out, "report", MINE, Cluster(scheduler=client), [plugin]
    assert any(line.startswith("features/mine") for line in dry_run(*arguments)[0])
    plugin.write_text(PLUGIN.replace(", x.max()", ""))
    with pytest.raises(InputError, match="subject a, channel Fz: line_length returned 1 value"):
        dry_run(*arguments)


def test_a_function_of_a_notebook(run, out):
    gain = 1

    @eegrec.feature(measures=["length"])
    def line_length(x, sfreq, step):
        return gain * np.abs(x[step:] - x[:-step]).mean()

    for gain in (1, 2):
        run(plugins=[line_length], until="features")
        np.testing.assert_allclose(lengths(out), gain * expected(out))
    with pytest.raises(InputError, match='"step" is required'):
        run(plugins=[line_length], overrides={"features.mine.family": "line_length"})
    gain = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to the workers"):
        run(plugins=[line_length])


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A package that only this process can import, and a broken one."""
    site = tmp_path / "site"
    for name, source in {"lab": PLUGIN.replace("@functools.cache", ""), "bad": "1 / 0"}.items():
        (info := site / f"{name}-1.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[eegrec.plugins]\nany = {name}_features\n")
        (site / f"{name}_features.py").write_text(source)
    monkeypatch.syspath_prepend(site)
    yield
    sys.modules.pop("lab_features", None)


def test_an_installed_package_is_imported_only_when_needed(run, out, installed):
    run(plugins=[], overrides={}, until="recordings")
    assert "lab_features" not in sys.modules
    run(plugins=[])
    np.testing.assert_allclose(lengths(out), expected(out))
    plugins = json.loads((out / "results.json").read_text())["plugins"]
    assert plugins == {"line_length": "the package lab"}
    with pytest.raises(InputError, match=r"(?s)'line_length'\?.*package bad .* ZeroDivisionError"):
        run(plugins=[], overrides={"features.mine.family": "line_lenght"})


def test_a_recipe_or_a_model_imports_nothing(run, cohort, out, tmp_path, monkeypatch, client):
    run()
    (tmp_path / "stranger.py").write_text("open('was run', 'w')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for family in ("stranger", "stranger.py", "stranger:f", "stranger.f"):
        with pytest.raises(InputError, match="unknown family"):
            run(overrides={"features.mine.family": family})
    with pytest.raises(InputError, match="unknown key 'plugins'"):
        run(overrides={"plugins": ["stranger.py"]})
    results = json.loads((out / "results.json").read_text())
    results["plugins"] = {"line_length": str(tmp_path / "stranger.py")}
    (out / "results.json").write_text(json.dumps(results))
    with pytest.raises(InputError, match="needs line_length"):
        eegrec.predict(out, cohort, model="mine-svm", scheduler=client)
    assert not Path("was run").exists()


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        (None, {}, "there is no such file"),
        ("def f(:", {}, "loading it raised SyntaxError"),
        ("\nimport nowhere", {}, r"ModuleNotFoundError .* at line 2 of my ö\.py"),
        ("raise SystemExit", {}, "loading it raised SystemExit"),
        ("import eegrec; eegrec.run('eyes', '', 'o', plugins=[__file__])", {}, "__main__"),
        ("def line_length(x, sfreq): ...", {}, "it has no feature"),
        (PLUGIN.replace("line_length", "RQA"), {}, "eegrec has a family called RQA"),
        (PLUGIN, {"features.mine.stp": 1}, "features.mine: unknown key 'stp'; did you mean 'step'"),
        (PLUGIN, {"features.mine.step": float("inf")}, "step: give finite numbers"),
        (PLUGIN, {"models.measures.mine": ["lenght"]}, "did you mean 'length'"),
    ],
)
def test_bad_plugins_and_keys_are_refused_before_the_work(run, plugin, out, source, keys, message):
    plugin.write_text(source) if source else plugin.unlink()
    with pytest.raises(InputError, match=message):
        run(overrides=MINE | keys)
    assert not (out / "recordings.zarr").exists()


def test_one_name_from_two_files(run, plugin, tmp_path):
    (other := tmp_path / "other.py").write_text(PLUGIN.replace("1.0", "2.0"))
    with pytest.raises(InputError, match=r"my ö\.py and other\.py both define line_length"):
        run(plugins=[plugin, other])
    assert not run(plugins=[plugin, plugin], until="recordings").left_out


def test_what_a_worker_lacks_is_named(run, plugin, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    plugin.write_text(f"import only_here\n{PLUGIN}")
    with pytest.raises(InputError, match=r"a worker could not load line_length.*only_here"):
        run()


def test_the_example_in_the_docs(tmp_path, client):
    page = (Path(eegrec.__file__).parents[1] / "docs/own-features.md").read_text("utf-8")
    source, line = (re.search(rf"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("python", "sh"))
    (tmp_path / "lengths.py").write_text(source)
    simulate_cohort(tmp_path / "data", subjects=6, seconds=4)
    cluster = "--scheduler", client.scheduler.address
    words = shlex.split(line.replace("\\\n", ""))[1:]
    done = command(*words, "--until", "models", *cluster, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert float(re.search(r"mine-svm +([\d.]+) %", done.stderr)[1]) > 50
    done = command("predict", "out", "data", "--plugin", "lengths.py", *cluster, cwd=tmp_path)
    assert len(done.stdout.splitlines()) == 1 + 12, done.stderr


def test_a_plug_in_keeps_a_name_that_eegrec_took_later(run, out):
    @eegrec.feature(measures=["mine"])
    def coupling(x, sfreq):
        return [x.std()]

    run(until="features", plugins=[coupling], overrides={"features": {"c": {"family": "coupling"}}})
    assert xr.open_zarr(out / "features/c.zarr").measure.values.tolist() == ["mine"]
