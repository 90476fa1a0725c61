"""The p-value of a model's balanced accuracy: all is fitted anew to shuffled classes.

The figure under test is a mean over repeated splits, and so should each shuffle's be. But most
shuffles fall so far from it that one split tells on which side. Only those that come close get more
splits. A shuffle with fewer splits strays further, so the saving errs towards a larger p.

A large cohort's fits are dear, and its figures precise. There a shuffle ends after the first folds
if those leave no doubt, and shuffling ends once p is sure to be large (Besag and Clifford 1991).
"""

from typing import Any

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.validate import splits_of
from eegrec.analyses.scores import by_recording
from eegrec.analyses.shuffles import Units

_BATCH = 25  # shuffles that share their spare splits, in one task
_SPARE = 0.5  # further splits for each shuffle, on average and at the most
_DECIDED = 1.5  # standard deviations between shuffles; the splits of one vary half as much
LARGE = 200  # persons
_SURE = 4  # standard errors, of which each subject's recordings count as one case
_HOPELESS, _SEEN = 0.2, 10  # a p that no further shuffles will save, once so many have reached it

Shuffled = tuple[float, float, float]
"""The accuracy and the balanced accuracy in its first split; the latter over all its splits."""


def batches(permutations: int, size: int = _BATCH) -> list[list[int]]:
    every = list(range(permutations))
    return [every[first : first + size] for first in every[::size]]


def is_large(record: dict[str, Any]) -> bool:
    """Whether the cohort is large enough for its shuffles to end early."""
    return record.get("n_persons", record["n_subjects"]) >= LARGE


def rounds(every: list[list[int]], record: dict[str, Any]) -> list[list[list[int]]]:
    """The batches, parted where `is_hopeless` is asked. Each round doubles the shuffles."""
    if not is_large(record):
        return [every]
    return [every[2**k // 2 : 2**k] for k in range((2 * len(every) - 1).bit_length())]


def is_hopeless(record: dict[str, Any], null: list[Shuffled]) -> bool:
    return bool(null) and _as_good(record, null) >= max(_SEEN, _HOPELESS * len(null))


def _as_good(record: dict[str, Any], null: list[Shuffled]) -> int:
    return sum(settled >= record["balanced_accuracy"] - 1e-12 for _, _, settled in null)


class _Shuffle:
    def __init__(
        self, learner: Learner, recording: Integers, units: Units, draw: int, far_from: float
    ) -> None:
        """A split ends as soon as it is sure to stay below `far_from`."""
        random = np.random.default_rng([learner.options.seed, draw + 1])
        self._y, self._recording = units.shuffled(random)[units.of_recording], recording
        self._first, self._worth = np.unique(recording, return_index=True)[1], units.worth()
        self._subjects, self._far_from = learner.units[self._first], far_from
        self._tested = np.ones(len(self._y), bool)  # by recording
        self._splits = splits_of(learner, self._y[recording], enough=self._is_below)
        self.balanced: list[float] = []
        self.accuracy = self.split()

    def split(self) -> float:
        """Try one more. Gives its plain accuracy."""
        right = self._right(next(self._splits).held_out.scores)
        hits, totals = (np.bincount(self._y, self._worth * self._tested * k) for k in (right, 1))
        self.balanced.append(float(np.mean(hits / totals)))
        return float(right[self._tested].mean())

    def _right(self, scores: Floats) -> Mask:
        return by_recording(scores, self._recording).argmax(axis=1) == self._y

    def _is_below(self, tested: Mask, scores: Floats) -> bool:
        if self._far_from == -np.inf:
            return False
        self._tested = tested[self._first]
        if not np.bincount(self._y, self._tested).all():
            return False
        totals = np.bincount(self._y, worth := self._worth * self._tested)
        shares = worth / totals[self._y] / len(totals)  # in the balanced accuracy
        error = np.linalg.norm(np.bincount(self._subjects, shares)) / 2
        return bool(shares @ self._right(scores) + _SURE * error < self._far_from)

    def distance(self, figure: float, repeats: int) -> float:
        """From the figure, for how far the splits that are left could move it."""
        left = 1 / len(self.balanced) - 1 / repeats
        return abs(float(np.mean(self.balanced)) - figure) / left**0.5 if left else np.inf


def shuffle(learner: Learner, record: dict[str, Any], draws: list[int]) -> list[Shuffled]:
    """`record` is that of the true classes."""
    table, figure = learner.table, record["balanced_accuracy"]
    recording, repeats = table.recordings()[0], len(record["accuracy_by_repeat"])
    units = table.exchangeable()
    alike = not (learner.paper or table.hold_out)  # whether any fold is a sample of the others
    far_from = figure if alike and is_large(record) else -np.inf
    shuffles = [_Shuffle(learner, recording, units, draw, far_from) for draw in draws]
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
    plain, balanced, _ = np.transpose(null)
    figures = (1 + _as_good(record, null)) / (1 + len(null)), plain.mean(), balanced.mean()
    return dict(zip(keys, map(float, figures), strict=True)) | {"permutations": len(null)}
