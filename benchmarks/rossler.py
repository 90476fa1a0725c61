"""Marwan's speed test: RQA of the x of a simulated Rössler system, at a fixed radius.

    python benchmarks/rossler.py

The step is 0.05, with m = 3, τ = 6 and the radius 1.2. A peer is dropped once a size has taken it
over ten seconds, or its matrix would pass 2 GB. It fails if a peer's values disagree.
"""

import support

import sys

import numpy as np
import peers
from scipy.integrate import solve_ivp

import eegrec

SIZES = 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000, 200_000, 500_000
STEP, RADIUS, TRANSIENT, PATIENCE = 0.05, 1.2, 1000, 10
peers.DIM, peers.DELAY = 3, 6


def rossler(count):
    def slope(time, state):
        x, y, z = state
        return -y - z, x + 0.25 * y, 0.25 + z * (x - 4)

    times = STEP * np.arange(TRANSIENT + count)
    start = np.random.default_rng(0).random(3)
    return solve_ivp(slope, times[[0, -1]], start, t_eval=times, rtol=1e-6).y[0, TRANSIENT:].copy()


def with_eegrec(x, radius):
    states, threshold = eegrec.Delay(peers.DIM, peers.DELAY), eegrec.Radius(radius)
    return eegrec.rqa(x, states=states, threshold=threshold, measures=peers.MEASURES).values


def best(call, x):
    """Of as many calls as fit two seconds; or if they are quick, a third of one."""
    found = [support.timed(call, x, RADIUS)]
    while sum(seconds for seconds, _ in found) < (2 if found[0][0] > 0.1 else 0.3):
        found.append(support.timed(call, x, RADIUS))
    return min(seconds for seconds, _ in found), found[0][1]


def main():
    support.use_one_core()
    support.print_machine("pyunicorn", "accrqa", "pyrqa")
    racing = {
        "eegrec": with_eegrec,
        "AccRQA": peers.with_accrqa,
        "pyunicorn": lambda x, radius: peers.with_pyunicorn(x, None, radius=radius),
        "PyRQA": peers.with_pyrqa,
    }
    x, names, rows, agree = rossler(max(SIZES)), list(racing), [], True
    for call in racing.values():
        call(x[:400], RADIUS)  # imports and compiles
    with_eegrec(x[:31_000], RADIUS)
    for size in SIZES:
        if 8 * size**2 > 2e9:
            racing.pop("pyunicorn", None)
        found = {name: best(call, x[:size]) for name, call in racing.items()}
        error = max(
            np.abs(values / found["eegrec"][1] - 1)[[0, 1, 3, 4]].max()
            for _, values in found.values()
        )
        agree &= error < 0.02
        cells = (f"{1e3 * found[name][0]:,.1f}" if name in found else "" for name in names)
        rows.append([f"{size:,}", *cells, f"{error:.0e}" * (len(found) > 1)])
        racing = {k: v for k, v in racing.items() if k == "eegrec" or found[k][0] < PATIENCE}
    support.print_table(["N", *(f"{name}, ms" for name in names), "Largest difference"], rows)
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
