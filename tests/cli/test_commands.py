import json
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import xarray as xr

from eegrec import read
from tests.support import command


def test_demo_ends_with_the_path_of_a_report_labelled_simulated(tmp_path):
    script = (  # the command, without the slowest of the models' extras
        "import functools, eegrec.cli, eegrec.commands.run as module;"
        "less = {'models.permutations': 0, 'models.electrodes': False, 'models.validation': []};"
        "module.run = functools.partial(module.run, overrides=less); eegrec.cli.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "demo"], cwd=tmp_path, capture_output=True, text=True
    )
    out = tmp_path / "eegrec-demo"
    assert (done.returncode, done.stdout) == (0, f"{out / 'report.html'}\n"), done.stderr
    assert "Dashboard: http://127.0.0.1:" in done.stderr
    assert "remaining" in done.stderr
    assert "warning" not in done.stderr.lower()
    assert "Simulated data." in (out / "report.html").read_text(encoding="utf-8")
    results = json.loads((out / "results.json").read_text())
    assert results["simulated"]
    assert [r["accuracy"] > 0.6 for r in results["models"] if not r["optimistic"]] == [True] * 9


def test_a_recording_left_out_gives_exit_code_3(recipe, cohort, out, client):
    (cohort / "a_open.edf").write_bytes(b"")
    address = client.scheduler.address
    done = command("run", recipe, cohort, "-o", out, "--until", "features", "--scheduler", address)
    assert done.returncode == 3
    assert "left out a_open.edf: the file is empty" in done.stderr
    assert (out / "features/power.zarr").exists()
    assert not (out / "results.json").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run eyes nowhere -o out", "nowhere: there is no such folder"),
        ("run eyes . -o out --set models.fold=3", "did you mean 'folds'"),
        ("run eyes memory://in -o out", "no such folder or file"),
        ("run eyes . -o out --until feature", "did you mean 'features'"),
        ("run eyes .", "Missing option"),
        ("fetch eegbci data --subjects 0-3 --url http://127.0.0.1:1/", "up to 109"),
    ],
)
def test_bad_input_gives_exit_code_2_and_no_traceback(tmp_path, arguments, message):
    done = command(*arguments.split(), cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_inspect_init_and_convert(cohort, tmp_path, client):
    (cohort / "d_open.edf").write_bytes(b"")
    done = command("inspect", cohort)
    assert done.returncode == 3
    assert "x d_open.edf: the file is empty" in done.stdout
    done = command("init", cohort, cwd=tmp_path)
    assert done.stdout == (tmp_path / "recipe.toml").read_text("utf-8")
    assert 'pattern = "{subject}_{condition}.edf"' in done.stdout
    done = command(
        "convert", cohort, "-o", tmp_path / "s.zarr", "--scheduler", client.scheduler.address
    )
    assert done.returncode == 3
    signal = xr.open_zarr(tmp_path / "s.zarr").signal.sel(subject="b", condition="open")
    np.testing.assert_allclose(signal, read(cohort / "b_open.edf"), rtol=1e-6)


@pytest.fixture
def mirror(tmp_path):
    """A folder, the loopback address that serves it, and the paths requested."""
    folder, requests = tmp_path / "served/files/eegmmidb/1.0.0", []
    folder.mkdir(parents=True)

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    handler = partial(Handler, directory=tmp_path / "served")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield folder, f"http://127.0.0.1:{server.server_port}/files/eegmmidb/1.0.0/", requests
        server.shutdown()


def test_fetch_downloads_once_what_the_eyes_recipe_reads(data, mirror, tmp_path, client):
    folder, url, requests = mirror
    (folder / "S001").symlink_to(data / "eegbci/S001")
    for _ in range(2):
        done = command("fetch", "eegbci", tmp_path / "got", "--subjects", "1", "--url", url)
        assert done.returncode == 0, done.stderr
    assert len(requests) == 2
    files = {path.name: path.read_bytes() for path in (tmp_path / "got").rglob("*.edf")}
    assert files == {path.name: path.read_bytes() for path in (folder / "S001").iterdir()}
    rest = "--until", "recordings", "--scheduler", client.scheduler.address
    assert (
        "1 subject, 2 conditions"
        in command("run", "eyes", "got", "-o", "out", *rest, cwd=tmp_path).stderr
    )


def test_fetch_keeps_no_file_with_a_wrong_checksum(mirror, tmp_path):
    folder, url, _ = mirror
    (folder / "S001").mkdir()
    (folder / "S001/S001R01.edf").write_bytes(b"not the recording")
    done = command("fetch", "eegbci", tmp_path / "got", "--subjects", "1", "--url", url)
    assert done.returncode == 1
    assert "S001 could not be downloaded (SHA256" in done.stderr
    assert not list((tmp_path / "got").rglob("*.edf"))
