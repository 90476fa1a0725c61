import os
import subprocess
import sys
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegrec.kernels.matrix import all_pairs
from eegrec.kernels.matrix import thresholding as recurrence
from eegrec.kernels.matrix.delay_screen import DelayScreen, shares_terms
from eegrec.kernels.matrix.direct_screen import DirectScreen
from eegrec.kernels.matrix.distances import EUCLIDEAN, Space
from eegrec.kernels.matrix.interpolated_screen import InterpolatedScreen
from eegrec.kernels.matrix.neighbours import at_neighbours
from eegrec.kernels.matrix.node_screen import NodeScreen
from eegrec.kernels.matrix.screens import Sample
from eegrec.kernels.signal.states import delay_states, stft_states
from tests import naive
from tests.support import counts, signals

METRICS = ["euclidean", "manhattan", "maximum"]
RATES = st.one_of(st.sampled_from([0.04, 0.001, 0.5, 0.999]), st.floats(1e-4, 0.9999))


@pytest.fixture(autouse=True, scope="module")
def screens_at_any_size():
    with mock.patch.object(all_pairs, "LIMIT", 0):
        yield


@st.composite
def spaces(draw):
    n, metric = draw(counts()), draw(st.sampled_from([0, 0, 1, 2]))
    split = draw(st.one_of(st.just(0), st.integers(0, n - 1)))
    if draw(st.booleans()):
        dim, delay = draw(st.sampled_from([1, 2, 5, 17])), draw(st.sampled_from([1, 2, 9, 40]))
        span = (dim - 1) * delay
        x = draw(signals(n + 2 * span))
        parts = [x[: split + span], x[split + span :]] if split else [x[: n + span]]
        points = np.concatenate([delay_states(part, dim, delay) for part in parts])
        return Space(points, metric, split, delay)
    window, hop = draw(st.sampled_from([8, 60, 128])), draw(st.sampled_from([1, 1, 4]))
    x = draw(signals((n - 1) * hop + window))
    return Space(stft_states(x, np.hanning(window), 128, hop), metric, split)


@st.composite
def cases(draw):
    """A space, all its distances, and a way to its matrix: a screen, or measuring every pair."""
    space = draw(spaces())
    points, metric, split, _ = space
    distances = naive.distances(points[: split or None], points[split:], METRICS[metric])
    screens = [DirectScreen, NodeScreen] + [InterpolatedScreen] * (metric == EUCLIDEAN)
    screens += [DelayScreen] * 4 * shares_terms(space)
    ways = [{"choose_screen": screen} for screen in screens] + [{"is_small": lambda space: True}]
    return space, distances, draw(st.sampled_from(ways))


def at_rate(space, rate):
    return next(recurrence.at_rates(space, [rate]))


def cells(plot):
    whole = plot.cells()
    assert np.bitwise_count(plot.whole()).sum() == whole.sum(), "a bit is set outside the matrix"
    return whole


@settings(max_examples=3 * settings.default.max_examples)
@given(cases(), RATES, st.sampled_from([recurrence.BATCH, recurrence.BATCH, 500]))
def test_rate_gives_the_oracles_radius_and_matrix_to_the_bit(case, rate, batch):
    space, distances, way = case
    with mock.patch.multiple(recurrence, **way, BATCH=batch):
        plot, radius = at_rate(space, rate)
    assert radius == naive.radius_at_rate(distances, rate)
    np.testing.assert_array_equal(cells(plot), naive.below(distances, radius))


@given(cases(), st.lists(RATES, min_size=2, max_size=4))
def test_several_rates_from_one_sample_each_give_their_own_matrix(case, rates):
    space, distances, way = case
    with mock.patch.multiple(recurrence, **way):
        found = list(recurrence.at_rates(space, rates))
    for rate, (plot, radius) in zip(rates, found, strict=True):
        assert radius == naive.radius_at_rate(distances, rate)
        np.testing.assert_array_equal(cells(plot), naive.below(distances, radius))


@settings(max_examples=3 * settings.default.max_examples)
@given(cases(), RATES, st.booleans())
def test_radius_at_or_just_above_a_distance(case, rate, above):
    space, distances, way = case
    radius = naive.radius_at_rate(distances, rate)
    radius = np.nextafter(radius, np.inf) if above else radius
    with mock.patch.multiple(recurrence, **way):
        plot = recurrence.at_radius(space, float(radius))
    np.testing.assert_array_equal(cells(plot), distances < radius)


@settings(max_examples=3 * settings.default.max_examples)
@given(cases(), st.floats(0, 0.999))
def test_neighbours(case, share):
    space, distances, _ = case
    count = int(share * distances.shape[1])
    plot, radii = at_neighbours(space, count)
    np.testing.assert_array_equal(radii, np.sort(distances)[:, count])
    np.testing.assert_array_equal(cells(plot), naive.below(distances, radii[:, None]))


@pytest.mark.parametrize("radius", [1e-300, 1e300])
@pytest.mark.parametrize("screen", [DirectScreen, InterpolatedScreen, NodeScreen])
def test_extreme_radius(radius, screen):
    states = np.random.default_rng(0).normal(size=(70, 3))
    with mock.patch.object(recurrence, "choose_screen", screen):
        plot = recurrence.at_radius(Space(states), radius)
    np.testing.assert_array_equal(cells(plot), naive.distances(states) < radius)


@pytest.mark.parametrize("misleading", [1e-3, 1e3])
def test_a_missed_bracket_is_widened(misleading):
    states = np.random.default_rng(0).normal(size=(200, 3))
    sample = Sample(np.full(1000, misleading), 1000)
    with mock.patch.object(DirectScreen, "sample", return_value=sample):
        radius = at_rate(Space(states), 0.04)[1]
    assert radius == naive.radius_at_rate(naive.distances(states), 0.04)


def test_smooth_spectra_are_mostly_decided_without_their_full_dimension():
    x = np.random.default_rng(0).normal(size=1500)
    smooth, rough = (Space(stft_states(x, np.hanning(240), 512, hop)) for hop in (1, 4))
    screen, radius = recurrence.choose_screen(smooth), at_rate(smooth, 0.04)[1]
    assert isinstance(screen, InterpolatedScreen)
    assert isinstance(recurrence.choose_screen(rough), DirectScreen)
    assert screen.mark(radius, radius).n_unsure < 0.01 * len(smooth.states) ** 2 / 2
    assert radius == naive.radius_at_rate(naive.distances(smooth.states), 0.04)


def test_millions_of_ties_are_never_listed_at_once():
    n = 6000
    states = np.resize([0.0, 1.0], (n, 1))
    at_rate(Space(states[:100]), 0.7)
    tracemalloc.start()
    matrix, radius = at_rate(Space(states), 0.7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert radius == 1
    assert np.bitwise_count(matrix.bits).sum() == 2 * (n // 2) * (n // 2 + 1) // 2
    assert peak < n * n * 4 / 2


def test_a_processor_without_wide_vectors_gives_the_same_bits(tmp_path):
    script = (
        "import hashlib, numpy as np;"
        "from eegrec.kernels.matrix.thresholding import Space, at_rates;"
        "from eegrec.kernels.signal.states import delay_states, stft_states;"
        "x = np.random.default_rng(0).normal(size=600);"
        "spectra = stft_states(x, np.hanning(240), 256, 1);"
        "delays = Space(delay_states(x, 20, 1)), Space(delay_states(x, 5, 2), delay=2);"
        "spaces = *delays, Space(spectra), Space(spectra[:40]);"
        "found = [next(at_rates(space, [0.04])) for space in spaces];"
        "print([(r.hex(), hashlib.sha256(m.bits).hexdigest()) for m, r in found])"
    )
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    here, there = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | extra)
        for extra in ({}, generic)
    )
    assert here == there


@given(st.data(), st.sampled_from([8, 16, 32, 512, 30]), st.integers(1, 40), st.integers(1, 13))
def test_spectra_equal_numpys(data, n_fft, hop, count):
    taper = np.linspace(0.2, 1, data.draw(st.integers(2, n_fft)))
    x = data.draw(signals((count - 1) * hop + len(taper) + data.draw(st.integers(0, hop - 1))))
    frames = np.lib.stride_tricks.sliding_window_view(x, len(taper))[::hop] * taper
    expected = np.abs(np.fft.rfft(frames, n_fft))
    errors = np.abs(stft_states(x, taper, n_fft, hop) - expected)
    assert (errors <= 1e-14 * expected.max(axis=1, keepdims=True)).all()
