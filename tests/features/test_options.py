"""Metrics, rules, sweeps, bands, windows, and several signals at once."""

from functools import partial

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfiltfilt

import eegrec
from eegrec import Delay, InputError, Neighbours, Radius, Rate, StdFraction, Stft
from tests import naive
from tests.support import CHANNELS, noise

X = noise(0, 2)
SETTINGS = {"states": Delay(3, 2), "threshold": Rate(0.1)}
STATES = [naive.delay_states(x, 3, 2) for x in X]


def labelled(x=X):
    time = ("time", np.arange(x.shape[1]) / 100, {"units": "s"})
    return xr.DataArray(x, {"channel": list(CHANNELS), "time": time}, ("channel", "time"))


def assert_values(result, expected):
    assert result.to_series().to_dict() == pytest.approx(expected, rel=1e-7, nan_ok=True)


@pytest.mark.parametrize("metric", ["euclidean", "maximum", "manhattan", "cosine", "wasserstein"])
@pytest.mark.parametrize("rule", ["rate", "radius", "neighbours"])
def test_each_metric_under_each_rule(metric, rule):
    spectra = naive.stft_states(X[0], 16, 16, 3, False)
    apart = naive.distances(spectra, metric=metric)
    apart = np.triu(apart, 1) + np.triu(apart, 1).T  # whatever the rounding
    value = {"rate": 0.2, "radius": apart.mean() / 2, "neighbours": 9}[rule]
    threshold = {"rate": Rate, "radius": Radius, "neighbours": Neighbours}[rule](value)
    matrix, radius = naive.recurrences(apart, **{rule: value})
    options = {"states": Stft(16, hop=3), "threshold": threshold, "metric": metric}
    np.testing.assert_array_equal(eegrec.recurrence_matrix(X[0], **options), matrix)
    assert_values(eegrec.rqa(X[0], **options), {"radius": radius, **naive.measures(matrix)})


@pytest.mark.parametrize("metric", ["cosine", "wasserstein"])
def test_silent_windows_recur_with_each_other_alone(metric):
    x = np.r_[np.zeros(48), X[0]]
    matrix = eegrec.recurrence_matrix(
        x, states=Stft(16, hop=16), threshold=Radius(0.01), metric=metric
    )
    assert matrix[0].values.nonzero()[0].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("spectrum", "change"), [("power", np.square), ("log", lambda s: np.log10(s**2))]
)
def test_other_spectra_and_a_frequency_range(spectrum, change):
    states = Stft(20, hop=2, spectrum=spectrum, frequencies=(10, 30))
    expected = naive.rqa(change(naive.stft_states(X[0], 20, 20, 2, False)[:, 2:6]), rate=0.1)
    assert_values(eegrec.rqa(X[0], states=states, threshold=Rate(0.1), sfreq=100), expected)


@given(
    st.builds(
        dict,
        min_diagonal=st.integers(1, 3),
        min_vertical=st.integers(1, 3),
        min_white=st.integers(1, 9),
        theiler=st.integers(0, 9),
        theiler_vertical=st.integers(0, 9),
    )
)
def test_a_fraction_of_the_deviation_under_any_conventions(rules):
    result = eegrec.rqa(
        X[0, :70], states=Delay(2), threshold=StdFraction(1.5), scale="zscore", **rules
    )
    states = naive.delay_states(X[0, :70] / X[0, :70].std(), 2, 1)
    assert_values(result, naive.rqa(states, radius=1.5, rules=rules))
    assert rules.items() <= result.attrs["settings"].items()


def test_sweeps_and_bands_are_dimensions():
    result = eegrec.rqa(
        labelled(),
        states=Delay(range(2, 4), ["10ms", 5]),
        threshold=Rate(np.array([0.05, 0.1, 0.2])),
        bands={"low": (0, 8), "alpha": (8, 13)},
    )
    assert result.dims == ("channel", "band", "dim", "delay", "threshold", "measure")
    alpha = sosfiltfilt(butter(4, [8, 13], "bandpass", fs=100, output="sos"), X[1], padlen=60)
    found = result.sel(channel="Cz", band="alpha", dim=3, delay=1, threshold=0.2)
    assert_values(found, naive.rqa(naive.delay_states(alpha, 3, 1), rate=0.2))


@given(st.integers(20, 200), st.integers(10, 90), st.integers(7, 200))
def test_windows_equal_slices_whatever_the_chunks(window, step, chunk):
    x = labelled().copy(deep=True)
    x[1, 199] = np.nan
    result = eegrec.rqa(
        x.chunk(time=chunk), window=window, step=step, measures="DET", **SETTINGS
    ).compute(scheduler="sync")
    starts = np.arange(0, 201 - window, step)
    assert result.dims == ("channel", "time", "measure")
    np.testing.assert_allclose(result.time, (starts + (window - 1) / 2) / 100)
    np.testing.assert_array_equal(
        result[0, -1], eegrec.rqa(X[0, starts[-1] :][:window], measures="DET", **SETTINGS)
    )
    assert (result.status[1, -1] == "gap") == (starts[-1] + window == 200)


def test_cross():
    result = eegrec.cross_rqa(X[0], X[1, :150], **SETTINGS)
    assert_values(result, naive.rqa(STATES[0], STATES[1][:146], rate=0.1, rules={"theiler": 0}))
    seeded = eegrec.cross_rqa(labelled().sel(channel="Fz"), labelled(), **SETTINGS)
    assert seeded.channel.values.tolist() == list(CHANNELS)
    np.testing.assert_array_equal(seeded[2], eegrec.cross_rqa(X[0], X[2], **SETTINGS))


@pytest.mark.parametrize(
    ("threshold", "rule"), [(Rate(0.4), {"rate": 0.4}), (Neighbours(80), {"neighbours": 80})]
)
def test_joint_and_connectivity(threshold, rule):
    made = [naive.recurrences(naive.distances(states), **rule) for states in STATES]
    (a, b, c), radii = zip(*made, strict=True)
    options = {**SETTINGS, "threshold": threshold}
    assert_values(
        eegrec.joint_rqa(X, **options), {"radius": np.mean(radii), **naive.measures(a & b & c)}
    )
    assert_values(
        eegrec.joint_rqa(X[0], X[1], **options),
        {"radius": np.mean(radii[:2]), **naive.measures(a & b)},
    )
    x = labelled().copy(deep=True)
    x[1] = 0
    links = eegrec.recurrence_connectivity(x, **options)
    outside = ~np.eye(len(a), dtype=bool)
    joint = (a & c)[outside].mean()
    expected = {"JRR": joint, "overlap": joint / np.sqrt(a[outside].mean() * c[outside].mean())}
    assert_values(links.sel(channel="O1", other_channel="Fz"), expected)
    assert links.status.values.tolist() == ["ok", "flat", "ok"]
    assert links.isnull().sum() == 5 * 2


def test_multichannel():
    assert_values(eegrec.multichannel_rqa(X, **SETTINGS), naive.rqa(np.hstack(STATES), rate=0.1))
    assert eegrec.multichannel_rqa(X * [[1], [0], [1]], **SETTINGS).status == "flat"


def test_matrices_and_histograms():
    x = X * [[1], [0], [1]]
    matrices = eegrec.recurrence_matrix(labelled(x), states=Delay([2, 3], 2), threshold=Rate(0.1))
    assert matrices.dims == ("channel", "dim", "i", "j")
    assert matrices.n_states.values.tolist() == [[198, 196], [0, 0], [198, 196]]
    expected, radius = naive.recurrences(naive.distances(STATES[2]), rate=0.1)
    np.testing.assert_array_equal(matrices[2, 1], np.pad(expected, (0, 2)))
    assert (matrices.radius[2, 1], matrices.status[1]) == (radius, "flat")
    lines = eegrec.line_histograms(x, theiler=4, theiler_vertical=2, **SETTINGS)[2]
    for counts, lengths in zip(lines, naive.line_lengths(expected, 4, 2), strict=True):
        np.testing.assert_array_equal(counts, np.bincount(lengths, minlength=197)[1:])


@pytest.mark.parametrize(
    "function",
    [
        partial(eegrec.rqa, window="1s", step="0.5s", **SETTINGS),
        lambda x: eegrec.cross_rqa(x, x[..., ::-1], window=100, **SETTINGS),
        partial(eegrec.joint_rqa, **SETTINGS),
        partial(eegrec.multichannel_rqa, window=100, **SETTINGS),
        partial(eegrec.recurrence_connectivity, bands={"a": [5, 20]}, window=100, **SETTINGS),
        partial(eegrec.line_histograms, **SETTINGS),
        partial(eegrec.rqa_significance, count=5, **SETTINGS),
        eegrec.estimate_embedding,
        eegrec.complexity,
    ],
)
def test_everything_is_lazy_and_independent_of_chunking(function):
    x = xr.concat([labelled(), labelled(noise(1, 2))], "subject").assign_coords(subject=["a", "b"])
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("building the graph computed")):
        lazy = function(x.chunk(subject=1, channel=2, time=70))
    assert lazy.chunks
    xr.testing.assert_identical(lazy.compute(), function(x))
    xr.testing.assert_identical(
        lazy.sel(subject="b").compute(), function(x.sel(subject="b")).assign_coords(subject="b")
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eegrec.rqa(X, metric="wasserstein", **SETTINGS), "compares magnitude or power"),
        (
            lambda: eegrec.rqa(X, states=Delay(2), threshold=StdFraction(1), metric="cosine"),
            "do not grow",
        ),
        (lambda: eegrec.rqa(X, bands={"g": (30, 60)}, sfreq=100, **SETTINGS), "above the Nyquist"),
        (lambda: eegrec.rqa(X, bands={"a": (8, 13)}, **SETTINGS), "pass sfreq="),
        (lambda: eegrec.rqa(X, window=500, **SETTINGS), "at most the signal's 200"),
        (lambda: eegrec.rqa(X, step=5, **SETTINGS), "give window"),
        (lambda: eegrec.joint_rqa(X[0], X[1, :99], **SETTINGS), "200 and 99 samples"),
        (lambda: eegrec.joint_rqa(X[0], **SETTINGS), "several channels"),
        (lambda: eegrec.cross_rqa(labelled(), labelled()[::-1], **SETTINGS), "labels of the two"),
        (lambda: eegrec.cross_rqa(labelled(), labelled()[:, ::2], **SETTINGS), "resample one"),
        (lambda: eegrec.cross_rqa(X, X, metrik="maximum", **SETTINGS), "did you mean 'metric'"),
        (lambda: eegrec.recurrence_matrix(np.ones(50), **SETTINGS), "status is 'flat'"),
        (lambda: eegrec.recurrence_matrix(np.ones((64, 9000)), **SETTINGS), "select fewer"),
        (lambda: Delay([2, "auto"]), "a sweep over dim"),
        (lambda: Neighbours(0.5), "whole number"),
        (lambda: Stft(8, frequencies=(9, 3)), "lower frequency to a higher"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("function", "option"),
    [
        (eegrec.recurrence_matrix, {"theiler": 5}),
        (eegrec.line_histograms, {"min_diagonal": 3}),
        (eegrec.joint_rqa, {"combine": "cross"}),
    ],
)
def test_an_option_without_effect_is_remarked_on(function, option):
    x = np.random.default_rng(0).normal(size=(2, 50))
    with pytest.warns(UserWarning, match=f"{next(iter(option))}: this has no effect"):
        function(x, states=eegrec.Delay(2), threshold=eegrec.Rate(0.1), **option)
