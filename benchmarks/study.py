"""The eyes recipe on a cohort of the paper's size: DIR's subjects, repeated to make 98.

    python benchmarks/study.py DIR

Every run starts from nothing but compiled kernels. The kernels' own time is that of `eegrec.rqa` on
signals in memory, on both cores at once, before and after the run.
"""

import support

import multiprocessing
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr

SUBJECTS = 98


def command(source, out, *options):
    words = [sys.executable, "-m", "eegrec", "run", "eyes", source, "-o", out, *options]
    return support.timed(subprocess.run, words, check=True, capture_output=True)[0]


def kernel_seconds(x):
    """For one channel, both kinds of state."""
    from eegrec.features.lazy import apply
    from eegrec.pipeline.recipe import load_recipe

    families, total = load_recipe("eyes")[0].features, 0
    for name in ("stft", "delay"):
        apply(families[name], x[:2], 160)
        total += support.timed(apply, families[name], x, 160)[0]
    return total / len(x)


def main(folder):
    support.print_machine("dask", "mne", "zarr")
    files = sorted(Path(folder).rglob("S*R0[12].edf"))
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
    ):
        home = Path(name)
        (home / "in").mkdir()
        for k in range(2 * SUBJECTS):
            shutil.copyfile(files[k % len(files)], home / f"in/S{k // 2:03d}R0{k % 2 + 1}.edf")
        quick = ["--set", "models.permutations=0", "--set", "models.repeats=1"]
        command(folder, home / "sample", "--until", "models", *quick)  # compiles
        x = xr.open_zarr(home / "sample/recordings.zarr").signal.values.reshape(-1, 4801)[::7]
        paces = list(pool.map(kernel_seconds, [x[::2], x[1::2]]))
        two = command(home / "in", home / "two", "--until", "features", "--workers", "2")
        paces += pool.map(kernel_seconds, [x[::2], x[1::2]])
        rest = command(home / "in", home / "two", "--workers", "2")
        one = command(home / "in", home / "one", "--until", "features", "--workers", "1")
    kernels = np.mean(paces) * SUBJECTS * 2 * 64 / 2
    rows = [
        ["The kernels' own time, over two cores", kernels, ""],
        ["Files to features, two workers", two, f"{two / kernels:.2f} × the kernels'"],
        ["Files to features, one worker", one, f"{one / two:.2f} × two workers'"],
        ["Checking the stores, models and report", rest, f"{rest / two:.2f} × the features'"],
    ]
    support.print_table(["Stage", "Seconds", "Ratio"], [[a, f"{b:.0f}", c] for a, b, c in rows])


if __name__ == "__main__":
    main(sys.argv[1])
