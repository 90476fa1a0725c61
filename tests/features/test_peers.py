"""Values beside those of pyunicorn and nolds."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

import eegrec
from eegrec import Delay, Neighbours, Radius, Rate, StdFraction, Stft
from eegrec.kernels.signal.complexity import correlation_sums
from tests import naive

# pyunicorn rounds states to float32, so these are exact in it.
X, Y = np.random.default_rng(1).normal(size=(2, 700)).cumsum(axis=1).astype("f4").astype(float)
METRICS = {"euclidean": "euclidean", "maximum": "supremum", "manhattan": "manhattan"}


@pytest.fixture
def unicorn():
    return pytest.importorskip("pyunicorn.timeseries", reason="pyunicorn is not installed")


@pytest.fixture(scope="module")
def nolds():
    """Its measures alone: the package's data sets fail to load on Python 3.11."""
    path = Path(importlib.util.find_spec("nolds").origin).with_name("measures.py")
    spec = importlib.util.spec_from_file_location("nolds_measures", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def vertical(plot, shortest=2, white=1):
    return {
        "RR": plot.recurrence_rate(),
        "LAM": plot.laminarity(shortest),
        "TT": plot.trapping_time(shortest),
        "Vmax": plot.max_vertlength(),
        "Ventr": plot.vert_entropy(shortest),
        "W": plot.average_white_vertlength(white),
        "Wmax": plot.max_white_vertlength(),
        "Wentr": plot.white_vert_entropy(white),
    }


def diagonal(plot, shortest=2):
    return {
        "DET": plot.determinism(shortest),
        "L": plot.average_diaglength(shortest),
        "Lmax": plot.max_diaglength(),
        "Lentr": plot.diag_entropy(shortest),
    }


def assert_agree(result, expected):
    found = result.sel(measure=list(expected)).to_series().to_dict()
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    ("threshold", "theirs"),
    [
        (Rate(0.04), {"recurrence_rate": 0.04}),
        (Radius(5), {"threshold": 5}),
        (StdFraction(0.5), {"threshold_std": 0.5}),
        (Neighbours(33), {"local_recurrence_rate": 0.05}),  # of 664 states
    ],
)
def test_delay_states(unicorn, metric, threshold, theirs):
    plot = unicorn.RecurrencePlot(X, METRICS[metric], dim=5, tau=9, silence_level=2, **theirs)
    options = {"states": Delay(5, 9), "threshold": threshold, "metric": metric}
    np.testing.assert_array_equal(eegrec.recurrence_matrix(X, **options), plot.recurrence_matrix())
    result = eegrec.rqa(X, min_diagonal=3, min_vertical=4, min_white=5, **options)
    assert_agree(result, vertical(plot, 4, 5))
    if not isinstance(threshold, Neighbours):  # pyunicorn counts one triangle twice
        assert_agree(result, diagonal(plot, 3))
        lines = eegrec.line_histograms(X, **options)
        expected = plot.diagline_dist(), plot.vertline_dist(), plot.white_vertline_dist()
        np.testing.assert_array_equal(lines, expected)


def test_stft_states(unicorn):
    spectra = naive.stft_states(X, 120, 256, 1, False)
    plot = unicorn.RecurrencePlot(spectra, "euclidean", recurrence_rate=0.04, silence_level=2)
    result = eegrec.rqa(X, states=Stft(120, n_fft=256), threshold=Rate(0.04))
    assert_agree(result, vertical(plot) | diagonal(plot))


def test_cross_and_joint(unicorn):
    options = {"states": Delay(3, 4), "threshold": Rate(0.1), "metric": "maximum"}
    cross = unicorn.CrossRecurrencePlot(
        X, Y[:500], dim=3, tau=4, recurrence_rate=0.1, silence_level=2
    )
    np.testing.assert_array_equal(
        eegrec.recurrence_matrix(X, Y[:500], **options), cross.recurrence_matrix()
    )
    assert_agree(eegrec.cross_rqa(X, Y[:500], **options), {"RR": cross.recurrence_rate()})
    joint = unicorn.JointRecurrencePlot(
        X, Y, dim=(3, 3), tau=(4, 4), recurrence_rate=(0.1, 0.1), silence_level=2
    )
    assert_agree(eegrec.joint_rqa(X, Y, **options), vertical(joint) | diagonal(joint))


@pytest.mark.parametrize("signal", [X, np.diff(X), np.round(20 * Y)])
def test_complexity(nolds, signal):
    expected = {
        "SampEn": nolds.sampen(signal, 2, 0.2 * signal.std()),
        "DFA": nolds.dfa(signal, overlap=False, fit_exp="poly"),
        "Hurst": nolds.hurst_rs(signal, fit="poly"),
    }
    assert_agree(eegrec.complexity(signal), expected)


def test_correlation_dimension(nolds):
    radii = 0.1 * X.std() * 1.03 ** np.arange(55)
    logs = nolds.corr_dim(X, 3, 2, radii, fit="poly", debug_data=True)[1]
    states = naive.delay_states(X, 3, 2)
    sums = np.exp(logs[1]) - 1 / (len(states) - 1)  # nolds pairs each state with itself too
    np.testing.assert_allclose(correlation_sums(states, radii, 1), sums)
    result = eegrec.complexity(X, dim=3, delay=2, theiler=1)
    assert_agree(result, {"D2": np.polyfit(logs[0], np.log(sums), 1)[0]})
