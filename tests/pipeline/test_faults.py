"""Real processes meet real faults, one after another on one output folder."""

import json
import os
import random
import resource
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import psutil
import pytest
import xarray as xr

import eegrec
from tests.support import noise, stamps, write_edf

STORES = "quality", "recordings", "features/delay", "features/power"


class Run:
    """The command in a process group of its own. All its processes carry a tag."""

    def __init__(self, *arguments, largest_file=None):
        def prepare():
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job would ignore it
            if largest_file:
                resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))

        self.tag = uuid.uuid4().hex
        self.process = subprocess.Popen(
            [sys.executable, "-m", "eegrec", "run", *map(str, arguments), "--until", "models"],
            env=os.environ | {"EEGREC_TEST_TAG": self.tag, "PYTHONDONTWRITEBYTECODE": "1"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=prepare,
        )

    def wait_for(self, condition):
        deadline = time.monotonic() + 200
        while not condition():
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def end(self):
        """The exit code and the messages, once no process of the run is left."""
        messages = self.process.communicate(timeout=200)[1]
        left = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                left += [process] * (process.environ().get("EEGREC_TEST_TAG") == self.tag)
        alive = psutil.wait_procs(left, timeout=10)[1]
        assert not [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]
        return self.process.returncode, messages


def marks(out, store):
    return list(out.glob(f"{store}.zarr/*/marks/*.json"))


def finished_work(out):
    """When each whole mark was written."""
    found = {}
    for name, stamp in stamps(out).items():
        with suppress(ValueError):
            found |= (
                {name: stamp} if "/marks/" in name and json.loads((out / name).read_text()) else {}
            )
    return found


def test_after_every_fault_the_same_command_finishes_the_same(recipe, tmp_path, out, client):
    for k in range(30):
        write_edf(tmp_path / f"in/s{k // 2}_{['open', 'closed'][k % 2]}.edf", noise(k, 30))
    arguments, chance = (recipe, tmp_path / "in", "-o", out, "--workers", 1), random.Random(0)
    calm = eegrec.run(recipe, tmp_path / "in", tmp_path / "calm", until="models", scheduler=client)
    kept = {}

    def check_stopped(store):
        stopped = xr.open_zarr(out / f"{store}.zarr", consolidated=False)
        assert stopped.attrs["complete"] is False
        assert finished_work(out).items() >= kept.items()
        kept.update(finished_work(out))

    for store, send in [
        ("quality", None),
        ("recordings", lambda pid: os.kill(pid, signal.SIGKILL)),
        ("recordings", None),
        ("recordings", lambda pid: os.killpg(pid, signal.SIGINT)),
        ("features/delay", lambda pid: os.killpg(pid, signal.SIGKILL)),
    ]:
        if not send:  # the system refuses a write half-way, as it does on a full disk
            code, messages = Run(*arguments, largest_file=25_000).end()
            assert (code, "Traceback" in messages) == (1, False)
            assert "make room for the output" in messages.splitlines()[-1]
            check_stopped(store)
            continue
        run, point = Run(*arguments), len(marks(out, store)) + chance.randint(1, 4)
        run.wait_for(lambda store=store, point=point: len(marks(out, store)) >= point)
        with pytest.raises(eegrec.InputError, match="another run is writing"):
            eegrec.run(recipe, tmp_path / "in", out)
        time.sleep(chance.random() / 50)
        send(run.process.pid)
        code, messages = run.end()
        if code != -signal.SIGKILL:
            assert (code, "Traceback" in messages) == (130, False), messages
            assert "resumes" in messages.splitlines()[-1]
        check_stopped(store)

    (out / "recordings.zarr/signal/c/0/0/0/0").unlink()
    (out / "recordings.zarr/signal/c/1/0/0/0").write_bytes(b"junk")
    del (
        kept["recordings.zarr/signal/marks/0.0.0.json"],
        kept["recordings.zarr/signal/marks/1.0.0.json"],
    )
    run = Run(*arguments)
    run.wait_for(lambda: marks(out, "features/power"))
    [worker] = [
        p for p in psutil.Process(run.process.pid).children() if "spawn_main" in p.cmdline()[-2]
    ]
    worker.kill()
    assert run.end()[0] == 0
    assert finished_work(out).items() >= kept.items()
    for store in STORES:
        xr.testing.assert_identical(
            *(xr.open_zarr(o / f"{store}.zarr") for o in (out, tmp_path / "calm"))
        )
    assert json.loads((out / "results.json").read_text())["models"] == calm.models
    log = (out / "run.log").read_text()
    assert (log.count("eegrec 0"), log.count("stopped: "), log.endswith(" done\n")) == (6, 3, True)
    assert not list(out.rglob("*.partial"))
