import mne
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

import eegrec
from eegrec import Delay, FeatureTransformer, Rate
from tests.support import CHANNELS, noise

X = noise(0, 2, 60).reshape(20, 3, 200)
SETTINGS = {"states": Delay(2), "threshold": Rate(0.1), "measures": ["DET", "LAM"]}


def test_it_passes_the_estimator_checks():
    step = FeatureTransformer(eegrec.rqa, states=Delay(1), threshold=Rate(0.6), measures="RR")
    results = check_estimator(step, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


def test_a_search_sets_its_options():
    y = np.arange(20) % 2
    x = X + y[:, None, None] * 60 * np.sin(0.6 * np.arange(200))
    model = make_pipeline(FeatureTransformer(eegrec.rqa, **SETTINGS), SVC())
    grid = {"featuretransformer__states": [Delay(2, 2), Delay(3, 2)]}
    search = GridSearchCV(model, grid, cv=2).fit(x, y)
    best = {**SETTINGS, "states": search.best_params_["featuretransformer__states"]}
    np.testing.assert_array_equal(
        search.best_estimator_[0].transform(x), eegrec.rqa(x, **best).values.reshape(20, 6)
    )
    assert search.best_score_ > 0.9


def test_the_channels_of_epochs_are_matched_by_name():
    epochs = mne.EpochsArray(X * 1e-6, mne.create_info(list(CHANNELS), 100, "eeg"), verbose="error")
    step = FeatureTransformer(eegrec.rqa, **SETTINGS).fit(epochs)
    assert step.get_feature_names_out()[:3].tolist() == ["Fz DET", "Fz LAM", "Cz DET"]
    turned = epochs.copy().reorder_channels(CHANNELS[::-1])
    np.testing.assert_array_equal(step.transform(turned), step.transform(epochs))
    with pytest.raises(eegrec.InputError, match="lacks Cz"):
        step.transform(turned.drop_channels("Cz"))


def test_mne_epochs_go_through_cross_validation_as_their_array_does():
    x = np.random.default_rng(0).normal(size=(12, 2, 200))
    y = np.arange(12) % 2
    x[y == 1] = x[y == 1].cumsum(axis=-1)
    epochs = mne.EpochsArray(x, mne.create_info(["C3", "C4"], 100, "eeg"), verbose="error")
    options = {
        "states": eegrec.Delay(2, "20ms"),
        "threshold": eegrec.Rate(0.1),
        "measures": ["DET"],
    }
    scores = [
        cross_val_score(make_pipeline(step, SVC()), given, y, cv=3, error_score="raise").tolist()
        for given, step in [
            (epochs, eegrec.FeatureTransformer(eegrec.rqa, **options)),
            (x, eegrec.FeatureTransformer(eegrec.rqa, sfreq=100, **options)),
        ]
    ]
    assert scores[0] == scores[1] == [1, 1, 1]
    model = make_pipeline(eegrec.FeatureTransformer(eegrec.rqa, **options), SVC())
    search = GridSearchCV(model, {"svc__C": [1, 10]}, cv=3, error_score="raise").fit(epochs, y)
    assert search.predict(epochs).tolist() == y.tolist()


@pytest.mark.parametrize("shape", [(500, 8), (3, 2000, 19)])
def test_an_array_with_time_before_its_channels_gets_a_warning(shape):
    x = np.random.default_rng(0).normal(size=shape)
    with pytest.warns(UserWarning, match="time must be last"):
        eegrec.rqa(x, states=eegrec.Delay(2), threshold=eegrec.Rate(0.1))
