"""10,000 simulated subjects against 1,000, from files to the report: time, memory and the dry run.

    python benchmarks/cohort.py FOLDER [SUBJECTS ...]

FOLDER needs 12 GB and two million files. The recordings stay there for the next time.
"""

import support

import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from dask.utils import parse_bytes

from eegrec.recordings.simulate import simulate_subject

RECIPE = """
title = "A large simulated cohort"
input = { pattern = "{subject}R{condition}.edf", conditions = { open = "01", closed = "02" } }
clean = { reference = "average", bandpass = [2, 45] }
segments = { length = "4s" }

[features.delay]
family = "rqa"
states = { kind = "delay", dim = 5, delay = "56.25ms" }
threshold = { rate = 0.04 }
measures = ["TT", "DET", "L", "Lentr", "LAM"]

[features.bandpower]
family = "bandpower"
"""
SLOWER, LARGEST, WRONG = 1.3, 1500, 2  # the limits: a subject's time, MB, the dry run's factor


class Measured(NamedTuple):
    seconds: float
    peak: float  # MB, of the largest process
    disk: float  # MB
    files: int
    foreseen_seconds: float
    foreseen_disk: float
    foreseen_files: int


def simulate(folder, count):
    """Two recordings of 4 to 12 s each. Of every 1,000 subjects, one has a recording of 2 hours."""
    for subject in range(1, count + 1):
        seconds = np.random.default_rng(subject).integers(4, 13, 2).tolist()
        if subject % 1000 == 500:
            seconds[subject // 1000 % 2] = 7200
        if not (folder / f"S{subject:03d}R02.edf").exists():
            simulate_subject(folder, subject, seconds)


def watched(command):
    """Its seconds, and the most resident MB that any of its processes ever had."""
    began, process, peak = time.perf_counter(), psutil.Popen(command), 0
    while process.poll() is None:
        time.sleep(0.5)
        try:
            for each in (process, *process.children(recursive=True)):
                status = Path(f"/proc/{each.pid}/status").read_text()
                peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
        except (psutil.Error, OSError):  # it has just ended
            continue
    if process.returncode:
        sys.exit(f"the run ended with {process.returncode}")
    return time.perf_counter() - began, peak * 1024 / 1e6


def foreseen(command):
    printed = subprocess.run([*command, "--dry-run"], stdout=subprocess.PIPE, text=True).stdout
    print(printed, flush=True)
    files, size, *clock = re.search(
        r"in all .*? ([\d,]+) +([\d.]+ \w+) +(\d+):(\d+):(\d+)", printed
    ).groups()
    seconds = np.array(clock, int) @ [3600, 60, 1]
    return seconds, parse_bytes(size) / 1e6, int(files.replace(",", ""))


def measure(home, count):
    simulate(source := home / f"in-{count}", count)
    shutil.rmtree(out := home / f"out-{count}", ignore_errors=True)
    command = [sys.executable, "-m", "eegrec", "run", home / "recipe.toml", source, "-o", out]
    expected, (seconds, peak) = foreseen(command), watched(command)
    blocks = [path.stat().st_blocks for path in out.rglob("*")]
    return Measured(seconds, peak, sum(blocks) * 512 / 1e6, len(blocks), *expected)


def main(home, counts):
    home.mkdir(parents=True, exist_ok=True)
    (home / "recipe.toml").write_text(RECIPE)
    measure(home, 12)  # compiles
    found = {count: measure(home, count) for count in counts}
    header = ["Subjects", "ms a subject", "s", "Largest process, MB", "Disk, MB", "Files"]
    rows = [[n, 1e3 * each.seconds / n, *each] for n, each in found.items()]
    support.print_table(
        [*header, "Dry run: s", "MB", "Files"], [[f"{x:,.0f}" for x in row] for row in rows]
    )
    errors = [
        max(a / b, b / a)
        for each in found.values()
        for a, b in [(each.seconds, each.foreseen_seconds), (each.disk, each.foreseen_disk)]
    ]
    checks = {
        "time a subject, last over first": (rows[-1][1] / rows[0][1], SLOWER),
        "largest process, MB": (max(each.peak for each in found.values()), LARGEST),
        "the dry run's worst factor": (max(errors), WRONG),
    }
    for name, (value, limit) in checks.items():
        print(f"{name}: {value:,.2f}, at most {limit:,}")
    return any(value > limit for value, limit in checks.values())


if __name__ == "__main__":
    support.print_machine("dask", "zarr")
    sys.exit(main(Path(sys.argv[1]), [*map(int, sys.argv[2:])] or [1000, 10_000]))
