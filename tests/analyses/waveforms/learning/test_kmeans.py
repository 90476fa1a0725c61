import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from eegrec import BagOfWaves, InputError, ShiftInvariantKMeans
from eegrec.analyses.waveforms.learning import assignment
from tests import naive
from tests.support import signals

TIME = np.linspace(0, 1, 40)
SHAPES = np.array(
    [
        np.sin(6 * np.pi * TIME),
        np.sign(np.sin(2 * np.pi * TIME)),
        np.sin(2 * np.pi * (1 + 5 * TIME) * TIME),
    ]
)


def planted(count=300, seed=0):
    random = np.random.default_rng(seed)
    kinds, X = np.arange(count) % 3, random.normal(0, 0.3, (count, 128))
    for row, kind, shift in zip(X, kinds, random.integers(0, 89, count), strict=True):
        row[shift : shift + 40] += random.uniform(1, 4) * SHAPES[kind]
    return X, kinds


@pytest.mark.parametrize("cost", [0, np.inf], ids=["fft", "products"])
@given(data=st.data(), size=st.integers(1, 150), count=st.integers(1, 9))
def test_matches_equal_the_oracle_as_the_centroids_move(cost, data, size, count):
    length = data.draw(st.integers(1, size))
    windows = np.array([data.draw(signals(size)) for _ in range(4)] + [np.zeros(size)])
    random = np.random.default_rng(size)
    centroids = np.array([data.draw(signals(length)) for _ in range(count)])
    matcher = assignment.Matcher(windows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(assignment, "_FFT_COST", cost)
        for move in (0, 0.3, 0.01, 1e-6, 0):
            centroids = centroids * (1 + move * random.normal(size=centroids.shape))
            labels, shifts, distances = matcher.match(centroids)
            cosines = naive.shift_cosines(windows, centroids)
            best = cosines.max(axis=(1, 2))
            # Where several are equal to within rounding, any of them is right.
            np.testing.assert_allclose(cosines[range(5), labels, shifts], best, atol=1e-13, rtol=0)
            np.testing.assert_allclose(distances, 1 - best, atol=1e-13)
            assert (labels[-1], shifts[-1], distances[-1]) == (0, 0, 1)


@pytest.mark.parametrize("length", [30, 200])
def test_a_fit_is_the_plain_algorithm(length):
    X = np.random.default_rng(0).normal(size=(150, 512)).cumsum(axis=1)
    models = [
        ShiftInvariantKMeans(5, length, n_init=1, max_iter=count, tol=0, random_state=0).fit(X)
        for count in (3, 4)
    ]
    for model in models:
        cosines = naive.shift_cosines(X, model.cluster_centers_)
        expected = np.divmod(cosines.reshape(len(X), -1).argmax(axis=1), cosines.shape[2])
        np.testing.assert_array_equal([model.labels_, model.shifts_], expected)
        np.testing.assert_array_equal(model.match(X)[:2], expected)
        assert -model.score(X) == pytest.approx(model.inertia_)
    pieces = np.array([x[s : s + length] for x, s in zip(X, models[0].shifts_, strict=True)])
    means = [pieces[models[0].labels_ == k].mean(axis=0) for k in range(5)]
    np.testing.assert_allclose(models[1].cluster_centers_, means)


@pytest.mark.parametrize("init", ["energy", "k-means++"])
@pytest.mark.parametrize("seed", range(3))
def test_planted_waveforms_are_recovered_in_any_unit(init, seed):
    X = planted(seed=seed)[0]
    microvolts, volts = (
        ShiftInvariantKMeans(3, 40, init=init, random_state=0).fit(X * unit) for unit in (1, 1e-6)
    )
    for shape in SHAPES:
        assert max(naive.aligned_cosine(c, shape) for c in volts.cluster_centers_) > 0.95
    np.testing.assert_allclose(1e6 * volts.cluster_centers_, microvolts.cluster_centers_, atol=1e-9)
    assert volts.n_iter_ == microvolts.n_iter_


def test_a_dask_array_is_read_in_chunks_and_gives_the_same():
    X = planted()[0].astype("f4")
    lazy, eager = (
        ShiftInvariantKMeans(4, 40, n_init=1, random_state=0).fit(each)
        for each in (da.from_array(X, (70, 100)), X)
    )
    np.testing.assert_allclose(lazy.cluster_centers_, eager.cluster_centers_, atol=1e-12)
    np.testing.assert_array_equal(lazy.predict(da.from_array(X, 50)), eager.labels_)
    X[-1, -1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        lazy.fit(da.from_array(X, 50))


@pytest.mark.filterwarnings("error")
def test_zeros_duplicates_and_too_few_windows():
    X = planted(6)[0]
    padded = np.vstack([np.zeros((5, 128)), X])
    with_zeros, without = (ShiftInvariantKMeans(3, 40, random_state=0).fit(x) for x in (padded, X))
    np.testing.assert_array_equal(with_zeros.cluster_centers_, without.cluster_centers_)
    assert with_zeros.inertia_ == pytest.approx(without.inertia_ + 5)
    assert ShiftInvariantKMeans(4, 40).fit(X[[0] * 6]).cluster_centers_.any(axis=1).all()
    for model, data, message in [
        (ShiftInvariantKMeans(7), padded, "ask for 6 clusters or fewer"),
        (ShiftInvariantKMeans(1), 0 * X, "not all zeros"),
        (ShiftInvariantKMeans(2, 129), X, "exceeds the windows"),
        (ShiftInvariantKMeans(2, init="kmeans++"), X, "did you mean"),
    ]:
        with pytest.raises(InputError, match=message):
            model.fit(data)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [ShiftInvariantKMeans(), BagOfWaves(2)], ids=repr)
def test_scikit_learns_checks(estimator):
    assert check_estimator(estimator)


def test_the_bag_counts_each_window_once_in_each_codebook():
    X, kinds = planted()
    segments = np.vstack([X[kinds == k].reshape(10, -1) for k in (0, 1)])
    y, bag = np.repeat(["a", "b"], 10), BagOfWaves(3, 40, window=128, random_state=0)
    assert cross_val_score(make_pipeline(bag, LogisticRegression()), segments, y, cv=2).min() >= 0.9
    segments[0, :128] = 0
    counts = bag.fit_transform(np.stack([segments, -segments], axis=1), y)
    assert counts.sum(axis=1).tolist() == [18] + [20] * 19
    labels = naive.shift_cosines(-segments[1].reshape(10, -1), bag.codebooks_[1]).max(2).argmax(1)
    assert counts[1, 3:].tolist() == np.bincount(labels, minlength=3).tolist()
    assert bag.get_feature_names_out()[3] == "b 0"
