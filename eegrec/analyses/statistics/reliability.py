"""How well a feature tells subjects apart when it is measured twice."""

import numpy as np

from eegrec.analyses.arrays import Floats
from eegrec.analyses.statistics.design import mean_of_known

_FEWEST = 3  # subjects


def icc(pairs: Floats, of_mean: bool = False) -> Floats:
    """Of (2, subject, condition, feature): Shrout and Fleiss's ICC(2,1), averaged over conditions.

    `of_mean` gives ICC(2,2), the reliability of the mean of the two.
    """
    middle, change = pairs.mean(axis=0), pairs[1] - pairs[0]
    count, drift = np.isfinite(middle).sum(axis=0), mean_of_known(change, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        subjects = 2 * np.nansum((middle - mean_of_known(middle, 0)) ** 2, axis=0) / (count - 1)
        error = np.nansum((change - drift) ** 2, axis=0) / (count - 1) / 2
        occasions = (count * drift**2 / 2 - error) / count
        total = subjects + (occasions if of_mean else error + 2 * occasions)
        varies = total > 1e-24 * mean_of_known(middle, 0) ** 2
        found = np.where((count >= _FEWEST) & varies, (subjects - error) / total, np.nan)
    return mean_of_known(found, 0)
