"""Faults planted in real recordings: how many are found beside PyPREP, and what repair gains.

    python benchmarks/quality.py DIR

The recordings' own faults are not known, so a true one counts as a false accusation, for everyone.
"""

import support

import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import mne
import numpy as np
import xarray as xr

import eegrec
from eegrec.recordings.positions import standard_montage

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.planted import CLASSIC, KINDS, blinks, with_faults, with_movement

SFREQ = 160
RECIPE = """
input.pattern = "{subject}_raw.fif"
clean = { reference = "average", bandpass = [1, 40], crop = ["0s", "30s"] }
[features.delay]
family = "rqa"
states = { kind = "delay", dim = 5, delay = 9 }
threshold = { rate = 0.04 }
measures = ["DET"]
"""


def as_raw(x, names):
    return mne.io.RawArray(x, mne.create_info(list(names), SFREQ, "eeg"))


def ours(raw):
    found = eegrec.quality(raw)
    return found.fault.values != "", found.artefact


def prep(raw, ransac):
    from pyprep import NoisyChannels

    finder = NoisyChannels(raw, random_state=0, ransac=ransac)
    finder.find_all_bads()
    return np.isin(raw.ch_names, finder.get_bads()), None


def detection(recordings):
    tools = {
        "eegrec": ours,
        "PyPREP": lambda raw: prep(raw, True),
        "PyPREP without RANSAC": lambda raw: prep(raw, False),
    }
    rows, random = [], np.random.default_rng(1)
    for names in (CLASSIC, recordings[0].channel.values.tolist()):
        tally = {tool: [] for tool in tools}
        for k, x in enumerate(recordings):
            own, stranger = (each.sel(channel=names).values for each in (x, recordings[k - 3]))
            planted, faulty = with_faults(own, SFREQ, stranger, random)
            planted, time = with_movement(planted, SFREQ, random)
            raw = as_raw(planted, names).set_montage(standard_montage())
            sound = np.delete(np.arange(len(names)), list(faulty.values()))
            for tool, judge in tools.items():
                judge(raw.copy()) if not k else None  # imports
                seconds, (accused, artefact) = support.timed(judge, raw.copy())
                moved = np.nan
                if artefact is not None:
                    moved = artefact[sound].sel(time=time, method="nearest").mean() > 0.5
                found = [accused[faulty[kind]] for kind in KINDS]
                tally[tool].append([*found, moved, accused[sound].mean(), seconds])
        least = np.mean(tally["eegrec"], axis=0)[-1]
        for tool, each in tally.items():
            *shares, seconds = np.mean(each, axis=0)
            cells = [f"{100 * share:.1f}".replace("nan", "–") for share in shares]
            rows.append(
                [len(names), tool, *cells, f"{seconds * 1e3:,.0f}", f"{seconds / least:.0f} ×"]
            )
    header = ["Channels", "Tool", *map(str.capitalize, KINDS), "Movement", "Sound ones accused"]
    support.print_table([*header, "ms", "Time"], rows)


def run(home, signals, names, until, **keys):
    """The signals by subject, each as a file."""
    folder = Path(tempfile.mkdtemp(dir=home))
    for subject, x in signals.items():
        as_raw(x, names).save(folder / f"{subject}_raw.fif")
    (home / "recipe.toml").write_text(RECIPE)
    overrides = {f"clean.{key}": value for key, value in keys.items()}
    eegrec.run(
        home / "recipe.toml", folder, folder / "out", until=until, overrides=overrides, quiet=True
    )
    return folder / "out"


def interpolation(home, recordings):
    """800 µV of noise in C3, against the same recipe on the recording without it."""
    rows, random = [], np.random.default_rng(2)
    for names in (CLASSIC, recordings[0].channel.values.tolist()):
        signals = {f"a{k}": x.sel(channel=names).values for k, x in enumerate(recordings)}
        for k in range(len(recordings)):
            signals[f"b{k}"] = noisy = signals[f"a{k}"].copy()
            noisy[names.index("C3")] += random.normal(0, 800e-6, noisy.shape[1])
        for repair in ("keep", "drop", "interpolate"):
            out = run(home, signals, names, "features", bad_channels=repair)
            det = xr.open_zarr(out / "features/delay.zarr").features.drop_sel(channel="C3")
            before, after = det.values.reshape(2, len(recordings), -1)
            moved = 100 * np.nanmedian(np.abs(after / before - 1), axis=1)
            rows.append([len(names), repair, f"{np.median(moved):.1f}", f"{moved.max():.1f}"])
    support.print_table(
        ["Channels", "bad_channels", "DET moves, %", "In the worst recording"], rows
    )


def alpha(x):
    hertz, power = np.fft.rfftfreq(x.shape[-1], 1 / SFREQ), np.abs(np.fft.rfft(x)) ** 2
    return power[..., (hertz >= 8) & (hertz <= 13)].sum(axis=(-1, -2))


def ica(home, recordings):
    """Of eyes-closed runs, which have few blinks of their own and much alpha."""
    rows, random = [], np.random.default_rng(3)
    for names in (CLASSIC, recordings[0].channel.values.tolist()):
        own = {f"s{k}": x.sel(channel=names).values for k, x in enumerate(recordings)}
        planted = {k: x + blinks(names, x.shape[1], SFREQ, random) for k, x in own.items()}
        clean, dirty, mended = (
            np.nan_to_num(xr.open_zarr(out / "recordings.zarr").signal.values[:, 0])
            for signals, kinds in ((own, []), (planted, []), (planted, ["eye"]))
            for out in [run(home, signals, names, "recordings", ica=kinds, crop=None)]
        )
        blinking, back = dirty - clean, [names.index(name) for name in ("O1", "O2")]
        during = (np.abs(blinking) ** 2).sum(axis=1, keepdims=True)
        during = during > 0.05 * during.max(axis=2, keepdims=True)
        left = (((mended - clean) * during) ** 2).sum(axis=(1, 2)) / ((blinking * during) ** 2).sum(
            axis=(1, 2)
        )
        changed = np.abs(alpha(mended[:, back]) / alpha(clean[:, back]) - 1)
        figures = 1 - np.median(left), 1 - left.max(), np.median(changed), changed.max()
        rows.append([len(names), *(f"{100 * each:.1f}" for each in figures)])
    header = ["Blink power removed, %", "At worst", "Occipital alpha moves, %", "At worst"]
    support.print_table(["Channels", *header], rows)


def overhead(home, source):
    """The recipe eyes as far as the features, in turn with and without the measuring."""

    def seconds():
        out = tempfile.mkdtemp(dir=home)
        return support.timed(eegrec.run, "eyes", source, out, until="features", quiet=True)[0]

    pairs = []
    for _ in range(3):
        with mock.patch("eegrec.pipeline.run.assess", lambda *given: (given[2], {})):
            without = seconds()
        pairs.append((without, seconds()))
    without, measuring = np.min(pairs, axis=0)
    row = [f"{without:.1f}", f"{measuring:.1f}", f"{measuring / without:.2f} ×"]
    support.print_table(["eyes without measuring, s", "With it, s", "Ratio"], [row])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    support.print_machine("mne", "pyprep", "mne-icalabel")
    source, chosen = Path(sys.argv[1]), sys.argv[2:]
    every = [
        eegrec.read(f).dropna("time").load() for f in sorted(source.rglob("S*R0[12].edf"))[:38]
    ]
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        parts = {
            "detection": lambda: detection(every),
            "interpolation": lambda: interpolation(home, every[::2]),
            "ica": lambda: ica(home, every[1::2]),
            "overhead": lambda: overhead(home, source),
        }
        for name in chosen or parts:
            parts[name]()
