"""The p-value of a model's balanced accuracy: all is fitted anew to shuffled classes.

The figure under test is a mean over repeated splits, and so should each shuffle's be. But most
shuffles fall so far from it that one split tells on which side. Only those that come close get more
splits. A shuffle with fewer splits strays further, so the saving errs towards a larger p.
"""

from typing import Any

import numpy as np

from eegrec.analyses.arrays import Integers
from eegrec.analyses.models.learner import Learner
from eegrec.analyses.models.validate import splits_of
from eegrec.analyses.scores import by_recording
from eegrec.analyses.shuffles import Units

_BATCH = 25  # shuffles that share their spare splits, in one task
_SPARE = 0.5  # further splits for each shuffle, on average and at the most
_DECIDED = 1.5  # standard deviations between shuffles; the splits of one vary half as much

Shuffled = tuple[float, float, float]
"""The accuracy and the balanced accuracy in its first split; the latter over all its splits."""


def batches(permutations: int, size: int = _BATCH) -> list[list[int]]:
    every = list(range(permutations))
    return [every[first : first + size] for first in every[::size]]


class _Shuffle:
    def __init__(self, learner: Learner, recording: Integers, units: Units, draw: int) -> None:
        random = np.random.default_rng([learner.options.seed, draw + 1])
        self._y, self._recording = units.shuffled(random)[units.of_recording], recording
        self._worth, self._splits = units.worth(), splits_of(learner, self._y[recording])
        self.balanced: list[float] = []
        self.accuracy = self.split()

    def split(self) -> float:
        """Try one more. Gives its plain accuracy."""
        scores = by_recording(next(self._splits).held_out.scores, self._recording)
        right = scores.argmax(axis=1) == self._y
        hits, totals = (np.bincount(self._y, self._worth * each) for each in (right, 1))
        self.balanced.append(float(np.mean(hits / totals)))
        return float(right.mean())

    def distance(self, figure: float, repeats: int) -> float:
        """From the figure, for how far the splits that are left could move it."""
        left = 1 / len(self.balanced) - 1 / repeats
        return abs(float(np.mean(self.balanced)) - figure) / left**0.5 if left else np.inf


def shuffle(learner: Learner, record: dict[str, Any], draws: list[int]) -> list[Shuffled]:
    """`record` is that of the true classes."""
    table, figure = learner.table, record["balanced_accuracy"]
    recording, repeats = table.recordings()[0], len(record["accuracy_by_repeat"])
    units = table.exchangeable()
    shuffles = [_Shuffle(learner, recording, units, draw) for draw in draws]
    spread = np.std([each.balanced[0] for each in shuffles])
    for _ in range(int(_SPARE * len(draws))):
        closest = min(shuffles, key=lambda each: each.distance(figure, repeats))
        if closest.distance(figure, repeats) >= _DECIDED * spread:
            break
        closest.split()
    return [(each.accuracy, each.balanced[0], float(np.mean(each.balanced))) for each in shuffles]


def permutation_test(record: dict[str, Any], null: list[Shuffled]) -> dict[str, Any]:
    keys = "p_value", "shuffled_accuracy", "shuffled_balanced_accuracy"
    if not null:
        return dict.fromkeys(keys) | {"permutations": 0}
    plain, balanced, settled = np.transpose(null)
    as_good = np.sum(settled >= record["balanced_accuracy"] - 1e-12)
    figures = (1 + as_good) / (1 + len(null)), plain.mean(), balanced.mean()
    return dict(zip(keys, map(float, figures), strict=True)) | {"permutations": len(null)}
