"""Other packages' RQA, each as a function that gives DET, L, Lentr, LAM and TT."""

import support

import tempfile

import numpy as np
import xarray as xr
from scipy.signal import get_window

import eegrec

MEASURES = ["DET", "L", "Lentr", "LAM", "TT"]
DIM, DELAY = 5, 9
CHANNELS = ["O1", "Fp1", "Cz", "T7", "Pz", "F4"]


def study_signals(folder):
    """Cleaned as in the eyes recipe."""
    with tempfile.TemporaryDirectory() as out:
        eegrec.run("eyes", folder, out, until="recordings", quiet=True)
        signal = xr.open_zarr(f"{out}/recordings.zarr").signal.astype(float).load()
    support.use_one_core()
    return signal


def picked(signal, count):
    """One channel from each of `count` subjects, scaled to [−1, 1]."""
    x = np.array(
        [signal[k % len(signal), k % 2].sel(channel=CHANNELS[k % 6]) for k in range(count)]
    )
    return 2 * (x - x.min(axis=1, keepdims=True)) / np.ptp(x, axis=1, keepdims=True) - 1


def stft(hop=1):
    return eegrec.Stft(window=240, n_fft=512, hop=hop, center=True)


def spectra(x, hop=1):
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(x, 120, "reflect"), 240)[::hop]
    return np.abs(np.fft.rfft(windows * get_window("hann", 240), 512))


def with_pyunicorn(x, rate, metric="euclidean", radius=None):
    """Of a signal's delay states, or of ready-made states."""
    from pyunicorn.timeseries import RecurrencePlot

    options = {"dim": DIM, "tau": DELAY} if x.ndim == 1 else {}
    metric = {"maximum": "supremum"}.get(metric, metric)
    options |= {"threshold": radius} if radius else {"recurrence_rate": rate}
    plot = RecurrencePlot(x, metric=metric, silence_level=2, **options)
    diagonal = plot.determinism(), plot.average_diaglength(), plot.diag_entropy()
    return np.array([*diagonal, plot.laminarity(), plot.trapping_time()])


def with_accrqa(x, radius, metric="euclidean"):
    import accrqa

    # Scalar arguments give NaN, and the default platform is a GPU.
    settings = [np.array([value], np.intc) for value in (DELAY, DIM, 2)]
    distance = accrqa.accrqaDistance({"maximum": "maximal"}.get(metric, metric))
    arguments = x, *settings, np.array([radius], x.dtype), distance
    options = {"comp_platform": accrqa.accrqaCompPlatform("cpu"), "tidy_data": False}
    det, length, _, entropy, rate = accrqa.DET(*arguments, **options).ravel().tolist()
    lam, trapping = accrqa.LAM(*arguments, **options).ravel().tolist()[:2]
    # AccRQA counts the main diagonal as a line of N cells: take it out of DET and L.
    n = len(x) - (DIM - 1) * DELAY
    cells = rate * n * n
    on_lines = det * cells
    lines = np.float64(on_lines / length)
    return np.array(
        [(on_lines - n) / (cells - n), (on_lines - n) / (lines - 1), entropy, lam, trapping]
    )


def with_pyrqa(x, radius, metric="euclidean"):
    from pyrqa import metric as metrics
    from pyrqa.computation import RQAComputation
    from pyrqa.neighbourhood import FixedRadius
    from pyrqa.settings import Settings
    from pyrqa.time_series import EmbeddedSeries, TimeSeries

    series = (
        TimeSeries(x, embedding_dimension=DIM, time_delay=DELAY)
        if x.ndim == 1
        else EmbeddedSeries(x)
    )
    name = {"manhattan": "Taxicab"}.get(metric, metric.title())
    settings = Settings(
        series,
        neighbourhood=FixedRadius(radius),
        similarity_measure=getattr(metrics, f"{name}Metric"),
    )
    found = RQAComputation.create(settings, verbose=False).run()
    diagonal = found.determinism, found.average_diagonal_line, found.entropy_diagonal_lines
    return np.array([*diagonal, found.laminarity, found.trapping_time])


def with_neurokit(x, radius):
    import neurokit2

    found = neurokit2.complexity_rqa(x, dimension=DIM, delay=DELAY, tolerance=radius)[0]
    return found[["Determinism", "L", "LEn", "Laminarity", "TrappingTime"]].to_numpy(float)[0]
