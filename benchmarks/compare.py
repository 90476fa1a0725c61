"""`eegrec.compare` beside MNE's permutation tests: 10,000 shuffles of 1,280 features, 100 subjects.

    python benchmarks/compare.py

The features are simulated. eegrec's times include the averaging, effect sizes and intervals.
"""

import support

import mne
import numpy as np
import xarray as xr
from scipy import stats

import eegrec
from eegrec.recordings.positions import standard_montage

SHUFFLES = 10_000


def best(function, repeats):
    return min(support.timed(function)[0] for _ in range(repeats))


def main():
    support.use_one_core()
    support.print_machine("mne")
    mne.set_log_level("error")
    random = np.random.default_rng(0)
    channels = mne.channels.make_standard_montage("biosemi64").ch_names
    coords = {"channel": channels, "frequency": np.arange(20.0), "condition": ["a", "b"]}
    coords |= {
        "group": ("subject", ["x", "y"] * 50),
        "age": ("subject", random.uniform(20, 70, 100)),
    }
    dims = "subject", "condition", "channel", "frequency"
    x = xr.DataArray(random.normal(size=(100, 2, 64, 20)), coords, dims)
    change, means = x.diff("condition").values[:, 0], x.mean("condition").values
    groups = [means[::2], means[1::2]]
    info = mne.create_info(channels, 1, "eeg").set_montage(standard_montage())
    linked = mne.stats.combine_adjacency(mne.channels.find_ch_adjacency(info, "eeg")[0], 20)
    limit = stats.t.ppf(0.975, 99)
    cases = {
        "Paired, maximum": (
            {"by": "condition"},
            lambda: mne.stats.permutation_t_test(change.reshape(100, -1), SHUFFLES),
        ),
        "Paired, clusters": (
            {"by": "condition", "correction": "cluster"},
            lambda: mne.stats.permutation_cluster_1samp_test(
                change, limit, SHUFFLES, adjacency=linked
            ),
        ),
        "Two groups, clusters": (
            {"by": "group", "correction": "cluster"},
            lambda: mne.stats.permutation_cluster_test(
                groups, limit, SHUFFLES, stat_fun=mne.stats.ttest_ind_no_p, adjacency=linked
            ),
        ),
        "Two groups, maximum": ({"by": "group"}, None),
        "Two groups, maximum, adjusted for age": ({"by": "group", "covariates": "age"}, None),
    }
    rows = []
    for name, (keys, peer) in cases.items():
        ours = best(lambda keys=keys: eegrec.compare(x, permutations=SHUFFLES, **keys), 3)
        theirs = best(peer, 3) if peer else None
        beside = [f"{theirs:.2f}", f"{theirs / ours:.1f}×"] if peer else ["", ""]
        rows.append([name, f"{ours:.2f}", *beside])
    support.print_table(["Test", "eegrec, s", "MNE, s", "Ratio"], rows)


if __name__ == "__main__":
    main()
