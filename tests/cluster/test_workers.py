import time
from functools import partial

from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers


def touch(path, after=None):
    give_up = time.monotonic() + 60
    while after and not after.exists() and time.monotonic() < give_up:
        time.sleep(0.02)
    path.touch()


def test_work_sent_ahead_holds_up_the_run_only_until_a_worker_is_free(tmp_path):
    slow, quick, gate = (tmp_path / name for name in ("slow", "quick", "gate"))
    with start_workers(Cluster(2), Console(quiet=True)) as two:
        wait = two.begin("compiling", [partial(touch, slow, gate), partial(touch, quick)])
        assert quick.exists() and not slow.exists()
        gate.touch()
        wait()
        assert slow.exists()
