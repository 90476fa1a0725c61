"""A scheduler from the `dask` command, and an S3 server, both on loopback."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time

import pytest
import xarray as xr
from distributed import Client

import eegrec
from eegrec import InputError
from eegrec.cluster.console import Console
from eegrec.cluster.starting import _check_workers
from eegrec.cluster.workers import Workers
from eegrec.commands.export import export
from eegrec.commands.inspect import inspect
from eegrec.recordings.finding.sources import Input
from eegrec.store.locks import Lease, locked
from eegrec.store.places import location
from tests.support import write_cohort


@pytest.fixture(scope="module")
def server():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield server
    server.stop()


@pytest.fixture(scope="module")
def bucket(server, tmp_path_factory):
    import s3fs

    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_MAX_ATTEMPTS": "1",
        "TMPDIR": str(tmp_path_factory.mktemp("tmp")),
        "EEGREC_CACHE_SIZE": "1B",
        "no_proxy": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in settings.items():
            patch.setenv(name, value)
        s3fs.S3FileSystem(skip_instance_cache=True).mkdir("study")
        yield "s3://study"


@pytest.fixture(scope="module")
def scheduler(bucket, tmp_path_factory):
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"
    common = ["--scheduler-file", file, "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", "0"],
        *(["worker", "--no-nanny", "--nthreads", "1", "--name", name] for name in ("ann", "bo")),
    ]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *words, *common], stderr=subprocess.DEVNULL)
        for words in commands
    ]
    try:
        with Client(scheduler_file=str(file), set_as_default=False, timeout=100) as client:
            client.wait_for_workers(2, timeout=100)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_scheduler_and_s3_give_what_the_local_default_does(
    run, recipe, cohort, out, bucket, scheduler, capsys
):
    url, options = f"{bucket}/a run", {"scheduler": scheduler.scheduler.address, "until": "models"}
    options["overrides"] = {"models.permutations": 0, "features.power": None}
    eegrec.run(recipe, cohort, url, **options | {"until": "features"})
    write_cohort(cohort, ["aa"])
    (location(url) / "features/delay.zarr/features/c/0/0/0/0/0").write_bytes(b"junk")
    lines, faulty = inspect(location(url) / "features/delay.zarr", Input(), Console())
    assert faulty
    assert "features, damaged (1 chunk: 0.0.0)" in "\n".join(lines)
    capsys.readouterr()
    assert (
        eegrec.run(recipe, cohort, url, **options).models
        == run(overrides=options["overrides"]).models
    )
    assert "features/delay: computing 3 of 8 chunks" in capsys.readouterr().err
    for name in ("recordings", "features/delay"):
        xr.testing.assert_identical(*(xr.open_zarr(f"{o}/{name}.zarr") for o in (url, out)))
    assert (location(url) / "run.log").read_text().count(" done\n") == 2
    export(location(f"{url}/features/delay.zarr"), out / "delay.csv")
    assert len((out / "delay.csv").read_text().splitlines()) == 1 + 8 * 3 * 20
    assert eegrec.plot.accuracy(url).axes


def test_input_on_s3_that_fails_and_recovers(
    run, recipe, cohort, out, server, bucket, scheduler, monkeypatch, tmp_path
):
    for path in cohort.iterdir():
        (location(f"{bucket}/in put") / path.name).write_bytes(path.read_bytes())
    app, say, failing = server._server.app, Console.say, []

    def flaky(request, respond):
        if failing and request["PATH_INFO"].endswith("c_closed.edf"):
            respond("500 Internal Server Error", [("Content-Length", "0")])
            return [b""]
        return app(request, respond)

    def fail_midway(console, message):
        failing.extend([True] * message.startswith("recordings: computing 6"))
        say(console, message)

    monkeypatch.setattr(server._server, "app", flaky)
    monkeypatch.setattr(Console, "say", fail_midway)
    options = {"until": "features", "overrides": {"features.delay": None}}
    arguments = recipe, f"{bucket}/in put", tmp_path / "far"
    with pytest.raises(ConnectionError, match=r"^s3://study/in put/c_closed.edf: .* then resumes"):
        eegrec.run(*arguments, scheduler=scheduler, **options)
    monkeypatch.undo()
    assert not eegrec.run(*arguments, scheduler=scheduler, **options).left_out
    run(**options)
    for name in ("recordings", "quality", "features/power"):
        xr.testing.assert_identical(
            *(xr.open_zarr(o / f"{name}.zarr") for o in (arguments[2], out))
        )
    assert "6 files" in inspect(location(arguments[1]), Input(), Console()).lines[0]


def test_a_lease_holds_only_while_its_run_lives(bucket):
    folder = location(f"{bucket}/leased")
    with locked(folder):
        with pytest.raises(InputError, match="another run is writing"), locked(folder):
            pass
        lease = json.loads((folder / ".eegrec.lock").read_text())
    gone = subprocess.Popen([sys.executable, "-c", ""])
    gone.wait()
    for dead in ({"pid": gone.pid}, {"host": "elsewhere", "time": time.time() - 61}):
        (folder / ".eegrec.lock").write_text(json.dumps(lease | dead))
        with locked(folder):
            assert json.loads((folder / ".eegrec.lock").read_text())["pid"] == os.getpid()
    with (
        pytest.raises(InputError, match="check that the bucket exists"),
        locked(location("s3://none/x")),
    ):
        pass


def test_a_stalled_run_leaves_its_successor_alone(bucket, scheduler, monkeypatch):
    monkeypatch.setattr("eegrec.store.locks._RENEWAL", 0.02)
    folder = location(f"{bucket}/stalled")
    successor = json.dumps({"host": "elsewhere", "token": "theirs", "time": time.time()})
    with monkeypatch.context() as patch:
        awake, is_held = threading.Event(), Lease.is_held
        with locked(folder) as lease:
            patch.setattr(Lease, "is_held", lambda self: awake.wait() and is_held(self))
            time.sleep(0.3)  # until its renewal stalls
            (folder / ".eegrec.lock").write_text(successor)
            awake.set()
            time.sleep(0.3)
    assert (folder / ".eegrec.lock").read_text() == successor
    with pytest.raises(OSError, match="another run took over"):
        Workers(scheduler, Console(), lease=lease).run("write", (folder / "x").touch, [()])
    assert not (folder / "x").exists()


def test_a_run_stops_when_its_lease_is_taken(recipe, cohort, bucket, scheduler, monkeypatch):
    folder, say = location(f"{bucket}/taken"), Console.say

    def take_over(console, message):
        if message.startswith("features/delay: computing"):
            (folder / ".eegrec.lock").write_text('{"token": "theirs"}')
        say(console, message)

    monkeypatch.setattr(Console, "say", take_over)
    with pytest.raises(OSError, match="another run took over"):
        eegrec.run(recipe, cohort, folder, scheduler=scheduler)
    assert not list((folder / "features/delay.zarr").glob("features/marks/*"))


def test_an_unfit_worker_is_named_before_the_work(recipe, cohort, out, scheduler, tmp_path):
    [address] = [a for a, w in scheduler.scheduler_info()["workers"].items() if w["name"] == "bo"]

    def claim(version):
        import eegrec

        eegrec.__version__ = version

    scheduler.run(claim, "0.0.1", workers=[address])
    with pytest.raises(InputError, match=f"^worker bo at {address}: eegrec is 0.0.1 there"):
        eegrec.run(recipe, cohort, out, scheduler=scheduler)
    scheduler.run(claim, eegrec.__version__, workers=[address])
    assert not (out / "recordings.zarr").exists()
    with pytest.raises(InputError, match=r"worker bo .*cannot read .*gone\.edf"):
        _check_workers(scheduler, tmp_path / "gone.edf", out)
    with pytest.raises(InputError, match=r"worker ann .*cannot write in memory://"):
        eegrec.run(recipe, cohort, "memory://only/here", scheduler=scheduler)


def test_the_dashboard_shows_plain_names_during_a_run(recipe, cohort, out, scheduler, monkeypatch):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not on PATH")
    bars = "Bokeh.documents[0].get_model_by_name('task_progress').renderers[1]"
    names = f"{bars}.data_source.data.name"
    seen, track = set(), Console.track

    def watching(console, finished, total, name, **options):
        for done, item in enumerate(track(console, finished, total, name, **options)):
            if not done and name in ("convert", "rqa-delay"):
                page.wait_for_function(f"[...({names})].includes('{name}')", timeout=60_000)
                seen.update(page.evaluate(f"[...({names})]"))
            yield item

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(scheduler.dashboard_link)
        page.wait_for_function("window.Bokeh?.documents.length", timeout=60_000)
        monkeypatch.setattr(Console, "track", watching)
        eegrec.run(recipe, cohort, out, scheduler=scheduler, until="features")
    assert {"convert", "rqa-delay"} <= seen <= {"compiling", "survey", "convert", "rqa-delay"}
