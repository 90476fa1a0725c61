"""Networks, borders, microstates, patterns, profiles and masks, beside oracles and pyunicorn."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, lfilter, sosfiltfilt

import eegrec
from eegrec import Delay, Neighbours, Radius, Rate, Stft
from eegrec.features.families.network import MEASURES as NETWORK
from eegrec.kernels.signal.surrogates import Twins
from tests import naive

close = np.testing.assert_allclose
sizes, seeds = st.integers(2, 140), st.integers(0, 999)
USUAL = {"states": Delay(3, 2), "threshold": Rate(0.1)}


def walk(seed, *shape):
    return lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(size=shape))


def blobs(seed, rows, columns):
    """A matrix with lines, at a density that the seed decides."""
    return abs(walk(seed, rows)[:, None] - walk(seed + 1, columns)) < 0.1 * 2 ** (seed % 7)


def as_dict(found):
    return dict(zip(found.measure.values.tolist(), found.values.tolist(), strict=True))


@pytest.fixture
def eeg(data):
    """Exact in the float32 to which pyunicorn rounds."""
    x = eegrec.read(data / "eegbci/S001/S001R02.edf").sel(channel=["O1", "O2"]).values[:, :900]
    return sosfiltfilt(butter(2, 40, fs=160, output="sos"), 1e6 * x).astype("f4").astype(float)


@given(seeds, sizes, st.integers(0, 70))
def test_networks_equal_the_oracle(seed, size, theiler):
    matrix = blobs(seed, size, size)
    found = eegrec.matrix_rqa(matrix, measures=NETWORK, theiler=theiler)
    assert as_dict(found) == pytest.approx(naive.network(matrix, theiler), nan_ok=True, abs=1e-9)


@pytest.mark.parametrize("rule", [Rate(0.1), Neighbours(5)])
def test_the_network_of_a_signal_is_that_of_its_matrix(rule):
    x, keys = walk(0, 200), USUAL | {"threshold": rule}
    expected = naive.network(eegrec.recurrence_matrix(x, **keys).values)
    assert as_dict(eegrec.recurrence_network(x, **keys)) == pytest.approx(expected)


def test_networks_and_twins_equal_pyunicorns_on_real_eeg(eeg):
    unicorn = pytest.importorskip("pyunicorn.timeseries")
    keys = {"dim": 3, "tau": 4, "metric": "euclidean", "silence_level": 2}
    peer = unicorn.RecurrenceNetwork(eeg[0], threshold=40, **keys)
    found = eegrec.recurrence_network(eeg[0], states=Delay(3, 4), threshold=Radius(40))
    close(
        found,
        [
            peer.transitivity(),
            peer.global_clustering(),
            peer.assortativity(),
            peer.average_path_length(),
        ],
    )
    peer = unicorn.Surrogates(eeg[:1].copy(), silence_level=2)
    peer.embedding = eeg[:1, :, None].copy()
    twins = Twins.of(eegrec.recurrence_matrix(eeg[0], states=Delay(1), threshold=Radius(20)).values)
    for state, expected in enumerate(peer.twins(20, min_dist=7)[0]):
        own = twins.members[twins.first[state] :][: twins.sizes[state]]
        assert {k for k in own.tolist() if abs(k - state) > 7} == set(expected)
    assert twins.sizes.max() > 1


@given(seeds, sizes, sizes, st.integers(0, 3), st.sampled_from(["kelo", "dibo", "censi"]))
def test_own_matrices_borders_and_microstates_equal_the_oracle(
    seed, rows, columns, theiler, border
):
    matrix, size = blobs(seed, rows, columns), 2 + seed % 3
    expected = naive.measures(matrix, theiler=theiler)
    assert as_dict(eegrec.matrix_rqa(matrix, theiler=theiler)) == pytest.approx(
        expected, nan_ok=True
    )
    keys = {"theiler": theiler, "border": border, "microstate": size}
    found = eegrec.matrix_rqa(matrix, measures=["DET", "Lmax", "Lentr", "Mentr"], **keys)
    lines = naive.corrected_diagonals(matrix, theiler, border)
    long = [length for length in lines if length > 1]
    expected = naive.ratio(sum(long), sum(lines)), max(lines, default=0), naive.entropy(long)
    close(found, [*expected, naive.microstate_entropy(matrix, size)], atol=1e-12)


def test_a_border_correction_gives_a_cycle_no_entropy():
    keys = {"states": Delay(2, 5), "threshold": Radius(0.1), "measures": "Lentr"}
    sine = np.sin(2 * np.pi * np.arange(400) / 20)
    assert eegrec.rqa(sine, **keys) > 2.5
    assert [eegrec.rqa(sine, border=name, **keys).item() for name in ("kelo", "censi")] == [0, 0]
    counts = eegrec.line_histograms(walk(0, 90), border="kelo", **USUAL).sel(line="diagonal")
    lines = naive.corrected_diagonals(
        eegrec.recurrence_matrix(walk(0, 90), **USUAL).values, 1, "kelo"
    )
    assert np.repeat(counts.length.values, counts.values.astype(int)).tolist() == sorted(lines)


def test_order_patterns_recur_where_ranks_are_equal():
    x, keys = walk(0, 500).round(), {"states": Delay(4, 3), "metric": "order"}
    ranks = naive.delay_states(x, 4, 3).argsort(axis=1, kind="stable")
    expected = (ranks[:, None] == ranks).all(axis=2)
    assert np.array_equal(eegrec.recurrence_matrix(x, **keys), expected)
    assert np.array_equal(eegrec.recurrence_matrix(np.exp(x), **keys), expected)
    noise = np.random.default_rng(0).normal(size=3000)
    close(eegrec.rqa(noise, measures="RR", **keys), 1 / 24, rtol=0.02)


@given(seeds, st.integers(10, 90), st.integers(10, 90))
def test_sides_profiles_and_distances_equal_the_oracle(seed, first, second):
    x, y = walk(seed, 2, first), walk(seed + 1, 2, second)
    states = [
        np.hstack([naive.delay_states(e, 2, d) for e in side]) for side, d in ((x, 3), (y, 1))
    ]
    apart = naive.distances(*states)
    keys = {"states": Delay(2, 3), "other_delay": 1, "combine": "multichannel-cross"}
    found = eegrec.distance_matrix(x, y, **keys)
    assert np.array_equal(found.dropna("i", how="all").dropna("j"), apart)
    profile = eegrec.recurrence_profile(x, y, threshold=Radius(5), max_lag=12, **keys)
    diagonals = ((apart < 5).diagonal(lag) for lag in range(-12, 13))
    close(profile, [naive.ratio(each.sum(), len(each)) for each in diagonals])
    found = eegrec.multichannel_rqa(x, y, states=Delay(2, 3), other_delay=1, threshold=Radius(5))
    assert as_dict(found[1:]) == pytest.approx(naive.measures(apart < 5, theiler=0), nan_ok=True)


def test_distances_and_profiles_equal_pyunicorns_on_real_eeg(eeg):
    unicorn = pytest.importorskip("pyunicorn.timeseries")
    peer = unicorn.CrossRecurrencePlot(
        *eeg, dim=3, tau=4, metric="euclidean", threshold=40, silence_level=2
    )
    close(eegrec.distance_matrix(*eeg, states=Delay(3, 4)), peer.distance_matrix("euclidean"), 1e-6)
    profile = eegrec.recurrence_profile(*eeg, states=Delay(3, 4), threshold=Radius(40), max_lag=30)
    close(profile, [peer.recurrence_matrix().diagonal(lag).mean() for lag in range(-30, 31)])


@given(seeds, st.integers(0, 3), st.sampled_from([Delay(2, 3), Stft(4, hop=2, center=True)]))
def test_masked_states_are_in_no_line_and_no_rate(seed, theiler, kind):
    x = walk(seed, 150)
    x[np.random.default_rng(seed).integers(1, 149, 4)] = x[60:70] = np.nan
    states = (
        naive.delay_states(x, 2, 3) if kind.kind == "delay" else naive.stft_states(x, 4, 4, 2, True)
    )
    known, apart = ~np.isnan(states).any(axis=1), naive.distances(states)
    matrix, both = apart < 2, np.outer(known, known)
    keys = {"states": kind, "missing": "mask"}
    found = as_dict(eegrec.rqa(x, threshold=Radius(2), theiler_vertical=theiler, **keys))
    expected = naive.measures(matrix, theiler_vertical=theiler)
    lags = abs(np.subtract.outer(*[range(len(known))] * 2))
    white = naive.runs(~matrix & both & (lags >= theiler), True)
    expected |= {
        "RR": matrix[both & (lags >= theiler)].mean(),
        "W": np.mean(white),
        "Wmax": max(white),
    }
    for name in ("RR", "DET", "L", "Lentr", "LAM", "TT", "W", "Wmax"):
        close(found[name], expected[name], err_msg=name)
    radius = eegrec.rqa(x, threshold=Rate(0.1), measures="radius", **keys)
    close(radius, naive.radius_at_rate(apart[both], 0.1))


def test_a_mask_changes_nothing_in_a_whole_series_and_little_for_a_short_gap():
    x = walk(0, 2, 2000)
    plain = eegrec.rqa(x, scale="zscore", **USUAL)
    x[1, 1000:1005] = np.nan
    masked = eegrec.rqa(x, scale="zscore", missing="mask", **USUAL)
    assert np.array_equal(masked[0], plain[0]) and (masked.status == "ok").all()
    close(masked[1].drop_sel(measure="Wmax"), plain[1].drop_sel(measure="Wmax"), 0.1, 1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: eegrec.rqa(x, states=Delay(2)), "threshold: this key is required"),
        (lambda x: eegrec.rqa(x, states=Stft(8), metric="order"), "of delay states"),
        (lambda x: eegrec.rqa(x, missing="mask", border="kelo", **USUAL), "masked with border"),
        (lambda x: eegrec.multichannel_rqa(x, x[:1], **USUAL), "as many channels"),
        (lambda x: eegrec.joint_rqa(x, other_delay=2, **USUAL), "in cross RQA"),
        (lambda x: eegrec.matrix_rqa(x), "of 0 and 1"),
        (lambda x: eegrec.matrix_rqa(x > 0, measures="clustering"), "unknown measure"),
        (lambda x: eegrec.matrix_rqa(x > 0, **USUAL), "unknown key"),
    ],
)
def test_impossible_requests(call, words):
    with pytest.raises(eegrec.InputError, match=words):
        call(walk(0, 2, 100))
