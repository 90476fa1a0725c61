"""The further measures beside their fastest Python peers, on real EEG and one core.

    python benchmarks/measures.py DATA    # a folder from `eegrec fetch eegbci`

It fails if a measure is over a tenth slower than its peer, or transitivity under 50 times as fast.
"""

import support

import importlib.util
import sys
import warnings
from pathlib import Path

import antropy
import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from pyriemann.estimation import Covariances
from pyriemann.geometry.base import logm
from pyunicorn.timeseries import RecurrenceNetwork
from scipy.signal import butter, hilbert, sosfiltfilt, welch
from specparam import SpectralModel

import eegrec
from eegrec.features.passband import USUAL_BANDS

SERIES, LENGTH, SFREQ = 1000, 1600, 160
SOME = 20  # series, on which a slow peer is timed


def load_nolds():
    """Its measures alone: the package's data sets fail to load on Python 3.11."""
    path = Path(importlib.util.find_spec("nolds").origin).with_name("measures.py")
    spec = importlib.util.spec_from_file_location("nolds_measures", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def seconds(function, x):
    """The best of up to five runs, within about three seconds."""
    function(x[:2])
    times = [support.timed(function, x)[0]]
    times += [support.timed(function, x)[0] for _ in range(min(4, int(3 / times[0])))]
    return min(times)


def each(function):
    return lambda x: [function(series) for series in x]


def bandpassed(x, edges):
    return sosfiltfilt(butter(4, edges, "band", fs=SFREQ, output="sos"), x)


def multiscale(x):
    coarse = (x[: len(x) // k * k].reshape(-1, k).mean(axis=1) for k in range(1, 6))
    return np.mean([antropy.sample_entropy(own, tolerance=0.2 * x.std()) for own in coarse])


def specparam(x):
    model = SpectralModel(
        peak_width_limits=(1, 8), max_n_peaks=6, min_peak_height=0.1, verbose=False
    )
    hertz, densities = welch(x, SFREQ, nperseg=2 * SFREQ)
    return [model.fit(hertz, density, [2, 40]) for density in densities]


def connectivity(x):
    epochs = np.lib.stride_tricks.sliding_window_view(x, 2 * SFREQ, 1)[:, ::SFREQ].swapaxes(0, 1)
    low, high = np.transpose(list(USUAL_BANDS.values()))
    keys = {"mode": "fourier", "sfreq": SFREQ, "fmin": low, "fmax": high - 0.5, "faverage": True}
    return spectral_connectivity_epochs(epochs, method=["coh", "plv", "wpli"], **keys)


def riemann(x):
    return [logm(Covariances().transform(bandpassed(x, edges))) for edges in USUAL_BANDS.values()]


def beside_peers(x):
    def own(measure, **keys):
        return lambda x: eegrec.complexity(x, measures=measure, sfreq=SFREQ, **keys)

    nolds, groups = load_nolds(), x.reshape(-1, 20, LENGTH)
    dfa, radii = antropy.detrended_fluctuation, nolds.logarithmic_r(0.1, 0.5, 1.03)
    alpha = {"bands": {"alpha": (8, 13)}, "envelope": True}
    fast = {
        "PermEn": lambda x: antropy.perm_entropy(x, normalize=True),
        "SpecEn": lambda x: antropy.spectral_entropy(x, SFREQ, normalize=True),
        "mobility": antropy.hjorth_params,
        "Hjorth_complexity": antropy.hjorth_params,
        "Higuchi": each(antropy.higuchi_fd),
        "LZ": each(lambda s: antropy.lziv_complexity(s > np.median(s), normalize=True)),
        "DFA": each(dfa),
        "SampEn": each(antropy.sample_entropy),
        "MSE": each(multiscale),
    }
    slow = {
        "Hurst": each(lambda s: nolds.hurst_rs(s, fit="poly")),
        "D2": each(lambda s: nolds.corr_dim(s, 5, rvals=np.multiply(radii, s.std()), fit="poly")),
        "Lyapunov": each(lambda s: nolds.lyap_r(s, 5, 1, min_tsep=20, fit="poly")),
    }
    cases = [(name, own(name), "antropy", peer, x, 1) for name, peer in fast.items()]
    cases += [(name, own(name), "nolds", peer, x, SERIES // SOME) for name, peer in slow.items()]
    cases += [
        (
            "DFA of an envelope",
            own("DFA", **alpha),
            "antropy",
            lambda x: each(dfa)(abs(hilbert(bandpassed(x, (8, 13))))),
            x,
            1,
        ),
        ("aperiodic", lambda x: eegrec.aperiodic(x, sfreq=SFREQ), "specparam", specparam, x, 1),
        (
            "coupling",
            lambda x: eegrec.coupling(x, sfreq=SFREQ),
            "mne-connectivity",
            each(connectivity),
            groups,
            1,
        ),
        (
            "covariance",
            lambda x: eegrec.covariance(x, sfreq=SFREQ),
            "pyRiemann",
            riemann,
            groups,
            1,
        ),
    ]
    for name, ours, library, theirs, data, factor in cases:
        yield (
            name,
            seconds(ours, data),
            library,
            factor * seconds(theirs, data[: len(data) // factor]),
        )


def networks(x):
    """Both build the network from the signal."""
    keys = {"states": eegrec.Delay(5, 9), "threshold": eegrec.Rate(0.04)}
    built, peer = support.timed(
        RecurrenceNetwork,
        1e6 * x,
        dim=5,
        tau=9,
        metric="euclidean",
        recurrence_rate=0.04,
        silence_level=2,
    )
    methods = {"transitivity": peer.transitivity, "clustering": peer.global_clustering}
    methods |= {"assortativity": peer.assortativity, "path_length": peer.average_path_length}
    for name, method in methods.items():
        ours = seconds(
            lambda x, name=name: eegrec.recurrence_network(x, measures=name, **keys), x[None]
        )
        yield name, ours, "pyunicorn", built + support.timed(method)[0]


def main(folder):
    support.use_one_core()
    support.print_machine(
        "antropy", "nolds", "specparam", "mne-connectivity", "pyriemann", "pyunicorn"
    )
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    files = sorted(Path(folder).rglob("*.edf"))[:16]
    x = bandpassed(np.vstack([eegrec.read(path).values[:, :4801] for path in files]), (1, 50))
    batch = np.ascontiguousarray(x[:SERIES, :LENGTH])
    found = [*networks(x[60]), *beside_peers(batch)]
    rows = [
        (name, f"{1e3 * a:,.1f}", peer, f"{1e3 * b:,.1f}", f"{b / a:.1f} ×")
        for name, a, peer, b in found
    ]
    support.print_table(["Measure", "eegrec, ms", "Peer", "ms", "Ratio"], rows)
    keys = {"states": eegrec.Delay(5, 9), "threshold": eegrec.Rate(0.04)}
    print(f"RQA of the batch: {1e3 * seconds(lambda x: eegrec.rqa(x, **keys), batch):,.0f} ms")
    missed = [
        name for name, a, _, b in found if a > (b / 50 if name == "transitivity" else 1.1 * b)
    ]
    return f"Missed its target: {', '.join(missed)}" if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
