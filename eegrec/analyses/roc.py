"""The ROC curve of held-out scores, and the area under it.

With more than two classes, both are means over the pairs of classes (Hand and Till 2001).
"""

from itertools import combinations
from typing import Any

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Labels
from eegrec.analyses.intervals import around

FALSE_ALARMS = np.linspace(0, 1, 51)  # where a curve is stored
_EXCESS = 1.7  # more than an accuracy's, since every shift of a score moves the area


def roc_summary(
    scores: Floats, y: Integers, subjects: Labels, independent: bool = False
) -> dict[str, Any]:
    """Of (repeat, item, class) scores. Every figure is a mean over the repeats."""
    members = [np.flatnonzero(y == k) for k in range(scores.shape[2])]
    pulls, areas, curves = np.zeros(len(y)), [], []
    for each in scores:
        for first, second in combinations(range(len(members)), 2):
            lead = each[:, second] - each[:, first]
            low, high = lead[members[first]], lead[members[second]]
            passed, overtaken = _placements(high, low), 1 - _placements(low, high)
            areas.append(area := passed.mean())
            pulls[members[second]] += (passed - area) / len(high)  # after DeLong et al. 1988
            pulls[members[first]] += (overtaken - area) / len(low)
            curves.append(_curve(low, high))
    auc, shares = float(np.mean(areas)), 1 / (len(members) * np.bincount(y)[y])
    return {
        "auc": auc,
        "auc_interval": around(
            auc, pulls / len(areas), shares, subjects, 0.5, None if independent else _EXCESS
        ),
        "roc": np.mean(curves, axis=0).round(4).tolist(),
    }


def _placements(values: Floats, others: Floats) -> Floats:
    """The share of the others that each value exceeds. A tie counts half."""
    ordered = np.sort(others)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / 2 / len(others)


def _curve(low: Floats, high: Floats) -> Floats:
    """The share of `high` that is found at each share of false alarms. Ties make a slope."""
    limits = np.unique(np.r_[low, high])[::-1]
    false, found = (
        np.r_[0, 1 - np.sort(each).searchsorted(limits) / len(each)] for each in (low, high)
    )
    return np.interp(FALSE_ALARMS + 1e-12, false, found)
