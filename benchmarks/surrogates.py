"""How often the surrogate tests reject a true null, and find a false one, in simulated series.

    python benchmarks/surrogates.py [SERIES]    # of each kind; by default 300

It fails if over 7 % of the p-values of any kind of series, or of any measure, are at most 0.05.
It also fails if one measure of one kind exceeds 5 % by more than chance explains among so many.
Twin surrogates are tried on the joint RR of two independent series.
"""

import support

import sys
import warnings

import numpy as np
from scipy.integrate import odeint
from scipy.signal import butter, fftconvolve, firwin, lfilter, sosfiltfilt
from scipy.stats import binom

import eegrec

MOST = 7  # per cent
CHANCE = 1e-5  # for each of about a thousand combinations of test, kind and measure
FEWEST = 50  # series with a p-value: fewer tell no rate
KEYS = {"states": eegrec.Delay(3, 4), "threshold": eegrec.Rate(0.05), "count": 39}
# Each test has these surrogates and this length, and takes this share of the series.
TESTS = [
    ("aaft", 64, 1),
    ("aaft", 320, 1),
    ("aaft", 1600, 1 / 3),
    ("phase", 320, 1 / 2),
    ("iaaft", 320, 1 / 3),
    ("twin", 320, 2),
]


def unit(x):
    return x / x.std()


def autoregressive(noise, coefficient=0.8):
    return unit(lfilter([1], [1, -coefficient], noise))


def in_band(noise, edges=(8, 13)):
    return unit(sosfiltfilt(butter(4, edges, "band", fs=160, output="sos"), noise))


def pink(noise):
    spectra = np.fft.rfft(noise)
    return unit(np.fft.irfft(spectra / np.sqrt(np.arange(spectra.shape[-1]).clip(1))))


def like_cleaned_eeg(noise):
    taps = firwin(529, [1, 40], fs=160, pass_zero=False)
    return unit(fftconvolve(pink(noise), taps[None], "same", axes=1))


GAUSSIAN = {
    "White noise": lambda noise: noise,
    "AR(0.8)": autoregressive,
    "AR(0.98)": lambda noise: autoregressive(noise, 0.98),
    "1/f": pink,
    "1/f at 1–40 Hz": like_cleaned_eeg,
    "8–13 Hz": in_band,
    "1–4 Hz": lambda noise: in_band(noise, (1, 4)),
    "AR(0.8), rounded to ½ SD": lambda noise: np.round(2 * autoregressive(noise)),
    "8–13 Hz, rounded to ¼ SD": lambda noise: np.round(4 * in_band(noise)),
}
SKEWED = {  # which is not the null of phase surrogates
    "exp of AR(0.8)": lambda noise: np.exp(autoregressive(noise)),
    "exp of 8–13 Hz": lambda noise: np.exp(in_band(noise)),
}


def henon(length):
    x = [0.1, 0.1]
    while len(x) < length + 100:
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x[100:])


def roessler(length):
    def flow(state, _):
        x, y, z = state
        return -y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)

    return odeint(flow, (1, 1, 1), np.arange(length + 1000) / 4)[1000:, 0]


def findings(*signals, **keys):
    """By series and measure: 100 where p ≤ 0.05, 0 where it is more, NaN where there is none."""
    p = eegrec.rqa_significance(*signals, **KEYS | keys).sel(statistic="p")
    return (100.0 * (p <= 0.05)).where(p.notnull())


def false_findings(make, surrogates, length, count, random):
    def draw():
        return make(random.normal(size=(count, 2 * length + 1200)))[:, 600 : 600 + length]

    if surrogates == "twin":
        return findings(draw(), draw(), surrogates=surrogates, combine="joint", measures="RR")
    return findings(draw(), surrogates=surrogates).drop_sel(measure="RR")  # which the rate fixes


def main(count):
    warnings.simplefilter("ignore", UserWarning)
    kinds, columns, failed = GAUSSIAN | SKEWED, [], False
    for column, (surrogates, length, share) in enumerate(TESTS):
        cells, every = [], []
        for row, (name, make) in enumerate(kinds.items()):
            if surrogates == "phase" and name in SKEWED:
                cells.append("")
                continue
            random = np.random.default_rng([1, column, row])
            found = false_findings(make, surrogates, length, round(share * count), random)
            every.append(found.values)
            tested = found.notnull().any("measure")
            told, rate = tested.sum() >= min(FEWEST, len(tested) / 2), found.mean().item()
            failed |= bool(told and rate > MOST)
            false, tests = (found > 0).sum("channel"), found.count("channel")
            failed |= binom.sf(false - 1, tests, 0.05).min() < CHANCE
            untested = "" if tested.all() else f" ({100 * (1 - tested.mean().item()):.0f})"
            cells.append((f"{rate:.1f}" if told else "–") + untested)
        rates = np.nanmean(np.concatenate(every), axis=0)
        failed |= rates.max() > MOST
        by_measure = dict(zip(found.measure.values, rates, strict=True))
        worst = max(by_measure, key=by_measure.get)
        det = f"{by_measure['DET']:.1f}" if "DET" in by_measure else ""
        columns.append([*cells, det, f"{rates.max():.1f} `{worst}`"])
    header = ["Series", *(f"`{surrogates}`, {length}" for surrogates, length, _ in TESTS)]
    names = [*kinds, "All, `DET`", "All, the worst measure"]
    support.print_table(header, list(zip(names, *columns, strict=True)))
    rows = []
    for name, system, states in (("Hénon", henon, (2, 1)), ("Rössler", roessler, (3, 4))):
        found = findings(system(50 * 320).reshape(50, 320), states=eegrec.Delay(*states))
        rates = found.sel(measure=["DET", "L"]).mean("channel").values
        failed |= rates.min() < 80
        rows.append([name, *(f"{rate:.0f}" for rate in rates)])
    support.print_table(["Series", "Found by `DET`", "By `L`"], rows)
    return failed


if __name__ == "__main__":
    sys.exit(int(main(int(sys.argv[1]) if sys.argv[1:] else 300)))
