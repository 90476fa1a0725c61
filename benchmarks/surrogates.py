"""How often the surrogate tests reject a true null, in simulated series of 320 samples.

    python benchmarks/surrogates.py [SERIES]    # of each kind; by default 400

Twin surrogates are tried on pairs of independent series.
"""

import support

import sys
import warnings

import numpy as np
from scipy.signal import butter, lfilter, sosfiltfilt

import eegrec

KEYS = {"states": eegrec.Delay(3, 4), "threshold": eegrec.Rate(0.05), "count": 39}
ALPHA = butter(4, [8, 13], "band", fs=160, output="sos")
KINDS = {
    "White noise": lambda noise: noise,
    "AR(0.8)": lambda noise: lfilter([1], [1, -0.8], noise),
    "AR(0.98)": lambda noise: lfilter([1], [1, -0.98], noise),
    "Noise at 8–13 Hz": lambda noise: sosfiltfilt(ALPHA, noise),
}


def main(count):
    warnings.simplefilter("ignore")
    rows = []
    for seed, (name, make) in enumerate(KINDS.items()):
        x, y = make(np.random.default_rng([1, seed]).normal(size=(2, count, 1200)))[..., 500:820]
        phase, iaaft = (
            eegrec.rqa_significance(x, surrogates=kind, measures="DET", **KEYS)
            for kind in ("phase", "iaaft")
        )
        twin = eegrec.rqa_significance(
            x, y, surrogates="twin", combine="joint", measures="RR", **KEYS
        )
        phase, false, twin = (
            e.sel(statistic="p").values[:, 0] <= 0.05 for e in (phase, iaaft, twin)
        )
        rough = iaaft.status.values != "ok"
        rows.append(
            [name, *(f"{100 * e.mean():.1f}" for e in (phase, false, rough, false & ~rough, twin))]
        )
    header = ["Series", "`phase`", "`iaaft`", "Called rough", "`iaaft`, not called rough", "`twin`"]
    support.print_table(header, rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
