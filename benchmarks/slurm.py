"""The SLURM example of docs/scale.md on a simulated cohort, with a job cancelled half-way.

    benchmarks/slurm.sh python benchmarks/slurm.py

It fails unless the values are those of a local run, and no finished task ran twice.
"""

import json
import os
import re
import subprocess
import sys
import threading
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import dask
import xarray as xr
from distributed import SchedulerPlugin

import eegrec
from eegrec.recordings.simulate import simulate_cohort

SUBJECTS = 16
FINISHED = Counter()


class Counting(SchedulerPlugin):
    def transition(self, key, start, finish, *args, **keys):
        FINISHED[key] += (start, finish) == ("processing", "memory")


def cancel_half_way(out, cancelled):
    while len(list(out.glob("features/stft.zarr/features/marks/*"))) < SUBJECTS:
        time.sleep(0.05)
    running = subprocess.check_output(["squeue", "-h", "-t", "running", "-o", "%i"], text=True)
    subprocess.run(["scancel", job := min(running.split(), key=int)], check=True)
    cancelled.append(job)


def main(home):
    page = (Path(__file__).parents[1] / "docs/scale.md").read_text()
    example = re.search(r"```py\n(from dask_jobqueue.*?)```", page, re.DOTALL)[1]
    simulate_cohort(home / "data", SUBJECTS, 30)
    os.chdir(home)  # for the jobs' logs
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "plugins": [Counting()]}
    flags = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    cancelled = []
    threading.Thread(target=cancel_half_way, args=(home / "out", cancelled), daemon=True).start()
    with dask.config.set(
        {"jobqueue.slurm.scheduler-options": local, "jobqueue.slurm.worker-extra-args": flags}
    ):
        exec(example.replace("/shared", str(home)), {})
    calm = eegrec.run("eyes", home / "data", home / "local", until="models", quiet=True)
    for store in (home / "local").glob("**/*.zarr"):
        other = home / "out" / store.relative_to(home / "local")
        xr.testing.assert_identical(xr.open_zarr(store), xr.open_zarr(other))
    assert json.loads((home / "out/results.json").read_text())["models"] == calm.models
    twice = [key for key, count in FINISHED.items() if count > 1 and isinstance(key, tuple)]
    print(
        f"Job {cancelled[0]} was cancelled. Of {len(FINISHED)} tasks, {len(twice)} finished twice."
    )
    return f"Repeated: {twice}" if twice else 0


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
