"""The recurrence spectrum on real EEG: its speed, its memory, and its alpha peak beside Welch's.

    python benchmarks/spectrum.py DIR      # DIR as filled by `eegrec fetch eegbci`

The exit code is 1 if its values differ from those of the NumPy version.
"""

import support

import sys
import tempfile
import tracemalloc
from collections import defaultdict

import dask.array as da
import numpy as np
import xarray as xr
from mne.time_frequency import tfr_array_morlet
from scipy.signal import welch

import eegrec

DIM, DELAY, FRACTION, SFREQ = 3, 4, 0.7, 160
OPTIONS = {
    "states": eegrec.Delay(DIM, DELAY),
    "threshold": eegrec.StdFraction(FRACTION),
    "sfreq": SFREQ,
}
PERIODS = 4, 80  # 40 to 2 Hz
OCCIPITAL, ALPHA = ["O1", "Oz", "O2"], (7, 14)


def with_eegrec(x, window):
    return eegrec.recurrence_spectrum(x, window=window, periods=PERIODS, **OPTIONS)


def with_matrices(x, window):
    """The same spectrum from each window's distance matrix, with no loop over states."""
    n, spectra = window - (DIM - 1) * DELAY, []
    later = np.triu(np.ones((n, n), bool), 1)
    for samples in np.lib.stride_tricks.sliding_window_view(x, window)[:: window // 2]:
        states = np.array([samples[k * DELAY :][:n] for k in range(DIM)])
        distances = np.abs(states[:, :, None] - states[:, None, :]).max(axis=0)
        entries = near = distances < FRACTION * samples.std()
        entries[:, 1:] &= ~near[:, :-1]
        start = n - 1 - (entries & ~later)[:, ::-1].argmax(axis=1)
        period = (entries & later).argmax(axis=1) - start
        kept = (start > 0) & (PERIODS[0] <= period) & (period <= PERIODS[1])
        edges = np.column_stack([start, start + period + 1])[kept].ravel()
        high, low = (
            extreme.reduceat(np.pad(states, ((0, 0), (0, 1))), edges, axis=1)[:, ::2]
            for extreme in (np.maximum, np.minimum)
        )
        sums = np.bincount(period[kept], (high - low).max(axis=0) / 2, PERIODS[1] + 1)
        spectra.append(sums[: PERIODS[0] - 1 : -1] / max(kept.sum(), 1))
    return np.array(spectra)


def with_morlet(x):
    hertz = np.arange(2, 41.0)
    return tfr_array_morlet(x[None], SFREQ, hertz, 7, output="power", verbose="error")


def speed(channels):
    rows, agree = [], True
    for window in (160, 320, 600):
        seconds = defaultdict(list)
        with_eegrec(channels[0], window)
        for index, x in enumerate(channels[:12]):
            took, ours = support.timed(with_eegrec, channels, window)
            seconds["eegrec"].append(took / len(channels))
            took, theirs = support.timed(with_matrices, x, window)
            seconds["numpy"].append(took)
            seconds["morlet"].append(support.timed(with_morlet, channels[:8])[0] / 8)
            agree &= np.allclose(ours[index], theirs, rtol=1e-9, atol=0)
        own, numpy, morlet = (1e3 * np.median(times) for times in seconds.values())
        rows.append([window, f"{own:.2f}", f"{numpy:.0f}", f"{numpy / own:.0f} ×", f"{morlet:.1f}"])
    header = ["Window, samples", "eegrec, ms", "NumPy matrices, ms", "Ratio", "Morlet, ms"]
    support.print_table(header, rows)
    return agree


def growth(channels):
    """The mean spectrum of a lazy recording, made of the same chunk again and again."""
    chunk, rows = channels.ravel()[:576_000], []
    for hours in (1, 4, 16):
        lazy = da.concatenate([da.from_array(chunk, -1)] * hours)
        took = min(support.timed(mean_spectrum, lazy)[0] for _ in range(3))
        tracemalloc.start()
        mean_spectrum(lazy)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([hours, f"{1e3 * took / hours:.0f}", f"{peak / 1e6:.0f}"])
    support.print_table(["Hours of one channel", "ms an hour", "Peak memory, MB"], rows)


def mean_spectrum(lazy):
    return with_eegrec(lazy, 600).mean("time").data.compute(scheduler="sync")


def alpha_peaks(closed):
    rows = []
    for x in closed.sel(channel=OCCIPITAL):
        hertz, power = welch(x.values, SFREQ, nperseg=2 * SFREQ)
        inside = (ALPHA[0] <= hertz) & (hertz <= ALPHA[1])
        theirs = hertz[inside][power.mean(axis=0)[inside].argmax()]
        spectrum = eegrec.recurrence_spectrum(x, window="2s", frequencies=ALPHA, **OPTIONS)
        ours = float(spectrum.mean(["channel", "time"]).idxmax())
        rows.append([x.subject.item(), theirs, round(ours, 2)])
    support.print_table(["Subject", "Welch, Hz", "Recurrence, Hz"], rows)
    theirs, ours = np.array([row[1:] for row in rows]).T
    apart = np.abs(ours - theirs)
    print(
        f"Of {len(rows)}, {(apart <= 0.5).sum()} lie within 0.5 Hz and {(apart <= 1).sum()} within "
        f"1 Hz; median difference {np.median(apart):.2f} Hz, mean of recurrence − Welch "
        f"{np.mean(ours - theirs):+.2f} Hz, largest {apart.max():.2f} Hz"
    )


def main(folder):
    support.print_machine("numpy", "mne")
    with tempfile.TemporaryDirectory() as out:
        eegrec.run(
            "eyes",
            folder,
            out,
            until="recordings",
            overrides={"clean.crop": ["0s", "59s"]},
            quiet=True,
        )
        signal = xr.open_zarr(f"{out}/recordings.zarr").signal.astype(float).load()
    support.use_one_core()
    channels = signal.values.reshape(-1, signal.sizes["time"])[::19]
    agree = speed(channels)
    growth(channels)
    alpha_peaks(signal.sel(condition="eyes_closed"))
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
