"""False positives and coverage: of the statistics, the further models, and leads over a baseline.

    python benchmarks/questions.py [COHORTS [PART or DESIGN ...]]    # by default 300 of each size

It fails if a figure misses its limit. The cohorts are simulated, with fixed seeds.
"""

import support

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.questions import TRIALS, trials

SIZES = 20, 40, 100
EFFECTS = {"statistics": [0], "models": [0, 2], "baseline": [0, 1, 2]}
MOST_FALSE, LEAST_COVERED = 7, 93
HEADERS = {
    "statistics": ["Design", "`max`", "`cluster`", "`fdr`", "Effects covered"],
    "models": ["Design", "p ≤ 0.05 with no effect", "Covered with no effect", "With an effect"],
    "baseline": ["Design", "Both at chance", "Both fair", "Both good"],
}


def figures(part, found):
    """The rates of false positives, and lists of coverages; from a table for each effect."""
    if part == "statistics":
        return found[0][["max", "cluster", "fdr"]].tolist(), [[found[0].covered]]
    if part == "baseline":
        return [each.significant for each in found], []
    return [found[0].significant], [each.filter(like="covered").tolist() for each in found]


def main(count, wanted):
    missed, keys = [], [key for key in TRIALS if set(key) & set(wanted)]
    with ProcessPoolExecutor() as pool:
        for part in dict.fromkeys(part for part, _ in keys):
            rows = []
            for key in (key for key in keys if key[0] == part):
                run = partial(pool.submit, trials, key, count=count)
                tasks = [[run(size, effect) for size in SIZES] for effect in EFFECTS[part]]
                found = [100 * pd.concat(task.result() for task in each).mean() for each in tasks]
                false, covered = figures(part, found)
                texts = (", ".join(f"{x:.1f}" for x in each) for each in covered)
                rows.append([key[1], *(f"{x:.1f}" for x in false), *texts])
                if max(false) >= MOST_FALSE or any(x < LEAST_COVERED for e in covered for x in e):
                    missed.append(f"{part}: {key[1]}")
            support.print_table(HEADERS[part], rows)
    return f"Missed a limit: {'; '.join(missed)}" if missed else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 300, sys.argv[2:] or list(EFFECTS)))
