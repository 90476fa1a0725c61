import mne
import numpy as np
import pytest
import scipy.stats
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import MultinomialNB

from eegrec.analyses.folds import group_folds, thinned
from eegrec.analyses.waveforms.classifiers import chi_squared, fit_rule
from eegrec.analyses.waveforms.learning.csp import band_covariances, band_merits, extreme_filters

Y = np.arange(20) % 2


def mixed(channels=6, length=2000):
    """Simulated: each class has one source of its own that is three times as strong."""
    random = np.random.default_rng(0)
    sources = random.normal(size=(20, channels, length))
    sources[range(20), Y] *= 3
    return 1e-5 * random.normal(size=(channels, channels)) @ sources


def filters_of(X, edges=(0, 51), shrinkage=0):
    each = np.array([band_covariances(x, 100, [edges])[0] for x in X])
    return extreme_filters(np.array([each[k == Y].mean(axis=0) for k in (0, 1)]), shrinkage)


@pytest.mark.parametrize("reference", [False, True])
def test_the_filters_are_mnes(reference):
    X = mixed()
    X -= reference * X.mean(axis=1, keepdims=True)
    with mne.use_log_level("error"):
        passed = mne.filter.filter_data(X, 100, 8, 30, l_trans_bandwidth=1, h_trans_bandwidth=1)
        # An average reference makes one channel redundant; MNE is given the others.
        csp = mne.decoding.CSP(2, component_order="alternate").fit(passed[:, reference:], Y)
    theirs = np.pad(csp.filters_[:2], ((0, 0), (int(reference), 0)))
    exact = np.array([np.cov(np.hstack(passed[k == Y])) for k in (0, 1)])
    for ours, least in ((extreme_filters(exact, 0), 1 - 1e-6), (filters_of(X, (7.5, 30.5)), 0.999)):
        for own, other in zip(ours, theirs, strict=True):
            assert abs(np.corrcoef(own @ np.hstack(X), other @ np.hstack(X))[0, 1]) > least


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shrinkage", [0, 0.01])
def test_more_channels_than_the_data_support(shrinkage):
    X = (np.random.default_rng(1).normal(size=(60, 6)) @ mixed()).astype("f4")
    X[:, 7] = 0
    for short in (X, mixed(300, 12)):
        filters = filters_of(short, shrinkage=shrinkage)
        energies = (filters @ short).var(axis=2)
        np.testing.assert_allclose(np.linalg.norm(filters, axis=1), 1)
        assert all(energies[k == Y, k].mean() > 2 * energies[k != Y, k].mean() for k in (0, 1))
        turned = filters_of(short[:, ::-1], shrinkage=shrinkage)[:, ::-1]
        np.testing.assert_allclose(turned, filters, atol=1e-3)
    assert np.isfinite(filters_of(0 * X)).all()


def test_band_covariances_share_out_the_variance_and_the_telling_band_wins():
    time = np.arange(2000) / 100
    x = 2 * np.sin(2 * np.pi * 10 * time) + 1e3 * np.sin(2 * np.pi * 0.51 * time)
    alpha, gamma = band_covariances(x[None], 100, [(8, 15), (35, 50)]).ravel()
    assert (alpha, gamma) == pytest.approx((2, 0), abs=0.01)
    energies = np.random.default_rng(0).uniform(1, 2, (20, 3, 2))
    energies[range(20), 1:, Y] *= [3, 30]
    best, areas = band_merits(energies, Y)
    assert (best, areas[1], areas[2]) == pytest.approx((2, 1, 1))
    assert areas[0] < 0.8


def test_the_classifiers_and_the_ranking_are_the_libraries():
    counts = np.array(
        [
            np.random.default_rng(k).multinomial(20, [0.02, 0.3 + 0.3 * y, 0])
            for k, y in enumerate(Y)
        ]
    )
    weighted = TfidfTransformer(norm=None).fit_transform(counts)
    logistic = LogisticRegression(C=0.5, tol=1e-10).fit(weighted, Y).decision_function(weighted)
    np.testing.assert_allclose(
        fit_rule("logistic", 0.5, counts, Y).odds(counts), logistic, atol=0.01
    )
    bayes = np.diff(MultinomialNB().fit(counts, Y).predict_log_proba(counts))[:, 0]
    np.testing.assert_allclose(fit_rule("bayes", None, counts, Y).odds(3 * counts), bayes)
    expected = scipy.stats.chi2_contingency([[30, 90], [70, 110]], correction=False).statistic
    found = chi_squared(np.array([[30.0, 90], [0, 0]]), np.array([100, 200]))
    assert found.tolist() == pytest.approx([expected, 0])


def test_folds_keep_groups_whole_and_pair_neighbours():
    groups, y = np.repeat(list("abcdwxyz"), 5), np.repeat([0, 1], 20)
    assert group_folds(groups, y, 2).tolist() == [0] * 10 + [1] * 10 + [0] * 10 + [1] * 10
    assert group_folds(groups, y, 9)[::5].tolist() == [0, 1, 2, 3] * 2
    both = np.repeat(list("abcdabcd"), 5)
    assert len(set(zip(both, group_folds(both, y, 4), strict=True))) == 4
    assert thinned(groups, y, 4).tolist() == list(range(2, 40, 5))
