"""Entropies, exponents, spectra and coupling, beside oracles and beside their peers on real EEG."""

import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, hilbert, sosfiltfilt, welch

import eegrec
from eegrec.features.families.complexity import FURTHER, MEASURES
from eegrec.kernels.signal import entropy
from tests import naive
from tests.features.families.test_dynamics import henon
from tests.features.test_peers import nolds  # noqa: F401
from tests.support import signals

close = np.testing.assert_allclose
ALPHA = {"alpha": (8, 13)}


@pytest.fixture(scope="module")
def eeg(data):
    x = eegrec.read(data / "eegbci/S001/S001R02.edf").sel(channel=["O1", "Oz", "Cz", "Fz"])
    return x[:, :3200].astype(float).compute()


def alpha(x):
    return sosfiltfilt(butter(4, (8, 13), "band", fs=160, output="sos"), x, -1, "even", 96)


def one(x, measure, **keys):
    return eegrec.complexity(x, measures=measure, **keys).item()


def test_entropies_and_exponents_equal_antropys(eeg):
    import antropy

    for x in (eeg.values[0], alpha(eeg.values[2]).copy()):  # one with ties, one without
        radius = 0.2 * x.std()
        coarse = (x[: len(x) // k * k].reshape(-1, k).mean(axis=1) for k in range(1, 6))
        expected = {
            "SampEn": antropy.sample_entropy(x),
            "MSE": np.mean([antropy.sample_entropy(each, tolerance=radius) for each in coarse]),
            "PermEn": antropy.perm_entropy(x, normalize=True),
            "SpecEn": antropy.spectral_entropy(x, 160, normalize=True),
            "LZ": antropy.lziv_complexity(x > np.median(x), normalize=True),
            "Higuchi": antropy.higuchi_fd(x),
            "DFA": antropy.detrended_fluctuation(x),
            **dict(zip(FURTHER[5:7], antropy.hjorth_params(x), strict=True)),
        }
        close(eegrec.complexity(x, measures=list(expected)), list(expected.values()), 1e-6)
        close(one(x, "PermEn", order=6, delay=3), antropy.perm_entropy(x, 6, 3, normalize=True))


def test_lyapunov_and_the_dfa_of_an_envelope_equal_nolds(eeg, nolds):  # noqa: F811
    x = alpha(eeg.values[0])
    expected = nolds.lyap_r(x[:900], 5, 3, min_tsep=19, trajectory_len=12, fit="poly")
    close(one(x[:900], "Lyapunov", delay=3, theiler=20, horizon=12), expected, 1e-5)
    keys = {"bands": ALPHA, "envelope": True, "boxes": ["1s", "2s", "4s"]}
    expected = nolds.dfa(abs(hilbert(x)), [160, 320, 640], overlap=False, fit_exp="poly")
    close(one(eeg[0], "DFA", **keys), expected)


def test_published_lyapunov_exponents():
    logistic = [0.3]
    for _ in range(3000):
        logistic.append(4 * logistic[-1] * (1 - logistic[-1]))
    for dim in (2, 5):
        assert one(logistic, "Lyapunov", dim=dim) == pytest.approx(math.log(2), abs=0.07)
        assert one(henon(), "Lyapunov", dim=dim) == pytest.approx(0.419, abs=0.05)
    assert abs(one(np.sin(0.17 * np.arange(3000)), "Lyapunov")) < 1e-3


@given(signals(120), st.integers(1, 3), st.integers(2, 5))
def test_kernels_equal_their_definitions(x, dim, order):
    if not np.ptp(x):
        return
    radius = 0.2 * x.std()
    close(entropy.sample_entropy(x, dim, radius), naive.sample_entropy(x, dim, radius))
    above = x > np.median(x)
    phrases = naive.phrases(1 * above) if above.mean() >= 1 / 3 else np.nan
    close(one(x, "LZ"), phrases * math.log2(120) / 120)
    patterns = naive.delay_states(x, order, dim).argsort(axis=1, kind="stable").tolist()
    expected = naive.entropy(list(map(tuple, patterns))) / math.log(math.factorial(order))
    expected = expected if np.mean(x[dim:] == x[:-dim]) <= 0.25 else np.nan
    close(entropy.permutation_entropy(x[None], order, dim), expected, atol=1e-12)


@given(st.integers(0, 99), st.integers(100, 130), st.integers(2, 12))
def test_scaling_equals_its_definitions(seed, length, most):
    x, steps = np.random.default_rng(seed).normal(size=length), np.arange(1, most + 1)
    curves = [np.mean([abs(np.diff(x[m::k])).mean() for m in range(k)]) / k**2 for k in steps]
    close(one(x, "Higuchi", kmax=most), -np.polyfit(np.log(steps), np.log(curves), 1)[0])
    first, second = np.diff(x).std() / x.std(), np.diff(x, 2).std() / np.diff(x).std()
    close([one(x, "mobility"), one(x, "Hjorth_complexity")], [first, second / first])
    walk, sizes = np.cumsum(x - x.mean()), [3, 7, 20]
    boxes = (walk[: length // k * k].reshape(-1, k).T for k in sizes)
    rests = [np.polyfit(range(len(b)), b, 1, full=True)[1].sum() / b.size for b in boxes]
    close(one(x, "DFA", boxes=sizes), np.polyfit(np.log(sizes), np.log(rests) / 2, 1)[0])


def test_rounding_and_a_few_pairs_give_no_slope():
    noise = np.random.default_rng(0).normal(size=(30, 1000))
    for unit in (1, 1e-6):
        held = unit * np.repeat(noise[0, :250], 4)
        rest = np.unique((4 * 1.2 ** np.arange(18)).astype(int))[1:].tolist()
        close(one(held, "DFA"), one(held, "DFA", boxes=rest))  # boxes of 4 hold straight lines
        assert 0.7 < one(held, "DFA") < 1
    found = eegrec.complexity(noise[:, :250], measures="D2")
    assert found.isnull().all() and (found.status == "no estimate").all()


def test_a_batch_equals_its_series_one_by_one():
    x = np.random.default_rng(0).normal(size=(2, 4, 400)).astype("f4")
    x[0, 1], x[0, 2, 9], x[1, 0, 300:], x[1, 1] = 1, np.nan, np.nan, np.nan
    keys = {
        "measures": [*MEASURES, *FURTHER],
        "dim": 2,
        "bands": {"a": (1, 40), "b": (0, 50)},
        "sfreq": 100,
    }
    found = eegrec.complexity(x, **keys)
    assert found.status.values.tolist() == [
        ["ok", "flat", "gap", "ok"],
        ["ok", "missing", "ok", "ok"],
    ]
    close(found[1, 0], eegrec.complexity(x[1, 0, :300], **keys))
    close(found[0, 3], eegrec.complexity(x[0, 3], **keys))
    lazy = xr.DataArray(x[1, 2:], dims=("channel", "time")).chunk(channel=1)
    close(
        eegrec.complexity(lazy, window=200, step=100, **keys)[1, 2],
        eegrec.complexity(x[1, 3, 200:], **keys),
    )


def test_the_aperiodic_part_equals_specparams_and_a_planted_one(eeg):
    from specparam import SpectralModel

    peer = SpectralModel(
        peak_width_limits=(1, 8), max_n_peaks=6, min_peak_height=0.1, verbose=False
    )
    peer.fit(*welch(eeg.values[0], 160, nperseg=320), [2, 40])
    peak = max(peer.get_params("periodic"), key=lambda each: each[1])
    close(eegrec.aperiodic(eeg[0]), [*peer.get_params("aperiodic")[::-1], *peak[:2]], 1e-3)
    hertz, noise = np.fft.rfftfreq(32_000, 1 / 160), np.random.default_rng(0).normal(size=32_000)
    plain = np.maximum(hertz, 0.5) ** -0.75
    shapes = [plain * 10 ** (0.4 * np.exp(-((hertz - 9.5) ** 2) / 2)), plain]
    found = eegrec.aperiodic(np.fft.irfft(np.fft.rfft(noise) * shapes), sfreq=160)
    close(found[0], [1.5, np.log10(2 / 160), 9.5, 0.8], atol=0.1)
    assert not found[1, 3] > 0.15  # chance alone makes low peaks
    assert eegrec.aperiodic(eeg[0], peak=(45, 50)).status == "no peak"


def test_coupling_equals_mne_connectivitys(eeg):
    from mne_connectivity import spectral_connectivity_epochs

    epochs = np.lib.stride_tricks.sliding_window_view(eeg.values, 320, 1)[:, ::160].swapaxes(0, 1)
    keys = {"mode": "fourier", "sfreq": 160, "fmin": 8, "fmax": 12.5, "faverage": True}
    peers = spectral_connectivity_epochs(
        epochs, method=["coh", "plv", "wpli"], verbose=False, **keys
    )
    found, lower = eegrec.coupling(eeg, bands=ALPHA)[:, :, 0].values, np.tril_indices(4, -1)
    close(found[lower].T, [each.get_data("dense")[lower][:, 0] for each in peers])
    close(found, found.swapaxes(0, 1))


def test_covariances_equal_pyriemanns_and_survive_a_reference(eeg):
    from pyriemann.estimation import Covariances
    from scipy.linalg import logm

    expected = logm(Covariances("scm").transform(alpha(eeg.values)[None, :, 32:-32])[0])
    close(eegrec.covariance(eeg, bands=ALPHA)[..., 0], expected, atol=1e-9)
    centred = eeg - eeg.mean("channel")
    rounded, exact = (eegrec.covariance(centred.astype(kind), bands=ALPHA) for kind in ("f4", "f8"))
    close(rounded, exact, atol=1e-4)


@pytest.mark.parametrize("function", [eegrec.coupling, eegrec.covariance])
def test_a_bad_channel_spoils_only_its_own_pairs(function):
    x = np.random.default_rng(0).normal(size=(3, 1000))
    x[1] = 0
    found = function(x, sfreq=100)
    assert found.status.values.tolist() == ["ok", "flat", "ok"] and found[1].isnull().all()
    close(found[::2, ::2], function(x[::2], sfreq=100))


def test_the_new_families_reach_the_models_the_report_and_predict(run, cohort, out, client):
    plot = {"states": {"kind": "delay", "dim": 2}, "threshold": {"rate": 0.1}}
    pair = {"combine": "cross", "groups": {"pair": ["Fz", "O1"]}, "max_lag": "30ms"}
    features = {
        "links": {"family": "recurrence_network", **plot},
        "lags": {"family": "recurrence_profile", **plot, **pair},
        "order": {"family": "rqa", "states": plot["states"], "metric": "order", "border": "kelo"},
        "cheap": {"family": "complexity", "measures": ["PermEn", "LZ"]},
        "slope": {"family": "aperiodic", "frequencies": [5, 35], "window": "1s"},
        "phase": {"family": "coupling", "window": "0.5s", "bands": {"a": [8, 13], "b": [13, 30]}},
        "spread": {"family": "covariance"},
    }
    models = {"features": ["+".join(features)], "classifiers": ["svm"], "permutations": 0}
    found = run(
        until="report", overrides={"features": features, "models": models, "statistics": {}}
    )
    assert found.models[0]["n_features"] == 3 * (4 + 20 + 2 + 4 + 3 * 6 + 3 * 4) + 7
    assert all(name in found.report.read_text("utf-8") for name in ("Donner", "Kraemer", "Vinck"))
    predicted = eegrec.predict(out, cohort, scheduler=client)
    assert (predicted.predicted == predicted.condition).all()
