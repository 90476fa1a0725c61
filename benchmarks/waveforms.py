"""A whole shift-invariant k-means fit at the paper's size, beside scikit-learn's cosine distances.

    python benchmarks/waveforms.py DIR      # DIR as filled by `eegrec fetch eegbci`

The baseline is timed on one assignment step, which costs it the same in every iteration. The exit
code is 1 if its distances differ.
"""

import support

import resource
import sys
from pathlib import Path

import numpy as np
from sklearn.metrics.pairwise import cosine_distances

import eegrec
from eegrec.analyses.waveforms.learning.assignment import Matcher

COUNT, SIZE, CLUSTERS = 36_600, 512, 128


def real_windows(folder):
    windows, count = np.empty((COUNT, SIZE)), 0
    for path in sorted(Path(folder).rglob("*.edf")):
        own = eegrec.read(path).values[:, : 18 * SIZE].reshape(-1, SIZE)[: COUNT - count]
        windows[count : count + len(own)] = own - own.mean(axis=1, keepdims=True)
        count += len(own)
    return windows[:count]


def with_scikit_learn(windows, centroids):
    length, rows = centroids.shape[1], np.arange(len(windows))
    best, (labels, shifts) = np.full(len(windows), np.inf), np.zeros((2, len(windows)), int)
    for shift in range(SIZE - length + 1):
        distances = cosine_distances(windows[:, shift : shift + length], centroids)
        nearest = distances.argmin(axis=1)
        better = distances[rows, nearest] < best
        best[better] = distances[rows, nearest][better]
        labels[better], shifts[better] = nearest[better], shift
    return labels, shifts, best


def fitted(windows, length):
    """The model, and the assignment steps that it took over all the windows."""
    steps, match = [], Matcher.match

    def counting(matcher, centroids):
        steps.append(len(matcher.windows) == len(windows))
        return match(matcher, centroids)

    Matcher.match = counting
    model = eegrec.ShiftInvariantKMeans(CLUSTERS, length, n_init=1, random_state=0).fit(windows)
    Matcher.match = match
    return model, sum(steps)


def main(folder):
    support.use_one_core()
    support.print_machine("scikit-learn", "scipy")
    windows, rows, agree = real_windows(folder), [], True
    for length in (30, 350):
        fitted(windows[:200], length)  # compile
    fits = {length: support.timed(fitted, windows, length) for length in (30, 350)}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    for length, (own, (model, steps)) in fits.items():
        each, (labels, shifts, best) = support.timed(
            with_scikit_learn, windows, model.cluster_centers_
        )
        agree &= np.allclose(model.match(windows).distances, best, atol=1e-12, rtol=0)
        same = ((labels == model.labels_) & (shifts == model.shifts_)).sum()
        ratio = f"{each * steps / own:.0f} ×"
        rows.append(
            [length, steps, f"{own:.0f}", f"{each:.1f}", ratio, f"{same:,} of {len(best):,}"]
        )
    header = ["P", "Steps", "eegrec, whole fit, s", "scikit-learn, one step, s", "Ratio"]
    support.print_table([*header, "Same label and shift"], rows)
    print(f"Peak memory of the process during the fits, windows included: {peak:.0f} MB")
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
