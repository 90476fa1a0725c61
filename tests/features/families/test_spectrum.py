"""The recurrence amplitude spectrum: the oracle, and the paper's simulated signals."""

import dask
import numpy as np
import pytest
import scipy.signal
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import eegrec
from eegrec import Delay, InputError, Radius, Rate, StdFraction
from eegrec.features.families.fourier import Fourier
from eegrec.kernels.signal.grid import grid_of
from tests import naive
from tests.support import noise, signals

PHASE = 2 * np.pi * 33 * np.arange(5000) / 1000
WAVES = {
    "sine": 2 * np.sin(PHASE),
    "sawtooth": 2 * scipy.signal.sawtooth(PHASE),
    "square": 2 * scipy.signal.square(PHASE),
}


def spectrum(x, fraction=0.1, **options):
    options = {"window": 600, "states": Delay(2, 8), "sfreq": 1000, **options}
    return eegrec.recurrence_spectrum(x, threshold=StdFraction(fraction), **options)


def share(values, low, high=np.inf):
    return float(values.sel(frequency=slice(low, high)).sum() / values.sum())


@pytest.mark.parametrize("period", ["cycle", "gap"])
@given(
    data=st.data(),
    size=st.one_of(st.integers(30, 90), st.integers(120, 260)),
    dim=st.integers(1, 4),
    delay=st.integers(1, 6),
    metric=st.sampled_from(["maximum", "maximum", "euclidean", "manhattan"]),
    place=st.floats(0.01, 0.9),
    template=st.sampled_from([None, None, None, [0.0, 3, 1, -2, 0.5]]),
)
def test_it_equals_the_oracle(period, data, size, dim, delay, metric, place, template):
    x = data.draw(signals(size))
    if grid := grid_of(x):  # tests/features/test_ties.py tries the other units
        x = grid.steps(x)
    apart = naive.distances(naive.delay_states(x, dim, delay), metric=metric)
    radius = naive.radius_at_rate(apart, place) or 1.0  # a distance itself, to try the ties
    most = size - (dim - 1) * delay - 2
    shortest = data.draw(st.integers(2, 5))
    longest = data.draw(st.sampled_from([most, shortest + 3]))
    found = naive.first_returns(x, dim, delay, radius, metric, period, template)
    counts, sums = np.zeros((2, longest + 1))
    for length, amplitude in found:
        if shortest <= length <= longest:
            counts[length] += 1
            sums[length] += amplitude
    total = max(counts.sum(), 1)
    expected = {
        "amplitude": sums / total,
        "probability": counts / total,
        "unweighted": sums / np.maximum(counts, 1),
    }
    for output, values in expected.items():
        result = eegrec.recurrence_spectrum(
            x,
            window=size,
            states=Delay(dim, delay),
            threshold=Radius(radius),
            metric=metric,
            period=period,
            periods=(shortest, longest),
            waveform=template,
            output=output,
            sfreq=100,
        )[0]
        tolerance = 1e-5 if template else 1e-12  # an offset of 1e9 leaves a correlation few digits
        np.testing.assert_allclose(
            result, values[result.period], rtol=tolerance, atol=1e-12 * values.max()
        )
        np.testing.assert_allclose(result.frequency, 100 / np.arange(longest, shortest - 1, -1))


@pytest.mark.parametrize("fraction", [0.1, 0.7])
@pytest.mark.parametrize("shape", WAVES)
def test_figure_4_no_shape_has_harmonics(shape, fraction):
    result = spectrum(WAVES[shape], fraction)
    assert result.dims == ("time", "frequency")
    np.testing.assert_allclose(result.time, 0.2995 + 0.3 * np.arange(15))
    for window in result:
        assert abs(window.period[window.argmax("frequency")] - 1000 / 33) < 1
        assert window.sel(frequency=slice(28, 40)).sum() == pytest.approx(2, rel=0.1)
        assert share(window, 55) < 0.01
    stft = Fourier(window=600, frequencies=[0, 500]).resolve(1000, length=5000)
    amplitudes = xr.DataArray(np.sqrt(stft.measure(WAVES[shape])), stft.labels)
    assert (share(amplitudes, 55) > 0.3) == (shape != "sine")


def test_the_papers_rule_reads_too_fast():
    assert spectrum(WAVES["sine"], 0.7, period="gap").mean("time").idxmax() == pytest.approx(
        38.5, abs=0.1
    )


def test_figure_5_each_step_is_found():
    steps = np.array([14, 33, 41, 52, 67])
    x = np.sin(2 * np.pi * np.outer(steps, np.arange(3000) / 1000)).ravel()
    for states in (Delay(2, 8), Delay("auto", "auto")):
        result = spectrum(x, 0.3, window=1000, states=states)
        inside = result.sel(time=result.time[(result.time + 0.4) % 3 > 0.8])
        expected = 1000 / steps[(inside.time.values // 3).astype(int)]
        assert len(inside) == 25
        assert (abs(inside.period[inside.argmax("frequency")] - expected) < 1).all()


@pytest.mark.parametrize(("shape", "onset"), [("sine", 2), ("sawtooth", 2), ("square", 8)])
def test_figure_6_noise_gives_subharmonics_and_no_floor(shape, onset):
    """`onset` is the noise, in per cent, from which the paper finds subharmonics."""
    below = 0
    for percent in (0, 2, 4, 6, 8, 10):
        noisy = WAVES[shape] + 0.02 * percent * np.random.default_rng(0).uniform(-1, 1, 5000)
        result = spectrum(noisy).mean("time")
        assert share(result, 0, 20) > below if percent >= onset else share(result, 0, 20) == 0
        below = share(result, 0, 20)
        assert share(result, 20, 28) + share(result, 55, 100) < 0.001
        assert result.sum() < 2.2
        if shape != "square":  # noise on its plateaus blurs the entries, and so widens each peak
            cycles = result.period / (1000 / 33)
            multiple = (abs(cycles - cycles.round()) < 0.1) & (cycles > 0.5)
            assert result[~multiple].sum() < 0.02 * result.sum()


@pytest.mark.parametrize("template", WAVES)
def test_figure_7_each_template_passes_its_own_shape_most(template):
    passed = {
        name: float(spectrum(x, waveform=template).sum() / spectrum(x).sum())
        for name, x in WAVES.items()
    }
    assert passed.pop(template) > 0.85 > max(passed.values())
    own = spectrum(WAVES[template], waveform=WAVES[template][5:35] * 1e-6)
    assert own.sum() > 0.7 * spectrum(WAVES[template]).sum()


def test_figure_3_the_radius_sweep():
    x = np.sin(2 * np.pi * 3 * np.arange(4000) / 200) + np.random.default_rng(0).normal(
        0, 0.05, 4000
    )
    options = {
        "window": 4000,
        "states": Delay(2, 17),
        "sfreq": 200,
        "output": "probability",
        "frequencies": (0.5, 10),
    }
    sweep = spectrum(x, [0.01, 0.3, 0.7], **options)[0]
    np.testing.assert_allclose(sweep.sum("frequency"), 1)
    np.testing.assert_array_equal(sweep.sel(threshold=0.3), spectrum(x, 0.3, **options)[0])
    assert share(sweep[0], 2.8, 3.2) < 0.5 < 0.9 < share(sweep[1], 2.8, 3.2)


@pytest.mark.parametrize(("sfreq", "hertz"), [(1000, 10), (256, 3), (160, 10)])
def test_by_default_noise_at_the_radius_is_no_fast_rhythm(sfreq, hertz):
    x = np.sin(2 * np.pi * hertz * np.arange(6 * sfreq) / sfreq)
    x += np.random.default_rng(0).normal(0, 0.3, len(x))
    result = eegrec.recurrence_spectrum(x, window="1s", sfreq=sfreq).mean("time")
    assert result.idxmax() == pytest.approx(hertz, rel=0.15)
    assert share(result, 0.7 * hertz, 1.4 * hertz) > 0.5


def test_outputs_grids_and_bands():
    x = noise(0, 12)
    amplitude = spectrum(x, 0.3, frequencies=(5, 200))
    assert (amplitude.dims, amplitude.period[0], amplitude.period[-1]) == (
        ("channel", "time", "frequency"),
        200,
        5,
    )
    options = {"fraction": 0.3, "frequencies": (5, 200)}
    np.testing.assert_array_equal(spectrum(x, output="power", **options), amplitude**2)
    decibels = spectrum(x, output="db", **options)
    np.testing.assert_allclose(10 ** (decibels / 20), amplitude, atol=2e-15)
    even = spectrum(x, resolution=2.5, **options)
    np.testing.assert_array_equal(even.frequency, np.arange(5, 201, 2.5))
    np.testing.assert_allclose(even.sum("frequency"), amplitude.sum("frequency"))
    assert spectrum(WAVES["sine"], 0.7, resolution=1).mean("time").idxmax() == 33
    bands = spectrum(x, bands={"low": (5, 40), "high": (40, 100)}, **options)
    np.testing.assert_allclose(
        bands.sel(measure="high"), amplitude.sel(frequency=slice(40, 99)).sum("frequency")
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("states", [Delay(2, 8), Delay("auto", 8)])
def test_windows_without_a_return_have_a_defined_value(states):
    pieces = [WAVES["sine"][:600], np.arange(600.0), np.ones(600), np.full(600, np.nan)]
    x = np.concatenate([*pieces, np.r_[np.inf, pieces[0][1:]]])
    result = spectrum(x, step=600, output="db", states=states)
    assert result.status.values.tolist() == ["ok", "no return", "flat", "missing", "gap"]
    np.testing.assert_array_equal(result.min("frequency"), [-300] * 3 + [np.nan] * 2)
    assert (result[1:3] == -300).all()


@settings(max_examples=15)
@given(st.integers(50, 1200), st.integers(20, 400))
def test_lazy_and_independent_of_chunking(chunk, step):
    x = xr.DataArray(noise(0, 12).astype("f4"), dims=("channel", "time"))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("building the graph computed")):
        lazy = spectrum(x.chunk(time=chunk).T, window=200, step=step)
    xr.testing.assert_identical(lazy.compute(scheduler="sync"), spectrum(x, window=200, step=step))


def test_zbilut_and_marwans_spectrum():
    x = WAVES["sawtooth"][:700] + noise(0, 7)[0] / 100
    result = eegrec.lag_spectrum(
        x, states=Delay(2, 8), threshold=Rate(0.2), max_lag=303, sfreq=1000
    )
    matrix = naive.recurrences(naive.distances(naive.delay_states(x, 2, 8)), rate=0.2)[0]
    rates = np.array([matrix.diagonal(lag).mean() for lag in range(303)])
    waves = np.exp(-2j * np.pi * np.outer(result.frequency, np.arange(303)) / 1000)
    np.testing.assert_allclose(result, 2 * abs(waves @ (rates - rates.mean())) / 303, atol=1e-12)
    assert result.idxmax() == pytest.approx(33, abs=0.1)


@pytest.mark.parametrize("method", ["stft", "morlet", "multitaper"])
def test_the_fourier_methods_give_a_density_at_the_right_time_and_frequency(method):
    extractor = Fourier(window="1s", method=method, frequencies=[2, 45]).resolve(100, length=20_000)
    x = noise(0, 200)[0]
    assert np.nanmean(extractor.measure(x)) == pytest.approx(20**2 / 50, rel=0.05)
    x[1000:1100] += 200 * np.sin(2 * np.pi * 20 * np.arange(100) / 100)
    peak = xr.DataArray(extractor.measure(x), extractor.labels)
    assert peak.max("frequency").idxmax() == pytest.approx(10.5, abs=0.01)
    assert peak.max("time").idxmax() == pytest.approx(20, abs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"frequencies": (1, 100)},
            r"600 samples is too short for 1 Hz, which needs 1,010 \(1.01 s\)",
        ),
        ({"bands": {"slow": (1, 4)}}, "which needs 1,010"),
        ({"periods": (2, 591)}, "which needs 601"),
        ({"window": 10}, "which needs 12"),
        ({"window": 6000}, "at most the signal's 5,000"),
        ({"frequencies": (10, 600)}, "Nyquist"),
        ({"frequencies": (340, 450)}, "no whole period"),
        ({"bands": {"x": (340, 450)}}, "'x' holds no frequency"),
        ({"sfreq": None}, "pass sfreq="),
        ({"waveform": "sawtoth"}, "did you mean 'sawtooth'"),
        ({"waveform": np.ones(9)}, "numbers that vary"),
        ({"states": eegrec.Stft(8)}, "takes delay states"),
    ],
)
def test_bad_arguments_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        spectrum(WAVES["sine"], **options)
