"""Time eegrec beside pyunicorn and AccRQA on one core, on real channels, and compare the values.

    python benchmarks/rqa_peers.py DIR      # DIR as filled by `eegrec fetch eegbci`

Each round times the peers on one channel and eegrec on all of them, so that both meet the same
load on a shared machine. The exit code is 1 if any value disagrees.
"""

import os

for _name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_name}_NUM_THREADS"] = "1"

import argparse
import platform
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import accrqa
import numpy as np
import xarray as xr
from pyunicorn.timeseries import RecurrencePlot
from scipy.signal import get_window

import eegrec

MEASURES = ["DET", "L", "Lentr", "LAM", "TT"]
CHANNELS = ["O1", "Fp1", "Cz", "T7", "Pz", "F4"]
RATE = 0.04
STATES = {
    "delay": eegrec.Delay(dim=5, delay=9),
    "STFT": eegrec.Stft(window=240, n_fft=512, taper="hann", center=True),
}


def study_channels(folder: Path, count: int) -> np.ndarray:
    """One channel from each of `count` subjects, cleaned and scaled as in the eyes recipe."""
    with tempfile.TemporaryDirectory() as out:
        eegrec.run("eyes", folder, out, until="recordings", quiet=True)
        signal = xr.open_zarr(f"{out}/recordings.zarr").signal
        picks = [
            signal[k % len(signal), k % 2].sel(channel=CHANNELS[k % len(CHANNELS)])
            for k in range(count)
        ]
        x = np.array(picks, np.float64)
    return 2 * (x - x.min(axis=1, keepdims=True)) / np.ptp(x, axis=1, keepdims=True) - 1


def with_eegrec(x: np.ndarray, kind: str, threshold: Any) -> np.ndarray:
    return eegrec.rqa(x, states=STATES[kind], threshold=threshold, measures=MEASURES).values


def spectra(x: np.ndarray) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(x, 120, "reflect"), 240)
    return np.abs(np.fft.rfft(windows * get_window("hann", 240), 512))


def with_pyunicorn(x: np.ndarray, **embedding: int) -> np.ndarray:
    plot = RecurrencePlot(x, metric="euclidean", recurrence_rate=RATE, silence_level=2, **embedding)
    diagonal = plot.determinism(), plot.average_diaglength(), plot.diag_entropy()
    return np.array([*diagonal, plot.laminarity(), plot.trapping_time()])


def with_accrqa(x: np.ndarray, radius: float) -> np.ndarray:
    # Scalar arguments give NaN, and the default platform is a GPU.
    settings = [np.array([value], np.intc) for value in (9, 5, 2)]
    arguments = x, *settings, np.array([radius], x.dtype), accrqa.accrqaDistance("euclidean")
    options = {"comp_platform": accrqa.accrqaCompPlatform("cpu"), "tidy_data": False}
    det, length, _, entropy, rate = accrqa.DET(*arguments, **options).ravel().tolist()
    lam, trapping = accrqa.LAM(*arguments, **options).ravel().tolist()[:2]
    # AccRQA counts the main diagonal as a line of N cells: take it out of DET and L.
    n = len(x) - 4 * 9
    cells = rate * n * n
    on_lines = det * cells
    lines = on_lines / length
    return np.array(
        [(on_lines - n) / (cells - n), (on_lines - n) / (lines - 1), entropy, lam, trapping]
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--channels", type=int, default=12)
    arguments = parser.parse_args()
    channels = study_channels(arguments.folder, arguments.channels)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    rate = eegrec.Rate(RATE)
    radii = eegrec.rqa(channels, states=STATES["delay"], threshold=rate, measures=["radius"])
    with_eegrec(channels[0], "STFT", rate)  # compile, or load the compiled kernels
    with_eegrec(channels[0], "delay", eegrec.Radius(0.3))
    seconds: dict[str, list[float]] = defaultdict(list)
    errors: dict[str, list[float]] = defaultdict(list)

    def timed(name: str, count: int, function: Callable[..., Any], *args: Any, **kw: Any) -> Any:
        began = time.perf_counter()
        values = function(*args, **kw)
        seconds[name].append((time.perf_counter() - began) / count)
        return values

    for index, (x, radius) in enumerate(zip(channels, radii.values[:, 0].tolist(), strict=True)):
        ours = {
            kind: timed(kind, len(channels), with_eegrec, channels, kind, rate)[index]
            for kind in STATES
        }
        theirs = {
            "pyunicorn delay": timed("pyunicorn delay", 1, with_pyunicorn, x, dim=5, tau=9),
            "pyunicorn STFT": timed("pyunicorn STFT", 1, with_pyunicorn, spectra(x)),
            "AccRQA delay": timed("AccRQA delay", 1, with_accrqa, x, radius),
        }
        timed("AccRQA float32", 1, with_accrqa, x.astype(np.float32), radius)
        timed("radius", 1, with_eegrec, x, "delay", eegrec.Radius(radius))
        for name, values in theirs.items():
            errors[name].append(float(np.abs(values / ours[name.split()[1]] - 1).max()))

    ms = {name: 1e3 * float(np.mean(times)) for name, times in seconds.items()}
    ms["AccRQA delay"] = min(ms["AccRQA delay"], ms["AccRQA float32"])
    print(
        ", ".join(f"{name} {version(name)}" for name in ("eegrec", "pyunicorn", "accrqa", "numba"))
    )
    print(f"{processor()}; one core; {len(channels)} channels of {channels.shape[1]} samples\n")
    print("| States | Threshold | Peer | Peer, ms | eegrec, ms | Ratio | Largest difference |")
    print("|---|---|---|--:|--:|--:|--:|")
    for peer, own in (
        ("pyunicorn delay", "delay"),
        ("pyunicorn STFT", "STFT"),
        ("AccRQA delay", "delay"),
        ("AccRQA delay", "radius"),
    ):
        package, kind = peer.split()
        threshold = "given radius" if own == "radius" else "exact 4 % rate"
        print(
            f"| {kind} | {threshold} | {package} | {ms[peer]:,.0f} | {ms[own]:.1f} "
            f"| {ms[peer] / ms[own]:.0f} × | {np.max(errors[peer]):.0e} |"
        )
    return 0 if np.max(list(errors.values())) < 1e-3 else 1


def processor() -> str:
    from llvmlite.binding import get_host_cpu_name

    return f"{platform.machine()} {get_host_cpu_name()}"


if __name__ == "__main__":
    sys.exit(main())
