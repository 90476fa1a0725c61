"""False positives and coverage in simulated cohorts, and how many clean ones get a caution.

    python benchmarks/calibrate.py [COHORTS [DESIGN ...]]

By default there are 300 cohorts of each design, size and effect.
It fails if a figure misses its limit. A cohort's seed is its design, size, effect and number.
"""

import support

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.designs import DESIGNS, EFFECT, trial

SIZES = 20, 40, 100
MOST_FALSE, LEAST_COVERED, MOST_CAUTIONED = 0.07, 0.93, 0.1


def trials(design, size, effect, count):
    warnings.simplefilter("ignore")
    return [trial(design, size, effect, number) for number in range(count)]


def share(found, key):
    return np.mean([each[key] for each in found])


def main(count, designs):
    cells = list(product(designs, SIZES, (0, EFFECT)))
    with ProcessPoolExecutor() as pool:
        parts = pool.map(trials, *zip(*cells, strict=True), [count] * len(cells))
        found = dict(zip(cells, parts, strict=True))
    rows, missed = [], []
    for design in designs:
        null, real = ([found[design, size, effect] for size in SIZES] for effect in (0, EFFECT))
        row = [design]
        for sizes, key in ((null, "significant"), (null, "balanced"), (real, "balanced")):
            each = [100 * share(one, key) for one in sizes]
            row.append("{:.1f} ({:.0f}, {:.0f}, {:.0f})".format(np.mean(each), *each))
        null, real = ([each for one in sizes for each in one] for sizes in (null, real))
        row += [
            f"{100 * share(null, key):.1f} / {100 * share(real, key):.1f}"
            for key in ("accuracy", "auc")
        ]
        rows.append([*row, f"{100 * share(null + real, 'cautioned'):.1f}"])
        covered = min(
            share(e, key) for e in (null, real) for key in ("balanced", "accuracy", "auc")
        )
        if (
            share(null, "significant") >= MOST_FALSE
            or covered < LEAST_COVERED
            or share(null + real, "cautioned") > MOST_CAUTIONED
        ):
            missed.append(design)
    header = ["Design", "p ≤ 0.05 with no effect", "Covered with no effect", "With an effect"]
    support.print_table([*header, "Plain accuracy", "AUC", "Needless cautions"], rows)
    return f"Missed a limit: {', '.join(missed)}" if missed else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 300, sys.argv[2:] or list(DESIGNS)))
