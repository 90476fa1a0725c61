"""Other settings as multiples of the main road: the exact 4 % rate, and five measures.

    python benchmarks/roads.py DIR      # DIR as filled by `eegrec fetch eegbci`

Each case is timed by turns with its main road, since a shared machine's speed drifts. Its multiple
is the median of the turns' ratios. It fails if a case exceeds its limit.
"""

import support

import sys
from functools import partial

import numpy as np
import peers

import eegrec
from eegrec import Neighbours, Rate

DELAY = {"states": eegrec.Delay(peers.DIM, peers.DELAY)}
STFT = {"states": peers.stft()}
LONG = 100_000
CASES = {  # the main road, what differs from it, and the limit
    "All 20 measures": (DELAY, {"measures": None}, 1.7),
    "The maximum metric": (DELAY, {"metric": "maximum"}, 1.3),
    "Four rates: 1, 2, 4 and 8 %": (DELAY, {"threshold": Rate([0.01, 0.02, 0.04, 0.08])}, 2.8),
    "190 neighbours, which are 4 %": (DELAY, {"threshold": Neighbours(190)}, 8),
    **{
        f"STFT, {metric}": (STFT, {"metric": metric}, 4)
        for metric in ("maximum", "manhattan", "cosine", "wasserstein")
    },
}


def call(x, road, **changes):
    options = {"threshold": Rate(0.04), "measures": peers.MEASURES, **road, **changes}
    return partial(eegrec.rqa, x, **options)


def by_turns(own, other, turns, repeats=1):
    """The first call's seconds, and their ratio to the second's, which is repeated in each turn."""
    own(), other()  # compiles
    times = np.array(
        [
            [support.timed(own)[0], np.mean([support.timed(other)[0] for _ in range(repeats)])]
            for _ in range(turns)
        ]
    )
    return np.median(times[:, 0]), np.median(times[:, 0] / times[:, 1])


def table(channels, long):
    rows = []
    for name, (road, changes, limit) in CASES.items():
        own, ratio = by_turns(call(channels, road, **changes), call(channels, road), 15)
        rows.append([name, 1e3 * own / len(channels), ratio, limit])
    own, ratio = by_turns(call(long, DELAY), call(channels, DELAY), 9, repeats=40)
    more = (len(long) - 36) ** 2 / (len(channels) * (channels.shape[1] - 36) ** 2)
    rows.append([f"Tiles, N = {LONG:,}; for each pair", 1e3 * own, ratio / more, 1.5])
    short = channels[0, :250]
    radius = float(call(short, DELAY, measures=["radius"])()[0])
    own, ratio = by_turns(call(short, DELAY), partial(peers.with_accrqa, short, radius), 300)
    return [*rows, ["One call on 250 samples; against AccRQA", 1e3 * own, ratio, 1]]


def main(folder):
    support.print_machine("accrqa")
    signal = peers.study_signals(folder)
    rows = table(peers.picked(signal, 12), peers.picked(signal, 21).ravel()[: LONG + 36])
    support.print_table(
        ["Case", "ms", "Multiple", "Aim"],
        [[name, f"{ms:,.2f}", f"{ratio:.2f}", limit] for name, ms, ratio, limit in rows],
    )
    return any(ratio > limit for _, _, ratio, limit in rows)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
