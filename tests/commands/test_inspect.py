import os

import mne
import pytest

import eegrec
from eegrec import InputError
from eegrec.cluster.console import Console
from eegrec.commands.inspect import inspect
from eegrec.recordings.finding.sources import Input
from tests.support import CHANNELS, noise, write_edf


def test_files_that_disagree_stand_out(cohort):
    write_edf(cohort / "fast.edf", noise(0, sfreq=200), sfreq=200)
    write_edf(cohort / "fewer.edf", noise(0)[:2], ["Fz", "Pz"])
    write_edf(cohort / "mixed.edf", noise(0), ["O1", "Cz", "Fz"])
    write_edf(cohort / "short.edf", noise(0, 1))
    write_edf(cohort / "volts.edf", noise(0), unit="V")
    (cohort / "lost.fdt").write_bytes(b"1234")
    lines, faulty = inspect(cohort, Input(), Console())
    marked = {line.split()[1]: line.split("  ")[-1] for line in lines if line.startswith("!")}
    assert marked == {
        "fast.edf": "rate is not 100 Hz",
        "fewer.edf": "lacks Cz, O1; adds Pz",
        "mixed.edf": "channel order",
        "short.edf": "much shorter",
        "volts.edf": "amplitude",
    }
    assert "6 agree, 5 differ, 1 cannot be used." in lines
    assert faulty
    assert any(line.startswith("x lost.set: no such file") for line in lines)


def test_one_file(tmp_path):
    path = write_edf(
        tmp_path / "a.edf", noise(0), ["Fz", "EOG", "T3"], annotations=[(1, 1, "BAD"), (3, 0, "go")]
    )
    text = " ".join(" ".join(inspect(path, Input(), Console()).lines).split())
    for part in ("100 Hz", "spans 2: 0–1 s, 2–4 s", "channels 2: Fz, T7", "not EEG EOG", "go ×1"):
        assert part in text
    path.write_bytes(b"")
    with pytest.raises(InputError, match="empty"):
        inspect(path, Input(), Console())


def test_a_runs_stores(run, out):
    run(until="features")
    lines, faulty = inspect(out, Input(), Console())
    assert sum(line.endswith(", complete") for line in lines) == 4
    assert "  status        ok ×18" in lines
    assert not faulty


def test_a_changed_companion_file_makes_a_store_stale(recipe, out, tmp_path, client):
    raw = mne.io.RawArray(1e-6 * noise(0), mne.create_info(list(CHANNELS), 100, "eeg"))
    mne.export.export_raw(tmp_path / "a_open.vhdr", raw, verbose="error")
    keys = {"input.pattern": "{subject}_{condition}.vhdr"}
    eegrec.run(recipe, tmp_path, out, until="recordings", overrides=keys, scheduler=client)
    os.utime(tmp_path / "a_open.eeg", (0, 0))
    assert "stale (a_open.eeg changed" in " ".join(inspect(out, Input(), Console()).lines)


def test_a_lost_model_is_damage(run, out):
    run()
    (out / "models/power-svm.json").write_text("{")
    lines, faulty = inspect(out, Input(), Console())
    assert faulty
    assert "damaged (power-svm.json in models)" in " ".join(lines)


def test_a_cohort_of_uneven_lengths_fits_one_screen(tmp_path):
    for k in range(60):
        write_edf(tmp_path / f"s{k}.edf", noise(k, 2 + k))
    lines = inspect(tmp_path, Input(), Console()).lines
    assert len(lines) < 12 and max(map(len, lines)) < 110
    assert any("2–15 s" in line and "much shorter" in line for line in lines)
