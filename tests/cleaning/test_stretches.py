"""Each unbroken stretch is cleaned as a whole, and then cut. What it hides is noted."""

import mne
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import eegrec
from eegrec.cleaning.clean import Clean
from eegrec.cleaning.cleaner import Cleaner, _constant_runs
from eegrec.recordings.montages import Montage, shared_by
from eegrec.recordings.recording import runs
from eegrec.recordings.selection import resampled_length
from tests.planted import CLASSIC
from tests.support import CHANNELS, noise, rewritten, stamps, write_edf

POWER = {"power": {"family": "bandpower", "window": "1s", "bands": {"alpha": [8, 13]}}}


@pytest.fixture
def made(recipe, out, client):
    """Runs as far as the features with these tables, and gives the signal and the features."""

    def run(path, input, clean, segments=None):
        tables = {"input": input, "clean": clean, "segments": segments or {}, "features": POWER}
        run.outcome = eegrec.run(
            recipe, path, out, overrides=tables, until="features", scheduler=client
        )
        stores = "recordings.zarr", "features/power.zarr"
        return [xr.open_zarr(out / name).load() for name in stores]

    return run


def test_epochs_equal_those_of_mne(data, made):
    path = sorted((data / "eegbci-motor").rglob("*.edf"))[0]
    given = {"conditions": {"left": "T1"}, "epoch": ["-0.5s", "1.5s"]}
    stored, _ = made(path, given, {"reference": "average", "bandpass": [1, 40]})
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    raw.set_eeg_reference("average", verbose="error").filter(1, 40, verbose="error")
    events, _ = mne.events_from_annotations(raw, {"T1": 1}, verbose="error")
    wanted = mne.Epochs(raw, events, None, -0.5, 1.5 - 1 / 160, None, verbose="error").get_data()
    found = np.stack([stored.signal[0, 0, :, k : k + 320] for k in stored.span_start.values[0, 0]])
    np.testing.assert_allclose(found, wanted, atol=1e-3 * wanted.std(), rtol=0)


def test_a_manifest_s_clip_is_cut_from_the_cleaned_file(tmp_path, made):
    write_edf(tmp_path / "in/a.edf", noise(0, 20))
    (tmp_path / "clips.csv").write_text("path,subject,condition,start,stop\nin/a.edf,a,all,8,10\n")
    clean = {"bandpass": [1, 30], "resample": 80}
    whole = made(tmp_path / "in", {}, clean)[0].signal.values[0, 0]
    clip = made(tmp_path / "clips.csv", {}, clean)[0].signal.values[0, 0]
    np.testing.assert_allclose(clip, whole[:, 640:800], atol=1e-11)


@given(
    rate=st.sampled_from([None, 40, 77.7, 256]),
    filters=st.sampled_from([{}, {"highpass": 1}, {"bandpass": [2, 40], "notch": 25}]),
    places=st.lists(st.tuples(st.floats(0, 0.99), st.integers(1, 900)), min_size=1, max_size=3),
)
def test_any_span_is_a_piece_of_the_whole(rate, filters, places):
    x = noise(0, 60.01) + 1e3
    x[1, 2000:2300] = 7
    options = Clean(reference="average", resample=rate, **filters)
    cleaner = Cleaner(
        lambda a, b: x[:, a:b], x.shape[1], 100, CHANNELS, np.ones(3, bool), options, CHANNELS
    )
    every = range(resampled_length(x.shape[1], 100, rate or 100))
    cleaner.fill(every, 0, whole := np.empty((3, len(every))))
    dropout = range(*(int(second * (rate or 100) + 1e-9) for second in (20, 23)))
    for share, length in places:
        kept = every[int(share * len(every)) :][:length]
        found = cleaner.fill(kept, 0, part := np.empty((3, len(kept))))
        np.testing.assert_allclose(part, whole[:, kept], atol=1e-8, rtol=0)
        noted = [(name, k) for name, start, stop in found for k in kept[start:stop]]
        assert noted == [("Cz", k) for k in kept if k in dropout]


def test_many_epochs_read_little_more_than_their_file():
    x, reads = noise(0, 600), []

    def load(start, stop):
        reads.append(stop - start)
        return x[:, start:stop]

    live, options = np.ones(3, bool), Clean(highpass=0.5)
    cleaner = Cleaner(load, x.shape[1], 100, CHANNELS, live, options, CHANNELS)
    for start in range(0, x.shape[1] - 50, 50):
        cleaner.fill(range(start, start + 50), 0, np.empty((3, 50)))
    assert sum(reads) < 1.5 * x.shape[1]


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 70)), min_size=1), st.integers(3, 70))
def test_constant_runs_are_those_that_a_plain_scan_finds(pieces, shortest):
    x = np.repeat(*np.transpose(pieces))
    wanted = [(0, start, stop) for start, stop in runs(x) if stop - start >= shortest]
    assert list(_constant_runs(x[None], shortest)) == wanted


@pytest.mark.parametrize(
    ("reference", "reject", "lost"),
    [
        ("average", "none", {"Cz": [2, 3]}),
        ("average", "auto", {"Cz": [0, 2, 3]}),
        (["Cz"], "none", dict.fromkeys(CHANNELS, (2, 3))),
    ],
)
def test_a_dropout_has_no_features(tmp_path, made, reference, reject, lost):
    x = noise(0, 24)
    x[1, 100:140], x[1, 800:1350] = x[1, 100], 0
    write_edf(tmp_path / "in/a.edf", x)
    clean, segments = {"reference": reference, "highpass": 1}, {"length": "4s", "reject": reject}
    _, stored = made(tmp_path / "in", {}, clean, segments)
    for name in set(CHANNELS) - {reference[0]}:
        own = stored.sel(channel=name).squeeze()
        assert np.flatnonzero(np.isnan(own.features)).tolist() == list(lost.get(name, ()))
        assert np.flatnonzero(own.status == "flat").tolist() == list(lost.get(name, ()))


def test_uneven_montages_get_the_same_average(tmp_path, made, out):
    x = noise(0, 4, 19)
    for subject, count in zip("abcde", (12, 12, 19, 19, 3), strict=True):
        write_edf(tmp_path / f"in/{subject}.edf", x[:count], CLASSIC[:count])
    signal = made(tmp_path / "in", {}, {"reference": "average"})[0].signal.values[:, 0] * 1e6
    np.testing.assert_allclose(signal[2], x - x[:12].mean(axis=0), atol=0.02)
    np.testing.assert_array_equal(signal[0, :12], signal[2, :12])
    assert "too few for the same reference" in made.outcome.left_out["e.edf"]

    before = stamps(out / "features")
    write_edf(tmp_path / "in/f.edf", x[1:], CLASSIC[1:])  # as if a bad channel had been deleted
    made(tmp_path / "in", {}, {"reference": "average"})
    changed = {name for name in rewritten(before, out / "features") if "/features/c/" in name}
    assert {name.split("/")[3] for name in changed} == {"4"}


def test_channels_that_each_subject_lacks_by_chance_stay_in_the_average():
    random, names = np.random.default_rng(0), [f"e{k}" for k in range(64)]
    kept = [frozenset(np.compress(random.random(64) > 0.05, names)) for _ in range(500)]
    montages = [Montage(f"{k}.edf", str(k), own) for k, own in enumerate(kept)]
    assert shared_by(montages, names) == (names, {})
