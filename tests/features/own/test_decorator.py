import pickle

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from sklearn.base import clone

import eegrec
from eegrec import InputError
from tests.support import noise, signals, write_edf


@eegrec.feature(measures=["length", "rate"])
def line_length(x, sfreq, *, step=1):
    """Mine."""
    return [np.abs(x[step:] - x[:-step]).mean(), sfreq or np.nan]


@given(signals(50))
def test_it_equals_the_plain_function(x):
    found = line_length(x, 10, step=3)
    expected = line_length.__wrapped__(x, 10, step=3) if np.ptp(x) else [np.nan] * 2
    np.testing.assert_array_equal(found, expected)


def test_it_is_labelled_and_lazy(tmp_path):
    x = eegrec.read(write_edf(tmp_path / "a.edf", noise(0)))
    found = line_length(x, step=2)
    assert isinstance(found.data, da.Array)
    assert found.dims == ("channel", "measure")
    assert (found.attrs["settings"]["step"], line_length.__doc__) == (2, "Mine.")
    expected = np.abs(x.values[:, 2:] - x.values[:, :-2]).mean(axis=1)
    np.testing.assert_allclose(found.sel(measure="length"), expected, rtol=1e-6)
    assert found.sel(measure="rate").values.tolist() == [100] * 3


def test_unusable_series_never_reach_it():
    x = noise(0, channels=4)
    x[1], x[2], x[3, 9] = 0, np.nan, np.inf
    assert line_length(x, sfreq=100).status.values.tolist() == ["ok", "flat", "missing", "gap"]
    assert line_length(x[0]).status == "no estimate"


@pytest.mark.parametrize(
    ("returned", "stored"),
    [(2, 2), ((True,), 1), (np.array([[2.5]]), 2.5), (np.inf, np.nan), (np.ma.masked, np.nan)],
)
def test_ways_to_return_one_value(returned, stored):
    @eegrec.feature(measures="one")
    def constant(x, sfreq):
        return returned

    np.testing.assert_array_equal(constant(noise(0)[0]), [stored])


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ([1, 2, 3], "3 values for 4 measures"),
        (None, "None"),
        ([1, 2, 3, None], r"\[1, 2, 3, None\]"),
        (["1"] * 4, r"\['1'"),
        ([1j] * 4, r"\[1j"),
        (np.eye(2), r"an array of the shape \(2, 2\)"),
        ([1, [2, 3], 4], r"\[1, \[2"),
        ({"a": 1}, "{'a': 1}"),
    ],
)
def test_a_wrong_result_is_refused(returned, words):
    @eegrec.feature(measures=list("abcd"))
    def wrong(x, sfreq):
        return returned

    with pytest.raises(InputError, match=f"^channel 0: wrong returned {words}"):
        wrong(noise(0))


@pytest.mark.parametrize("chunks", [None, {"subject": 1, "channel": 2}])
def test_a_failure_names_the_series(chunks):
    @eegrec.feature(measures=["inverse"])
    def fragile(x, sfreq):
        return 1 / int(x[0])

    labels = {"subject": ["ann", "ben"], "channel": ["Fz", "Cz", "O1"], "condition": "open"}
    x = xr.DataArray(np.tile([1.0, 2], (2, 3, 1)), labels, ["subject", "channel", "time"])
    x[1, 2, 0] = 0
    message = "condition open, subject ben, channel O1: fragile raised ZeroDivisionError .* at line"
    with pytest.raises(InputError, match=message) as caught:
        fragile(x.chunk(chunks) if chunks else x).compute(scheduler="threads")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(
    ("measures", "source", "message"),
    [
        ([], "def f(x, sfreq): ...", "name the measures"),
        (len, "def f(x, sfreq): ...", "name the measures"),
        (["a", "A"], "def f(x, sfreq): ...", "have one name"),
        ("a", "def f(x, *, step=1): ...", r"f\(x, sfreq\)"),
        ("a", "def f(x, sfreq, family=1): ...", "itself uses family"),
        ("a", "f = lambda x, sfreq: 1", "define it with def"),
    ],
)
def test_a_wrong_definition_is_refused(measures, source, message):
    exec(source, names := {})
    with pytest.raises(InputError, match=message):
        eegrec.feature(measures=measures)(names["f"])


def test_a_misspelt_option():
    with pytest.raises(InputError, match="did you mean 'step'"):
        line_length(noise(0), stepp=2)


def test_in_scikit_learn_and_on_a_cluster(client):
    X = np.stack([noise(0), noise(1)])
    step = pickle.loads(pickle.dumps(clone(eegrec.FeatureTransformer(line_length, sfreq=100))))

    def local(x, sfreq):
        return x.std()

    lazy = eegrec.feature(measures=["sd"])(local)(da.from_array(X))
    np.testing.assert_allclose(lazy.compute(scheduler=client)[..., 0], X.std(axis=-1))
    np.testing.assert_allclose(step.fit_transform(X)[:, ::2], np.abs(np.diff(X)).mean(axis=-1))
