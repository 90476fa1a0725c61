"""Time eegrec beside its peers on one core, on real channels, and compare the values.

    python benchmarks/rqa.py DIR      # DIR as filled by `eegrec fetch eegbci`

eegrec is timed anew beside each peer's call, so that both meet the same load on a shared machine.
NumPy's AVX-512 code is turned off, since its slow sorting would flatter eegrec. On a processor with
AVX-512, a second table follows with Numba held to AVX2.
The exit code is 1 if a value of pyunicorn, AccRQA or PyRQA disagrees.
"""

import support

import os
import platform
import subprocess
import sys

if platform.machine() == "x86_64":
    os.environ["NPY_DISABLE_CPU_FEATURES"] = "X86_V4 AVX512_ICL AVX512_SPR"
from collections import defaultdict

import numpy as np
import peers

import eegrec
from eegrec.kernels.simd.vectors import WIDE

AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
RATE, COUNT = 0.04, 12
STATES = {"delay": eegrec.Delay(peers.DIM, peers.DELAY), "STFT": peers.stft()}


def with_eegrec(x, kind, threshold, measures=peers.MEASURES):
    return eegrec.rqa(x, states=STATES[kind], threshold=threshold, measures=measures).values


def cases(x, radii):
    """States, peer, how many channels it is given, and its call."""
    spectra, narrow = peers.spectra(x), x.astype(np.float32)
    yield "delay", "pyunicorn", COUNT, lambda: peers.with_pyunicorn(x, RATE)
    yield "STFT", "pyunicorn", COUNT, lambda: peers.with_pyunicorn(spectra, RATE)
    yield "delay", "AccRQA, float64", COUNT, lambda: peers.with_accrqa(x, radii["delay"])
    yield "delay", "AccRQA, float32", COUNT, lambda: peers.with_accrqa(narrow, radii["delay"])
    if os.environ.items() >= AVX2.items():
        return
    yield "delay", "PyRQA", 3, lambda: peers.with_pyrqa(x, radii["delay"])
    yield "STFT", "PyRQA", 1, lambda: peers.with_pyrqa(spectra, radii["STFT"])
    yield "delay", "NeuroKit2", 1, lambda: peers.with_neurokit(x, radii["delay"])


def floors(n):
    """A multiply-add for each dimension of each pair, at the peak of a float32 matrix product."""
    square = np.ones((1500, 1500), np.float32)
    peak = 1500**3 / min(support.timed(np.dot, square, square)[0] for _ in range(5))
    pairs, nodes = n * n / 2, (n / 8) ** 2 / 2
    transforms = 2 * n * 2.5 * 512 * 9 / 2  # in float64, at half the peak
    rows = [
        ["delay: all pairs", 1e3 * (n - 36) ** 2 / 2 * peers.DIM / peak],
        ["STFT: all pairs", 1e3 * (pairs * 257 + transforms) / peak],
        [
            "STFT: every eighth state, and 3 for each pair",
            1e3 * (nodes * 257 + 3 * pairs + transforms) / peak,
        ],
    ]
    support.print_table(
        [f"Floor at {2 * peak / 1e9:.0f} GFLOP/s", "ms"], [[a, f"{b:.1f}"] for a, b in rows]
    )


def main(folder):
    support.print_machine("pyunicorn", "accrqa", "pyrqa", "neurokit2")
    channels, rate = peers.picked(peers.study_signals(folder), COUNT), eegrec.Rate(RATE)
    radii = {kind: with_eegrec(channels, kind, rate, ["radius"])[:, 0] for kind in STATES}
    with_eegrec(channels, "delay", rate)
    for peer in (peers.with_pyrqa, peers.with_neurokit, peers.with_accrqa, peers.with_pyunicorn):
        peer(channels[0, :300], 0.3)  # imports and compiles
    found = defaultdict(list)
    for index, x in enumerate(channels):
        for kind, peer, count, call in cases(
            x, {k: float(each[index]) for k, each in radii.items()}
        ):
            if index < count:
                theirs, values = support.timed(call)
                own, expected = support.timed(with_eegrec, channels, kind, rate)
                found[kind, peer].append(
                    [theirs, own / COUNT, np.abs(values / expected[index] - 1).max()]
                )
    rows, agree = [], True
    for (kind, peer), each in found.items():
        (theirs, own, _), error = 1e3 * np.mean(each, axis=0), np.max(each, axis=0)[2]
        rows.append(
            [
                kind,
                peer,
                len(each),
                f"{theirs:,.0f}",
                f"{own:.2f}",
                f"{theirs / own:,.0f} ×",
                f"{error:.0e}",
            ]
        )
        agree &= error < 1e-3 or peer == "NeuroKit2"
    support.print_table(
        ["States", "Peer", "Channels", "Peer, ms", "eegrec, ms", "Ratio", "Largest difference"],
        rows,
    )
    floors(channels.shape[1])
    if WIDE:
        print("With Numba held to AVX2:", flush=True)
        agree &= not subprocess.call([sys.executable, __file__, folder], env=os.environ | AVX2)
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
