"""eegrec off the main road, beside the fastest peer that can do each case; and time against N.

    python benchmarks/cliffs.py DIR [PICTURE]

eegrec finds the exact rate, and only pyunicorn does too; the others are given eegrec's radius. No
peer has the cosine or Wasserstein metric, so pyunicorn is handed points for which they are its own.
"""

import support

import sys
from functools import partial

import numpy as np
import peers
from matplotlib.figure import Figure

import eegrec
from eegrec.kernels.signal.states import cumulative_shares, unit_vectors

DELAYS = eegrec.Delay(peers.DIM, peers.DELAY)
SIZES = [250, 500, 1000, 2500, 5000, 10_000, 25_000, 50_000, 100_000]
LARGEST = {"pyunicorn": 10_000, "PyRQA": 10_000, "AccRQA": 100_000}  # for time, or for memory


def best(call, budget=0.3):
    """The least time of as many calls as fit the budget."""
    times = [support.timed(call)[0]]
    while sum(times) < budget:
        times.append(support.timed(call)[0])
    return min(times)


def race(x, rate=0.04, metric="euclidean", hop=None, everyone=False, alone=False):
    """Seconds by package. Short series go to eegrec 16 at a time, like a recording's channels."""
    options = {
        "states": peers.stft(hop) if hop else DELAYS,
        "threshold": eegrec.Rate(rate),
        "metric": metric,
    }
    radius = float(eegrec.rqa(x, measures=["radius"], **options)[0])
    batch = np.tile(x, (16 if len(x) // (hop or 1) <= 1100 and not alone else 1, 1))
    times = {
        "eegrec": best(partial(eegrec.rqa, batch, measures=peers.MEASURES, **options)) / len(batch)
    }
    states = peers.spectra(x, hop) if hop else x
    if metric == "cosine":
        rows = states if hop else np.lib.stride_tricks.sliding_window_view(x, 37)[:, :: peers.DELAY]
        states, metric = unit_vectors(rows), "euclidean"
    elif metric == "wasserstein":
        states, metric = cumulative_shares(states), "manhattan"
    calls = {"pyunicorn": partial(peers.with_pyunicorn, states, rate, metric)}
    if states.ndim == 1 and metric != "manhattan":
        calls["AccRQA"] = partial(peers.with_accrqa, x, radius, metric)
        calls["AccRQA, float32"] = partial(peers.with_accrqa, x.astype(np.float32), radius, metric)
    if everyone or (states.ndim == 1 and metric == "manhattan"):
        calls["PyRQA"] = partial(peers.with_pyrqa, x, radius, metric)
    if len(x) > 25_000:
        del calls["AccRQA"]
    for name, call in calls.items():
        if len(x) - 36 <= LARGEST[package := name.split(",")[0]] or hop:
            times[package] = min(times.get(package, np.inf), best(call))
    return times


def row(case, times):
    own = times["eegrec"]
    name, theirs = min(
        ((k, t) for k, t in times.items() if k != "eegrec"), key=lambda pair: pair[1]
    )
    return [case, f"{1e3 * own:,.2f}", name, f"{1e3 * theirs:,.1f}", f"{theirs / own:.1f} ×"]


def draw(by_size, path):
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.add_subplot(
        xscale="log", yscale="log", xlabel="Delay states, N", ylabel="Seconds on one core"
    )
    for name in ("pyunicorn", "PyRQA", "AccRQA", "eegrec"):
        axes.plot(
            *zip(*[(n, t[name]) for n, t in by_size.items() if name in t], strict=True),
            "o-",
            label=name,
        )
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main(folder, picture="time-against-n.png"):
    support.print_machine("pyunicorn", "accrqa", "pyrqa")
    signal = peers.study_signals(folder)
    x, long = peers.picked(signal, 1)[0], peers.picked(signal, 21).ravel()
    race(x[:300], everyone=True)  # imports and compiles
    peers.with_pyrqa(x[:300], 0.3, "manhattan")
    noise, metrics = (
        np.random.default_rng(0).normal(size=len(x)),
        ["maximum", "manhattan", "cosine"],
    )
    cases = {f"delay, {metric}": race(x, metric=metric) for metric in metrics}
    cases |= {
        f"STFT, {metric}": race(x, metric=metric, hop=1) for metric in [*metrics, "wasserstein"]
    }
    for rate in (0.005, 0.2):
        cases |= {
            f"delay, {100 * rate:g} %": race(x, rate),
            f"STFT, {100 * rate:g} %": race(x, rate, hop=1),
        }
    cases |= {f"STFT, hop {hop}": race(x, hop=hop) for hop in (8, 120)}
    cases |= {"delay, white noise": race(noise), "STFT, white noise": race(noise, hop=1)}
    by_size = {n: race(long[: n + 36], everyone=True) for n in SIZES}
    cases |= {f"delay, N = {n:,}": by_size[n] for n in SIZES[::2]}
    header = ["Case", "eegrec, ms", "Fastest peer", "Peer, ms", "Ratio"]
    support.print_table(header, [row(*case) for case in cases.items()])
    lone = {"STFT, hop 120": race(x, hop=120, alone=True)}
    support.print_table(["One series a call", *header[1:]], [row(*case) for case in lone.items()])
    draw(by_size, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
