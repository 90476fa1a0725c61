"""Subject-wise folds: no subject is ever on both sides of one."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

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


def shuffled(
    subjects: NDArray[Any], y: NDArray[np.int64], random: np.random.Generator
) -> NDArray[np.int64]:
    """The classes of recordings, exchanged as they could be if features told nothing about them.

    A subject with several classes has them shuffled among its own recordings. Subjects with one
    class exchange it with each other, whole.
    """
    result, uniform = y.copy(), []
    order = np.argsort(subjects, kind="stable")
    for own in np.split(order, np.flatnonzero(subjects[order][1:] != subjects[order][:-1]) + 1):
        if np.ptp(y[own]):
            result[own] = random.permutation(y[own])
        else:
            uniform.append(own)
    for own, other in zip(uniform, random.permutation(len(uniform)), strict=True):
        result[own] = y[uniform[other][0]]
    return result
