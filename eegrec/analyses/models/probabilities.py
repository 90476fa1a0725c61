"""Calibrated probabilities: fitted in inner folds, and judged on held-out recordings."""

import numpy as np

from eegrec.analyses.analysis import Record
from eegrec.analyses.arrays import Floats, Mask
from eegrec.analyses.models.learning.calibration import Calibration
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.validate import HeldOut
from eegrec.analyses.scores import by_recording

_BINS = 5


def calibrations(learner: Learner, train: Mask) -> dict[str, Calibration]:
    """For a `recording` and for a `segment`, since a mean of segments' scores is the surer."""
    y = learner.table.y

    def unseen(inner: Mask, test: Mask) -> Floats:
        fitted = learner.fit(inner, y)
        return learner.scores(fitted, test)[fitted.size]

    if (scores := learner.inner_scores(train, y, unseen)) is None:
        scores = np.zeros((train.sum(), len(learner.table.classes)))
    recording, first = learner.recordings(train)
    return {
        "recording": Calibration.fit(by_recording(scores, recording), y[train][first]),
        "segment": Calibration.fit(scores, y[train]),
    }


def judged(learner: Learner, held_out: HeldOut) -> Record:
    """The probabilities of one split's recordings, beside the shares of the training classes."""
    table, (recording, first) = learner.table, learner.table.recordings()
    scores, fold = by_recording(held_out.scores, recording), held_out.fold[first]
    true = np.eye(len(table.classes))[table.y[first]]
    chances, shares = np.zeros(true.shape), np.zeros(true.shape)
    for index in range(fold.max() + 1):
        calibration, test = (
            calibrations(learner, held_out.fold != index)["recording"],
            fold == index,
        )
        chances[test], shares[test] = (
            calibration.probabilities(scores[test]),
            true[~test].mean(axis=0),
        )
    brier, idle = (float(((each - true) ** 2).sum(axis=1).mean() / 2) for each in (chances, shares))
    stated, met = (each[:, 1:] if true.shape[1] == 2 else each for each in (chances, true))
    bins = np.minimum(stated * _BINS, _BINS - 1).astype(int)
    curve = [
        {"stated": float(stated[at].mean()), "observed": float(met[at].mean()), "n": int(at.sum())}
        for at in (bins == k for k in np.unique(bins))
    ]
    return {"brier": brier, "brier_of_shares": idle, "calibration": curve}
