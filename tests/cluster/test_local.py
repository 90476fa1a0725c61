import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress

import dask
import psutil
import pytest
from distributed import Client, LocalCluster, Security, rpc

import eegrec
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, shares, start_workers
from eegrec.cluster.workers import Workers
from tests.support import threads

DONE = []  # by workers that are threads of this process


def noted(number):
    DONE.append(number)
    return number


def test_a_busy_port_is_no_error_and_everything_listens_on_loopback(capsys):
    with socket.socket() as taken:
        with suppress(OSError):  # already busy
            taken.bind(("127.0.0.1", 8787))
            taken.listen()
        with start_workers(Cluster(1, memory_limit="1.5GB"), Console()) as workers:
            [worker] = workers.client.scheduler_info()["workers"].values()
            assert worker["memory_limit"] == 1.5e9
            link = capsys.readouterr().err.split("Dashboard: ")[1].split()[0]
            assert link.startswith("http://127.0.0.1:")
            assert ":8787" not in link
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"Dask" in direct.open(link, timeout=60).read()
            [pid] = workers.run("pid", lambda: psutil.Process().pid, [()])
            sockets = psutil.Process().net_connections() + psutil.Process(pid).net_connections()
            assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
    assert not psutil.pid_exists(pid)


def test_nobody_without_the_runs_secrets_gives_work_or_finds_the_dashboard():
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with start_workers(Cluster(1), Console(quiet=True)) as workers:
        client, link = workers.client, workers.client.dashboard_link
        host, secret, _ = link.rsplit("/", 2)
        assert len(secret) >= 32
        for page in ("", "status", "sitemap.json", "info/main/workers.html", "metrics", "x/status"):
            with pytest.raises(urllib.error.HTTPError, match="403"):
                direct.open(f"{host}/{page}")
        info = direct.open(f"{host}/{secret}/info/main/workers.html")
        assert info.headers["Content-Security-Policy"].startswith("style-src 'self'")
        [(address, worker)] = client.scheduler_info()["workers"].items()
        with pytest.raises(urllib.error.HTTPError, match="404"):
            direct.open(f"http://127.0.0.1:{worker['services']['dashboard']}/metrics")

        async def greet(address, keys):
            options = keys.get_connection_args("client")
            async with rpc(address, connection_args=options, timeout=0.3) as server:
                return await server.identity()

        strangers = Security.temporary()
        strangers.tls_ca_file = client.security.tls_ca_file  # it trusts them, and they not it
        for server in (client.scheduler.address, address, worker["nanny"]):
            assert client.sync(greet, server, client.security)["type"]
            for protocol, keys in (("tcp", Security()), ("tls", strangers)):
                with pytest.raises(OSError):
                    client.sync(greet, server.replace("tls", protocol), keys)


def test_a_schedulers_worker_that_has_paused_for_memory_works_all_the_same():
    with dask.config.set({"distributed.worker.memory.pause": 1e-6}), threads() as client:
        [worker] = client.cluster.workers.values()
        while worker.status.name != "paused":
            time.sleep(0.05)
        with start_workers(Cluster(scheduler=client), Console(quiet=True)):
            assert client.submit(abs, -1).result(timeout=30) == 1
        assert worker.memory_manager.memory_pause_fraction == 1e-6


def test_a_script_needs_no_main_guard(recipe, cohort, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import eegrec\nprint('once')\n"
        "eegrec.run('recipe.toml', 'cohort', 'out', until='recordings', workers=1, quiet=True)\n"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "once\n", "")


def test_too_many_workers_are_refused(recipe, cohort, out):
    with pytest.raises(eegrec.InputError, match="100,000 workers are over this machine's limit"):
        eegrec.run(recipe, cohort, out, workers=100_000)


def test_a_terminal_gets_a_bar_with_the_time_remaining(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert list(Console().track(iter("abc"), 3, "[b]name")) == ["a", "b", "c"]
    shown = capsys.readouterr().err
    assert all(part in shown for part in ("[b]name", "━", "3/3", "remaining"))


def test_a_job_that_kills_its_worker_is_singled_out():
    def fragile(number):
        import os

        return number or os._exit(1)

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        start_workers(Cluster(1), Console(quiet=True)) as workers,
    ):
        assert workers.run("job", fragile, [(1,), (0,), (2,)], if_fatal="fatal") == [1, "fatal", 2]
        with pytest.raises(OSError, match="workers kept dying during job"):
            workers.run("job", fragile, [(0,)])


def test_a_worker_that_is_slow_to_come_back_is_not_given_up():
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1ms"}),
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        start_workers(Cluster(1), Console(quiet=True)) as workers,
    ):
        assert workers.run("job", os._exit, [(1,)], if_fatal="fatal") == ["fatal"]
        assert workers.client.submit(abs, -1).result(timeout=30) == 1


def test_kept_results_are_not_computed_again(client, tmp_path):
    workers = Workers(client, Console(quiet=True)).noting(tmp_path)
    assert workers.run("job", abs, [(-1,), (-2,)], kept="ab") == [1, 2]
    assert workers.run("job", abs, [(None,), (-3,)], kept="bc") == [2, 3]
    assert workers.run("job", abs, [(-k,) for k in range(7)], nested=True) == list(range(7))


@pytest.mark.parametrize(
    ("count", "limit", "expected"),
    [(None, None, (8, 2)), (2, None, (2, 8)), (None, "4GB", (4, 4)), (None, "20GB", (1, 20))],
)
def test_workers_are_fitted_to_a_laptops_memory(count, limit, expected):
    found, size = shares(count, limit, cores=16, memory=16 * 10**9)
    assert (found, size / 10**9) == expected


def test_an_adaptive_cluster_starts_and_a_lost_worker_repeats_no_finished_job(monkeypatch):
    monkeypatch.setattr("eegrec.cluster.workers._BATCH", 3)
    monkeypatch.setattr("eegrec.cluster.workers._WINDOW", 9)
    local = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    local |= {"protocol": "tcp", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, **local) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="50ms")

        class Losing(Console):
            def track(self, items, total, name):
                for place, item in enumerate(items):
                    seen.append(item[0])
                    if place == 19:
                        DONE.clear()
                        cluster.sync(cluster.scale_down, list(cluster.workers))
                    yield item

        seen, client = [], Client(cluster, set_as_default=False)
        with client, start_workers(Cluster(scheduler=client), Losing(quiet=True)) as workers:
            assert workers.run("job", noted, [(k,) for k in range(40)]) == list(range(40))
    assert set(seen[-10:]) <= set(DONE) and not set(seen[:20]) & set(DONE)
