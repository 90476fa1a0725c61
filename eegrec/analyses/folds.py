"""Folds: no person, or no group, is ever on both sides of one, save in the paper's protocol."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.analyses.arrays import Floats, Integers, Labels, Mask
from eegrec.messages import counted, listing


def obstacle(
    subjects: Sequence[str], conditions: Sequence[str], noun: str = "condition"
) -> str | None:
    """Why rows with these labels cannot be cross-validated, if they cannot."""
    members = defaultdict(set)
    for subject, condition in zip(subjects, conditions, strict=True):
        members[str(condition)].add(subject)
    if len(members) < 2:
        return f"there are values for {counted(len(members), noun)}, and a model needs two"
    if rare := [condition for condition, found in members.items() if len(found) < 2]:
        return (
            f"testing on unseen subjects takes two in each {noun}, and "
            f"{listing(map(repr, rare))} {'has' if len(rare) == 1 else 'each have'} only one"
        )
    return None


def subject_folds(
    subjects: NDArray[Any], conditions: NDArray[Any], folds: int, random: np.random.Generator
) -> NDArray[np.int64]:
    """Each row's fold. Subjects are shuffled, sorted by the conditions they have, and dealt out.

    scikit-learn's StratifiedGroupKFold refuses more folds than a class has rows, which is the
    usual case for ten folds over two small groups of subjects.
    """
    names, subject_of_row = np.unique(subjects, return_inverse=True)
    classes, class_of_row = np.unique(conditions, return_inverse=True)
    has = np.zeros((len(classes), len(names)), bool)
    has[class_of_row, subject_of_row] = True
    order = np.lexsort([random.permutation(len(names)), *has])
    fold_of_subject = np.empty(len(names), np.int64)
    fold_of_subject[order] = np.arange(len(names)) % folds
    return fold_of_subject[subject_of_row]


def even_weights(subjects: Integers, y: Integers) -> Floats:
    """Each class weighs the same, and so does each subject within it. The mean weight is 1."""
    classes = int(y.max()) + 1
    cells, cell, rows = np.unique(subjects * classes + y, return_inverse=True, return_counts=True)
    members = np.bincount(cells % classes)
    return len(y) / (np.count_nonzero(members) * members[y] * rows[cell])


def matched_rows(subjects: Integers, y: Integers) -> Mask:
    """Choose rows so that the subjects of every class have equally many, rank by rank.

    Weights alone do not make classes equal. The class with more rows reaches further, and its mean
    is the less noisy, so a classifier leans towards it. A subject keeps evenly spaced rows.
    """
    classes = int(y.max()) + 1
    cells, cell, sizes = np.unique(subjects * classes + y, return_inverse=True, return_counts=True)
    members = [np.flatnonzero(cells % classes == k) for k in np.unique(cells % classes)]
    ranked = [own[np.argsort(sizes[own], kind="stable")] for own in members]
    kept = sizes.copy()
    for own, other in permutations(ranked, 2):
        peers = other[(2 * np.arange(len(own)) + 1) * len(other) // (2 * len(own))]
        kept[own] = np.minimum(kept[own], sizes[peers])
    place = np.empty(len(y), np.int64)  # among the rows of its subject and class
    place[np.argsort(cell, kind="stable")] = np.arange(len(y)) - (sizes.cumsum() - sizes).repeat(
        sizes
    )
    return (place * kept[cell] + sizes[cell] // 2) % sizes[cell] < kept[cell]


def fewest_groups(groups: Labels, y: Integers) -> int:
    return min(len(set(groups[y == k].tolist())) for k in (0, 1))


def group_folds(groups: Labels, y: Integers, folds: int) -> Integers:
    """Each row's fold; no group is split. Each class needs two groups.

    Where every group has one class, a fold takes consecutive groups of each. Its classes then lie
    near each other in time, and slow drift pushes them the same way.
    """
    folds = min(folds, fewest_groups(groups, y))
    if set(groups[y == 0].tolist()) & set(groups[y == 1].tolist()):
        for seed in range(100):  # until every training set has both classes
            fold = subject_folds(groups, y, folds, np.random.default_rng(seed))
            if all(np.ptp(fold[y == k]) for k in (0, 1)):
                break
        return fold
    fold = np.empty(len(y), np.int64)
    for k in (0, 1):
        order = {name: place for place, name in enumerate(dict.fromkeys(groups[y == k].tolist()))}
        fold[y == k] = [order[name] * folds // len(order) for name in groups[y == k].tolist()]
    return fold


def segment_folds(y: Integers, folds: int, seed: int) -> Integers:
    """The paper's protocol: segments are dealt out at random."""
    return subject_folds(np.arange(len(y)), y, min(folds, len(y)), np.random.default_rng(seed))


def thinned(groups: Labels, y: Integers, most: int) -> Integers:
    """About `most` rows of each class at the most, evenly spaced, with some of every group."""
    kept = []
    for k in (0, 1):
        share = min(1.0, most / (y == k).sum())
        for name in dict.fromkeys(groups[y == k].tolist()):
            own = np.flatnonzero((y == k) & (groups == name))
            count = max(1, round(share * len(own)))
            kept.append(own[(2 * np.arange(count) + 1) * len(own) // (2 * count)])
    return np.sort(np.concatenate(kept))
