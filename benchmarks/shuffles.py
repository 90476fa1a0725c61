"""P-values of large simulated cohorts, whose shuffles may end early, beside those with all.

    python benchmarks/shuffles.py [COHORTS]    # of each design and effect; by default 300

It fails if the early ends turn a p-value significant, or too many are so with no effect.
"""

import support

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

import eegrec
from eegrec.analyses.models import permutations

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.designs import DESIGNS, EFFECT, simulate

SUBJECTS, LEVELS = permutations.LARGE, (0.01, 0.05, 0.2, 0.5)


def trial(design, effect, number):
    warnings.simplefilter("ignore")
    features, target = simulate(design, SUBJECTS, effect, np.random.default_rng(number))
    keys = {"target": target, "classifiers": "prototype", "repeats": 2, "seed": number}
    found = []
    for permutations.LARGE in (SUBJECTS, SUBJECTS + 1):
        found.append(eegrec.validate(features, **keys)[0]["p_value"])
    return found


def main(count):
    rows, failed = [], False
    for design, effect in product(list(DESIGNS)[:2], (0, EFFECT / 2)):
        with ProcessPoolExecutor() as pool:
            early, whole = np.transpose(
                [*pool.map(trial, [design] * count, [effect] * count, range(count))]
            )
        shares = [
            f"{100 * np.mean(early <= k):.1f} / {100 * np.mean(whole <= k):.1f}" for k in LEVELS
        ]
        turned = np.sum((early <= 0.05) & (whole > 0.05))
        rows.append([design, "some" if effect else "none", *shares, str(turned)])
        failed |= turned or (not effect and np.mean(early <= 0.05) > 0.08)
    header = ["Design", "Effect", *(f"p ≤ {k}: early / all, %" for k in LEVELS), "Turned"]
    support.print_table(header, rows)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 300))
