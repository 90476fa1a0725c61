import subprocess
import sys

import eegrec

HEAVY = {"numba", "mne", "umap", "matplotlib"}


def test_every_public_name_is_documented():
    assert all(getattr(eegrec, name).__doc__ for name in eegrec.__all__)


def test_import_and_help_load_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "eegrec", "--help"],
        capture_output=True,
        text=True,
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "demo" in done.stdout
    assert "eegrec" in loaded
    assert not loaded & HEAVY
