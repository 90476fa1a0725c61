"""Channels, columns and whole tables that are no EEG, whatever they are called."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import eegrec
from eegrec.cluster.console import Console
from eegrec.commands.init import propose_recipe
from eegrec.commands.inspect import inspect
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.sensors import role_of
from tests.support import CHANNELS, contents, noise, planned, spans_of, write_cohort, write_edf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
T = np.arange(1000)
SHAPES = {
    "counter": T % 256,
    "clock": T / 4 + np.random.default_rng(0).uniform(0, 0.1, 1000),
    "switch": (T // 130 % 2) * 5.0,
    "constant": 0 * T + 87.0,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("form", ["edf", "named", "unnamed", "npy"])
def test_a_sensor_is_told_by_its_signal(tmp_path, shape, form):
    x = np.insert(noise(0, 10), 2, SHAPES[shape], axis=0)
    names = ["Fz", "Cz", "K9x", "O1"]
    path = tmp_path / f"a.{form if len(form) == 3 else 'csv'}"
    if form == "edf":
        write_edf(path, x, names)
    elif form == "npy":
        np.save(path, x)
    else:
        pd.DataFrame(x.T, columns=names).to_csv(path, index=False, header=form == "named")
    options = {"sfreq": 4000 if shape == "clock" else 100}
    found = contents(path, **options)
    assert len(found.channels) == 3, (found.channels, found.notes)
    np.testing.assert_allclose(eegrec.read(path, **options)[2], x[3] * 1e-6, atol=1e-8)


def test_a_flat_or_railed_electrode_stays_an_electrode(tmp_path):
    x = noise(0, 10)
    x[0], x[1] = 0, 300 * np.sign(x[1])
    assert contents(write_edf(tmp_path / "a.edf", x)).channels == list(CHANNELS)


@given(st.integers(0, 2**32 - 1), st.sampled_from([0, 1, 30]), st.sampled_from([1e-3, 1, 5]))
def test_noise_with_drift_or_coarse_steps_is_no_sensor(seed, drift, step):
    x = noise(seed, 10, 1)[0] + drift * T / 10
    assert role_of(np.round(x / step) * step) is None


@pytest.mark.parametrize(
    ("others", "kept"),
    [
        (["Sound", "Leg L", "Body", "PTT"], []),
        (["Puls", "Atmung", "Lage", "Schnarchen"], []),
        (["Sp1", "Sp2", "left mastoid", "EEG extra"], ["Sp1", "Sp2", "left mastoid", "extra"]),
    ],
)
def test_beside_the_scalp_an_unknown_word_is_no_electrode(tmp_path, others, kept):
    path = write_edf(tmp_path / "a.edf", noise(0, channels=7), [*CHANNELS, *others])
    assert contents(path).channels == [*CHANNELS, *kept]


def test_e1_and_e2_are_electrodes_of_a_net(tmp_path):
    names = ["E1", "E2", "E3", "E4", "Cz"]
    assert contents(write_edf(tmp_path / "a.edf", noise(0, channels=5), names)).channels == names


@pytest.mark.parametrize(("width", "eeg"), [(8, 4), (12, 8), (10, 6)])
def test_other_tables_of_brainflow(tmp_path, width, eeg):
    """A Muse with one more column is known. Other boards are not, and get a warning."""
    rest = np.full((width - eeg - 3, 1000), 93.0)
    columns = [T % 256, *noise(0, 10, eeg), *rest, 1.7e9 + T / 256, 0 * T]
    np.savetxt(tmp_path / "a.csv", np.transpose(columns), "%.6f", "\t")
    found = contents(tmp_path / "a.csv")
    assert (len(found.channels), found.sfreq, spans_of(found)) == (eeg, 256, [(0, 1000)])
    assert ("its columns have no names" in " ".join(found.notes)) == (width > 8)


@pytest.mark.parametrize("lead", ["A2-A1", "EEG M1-M2"])
def test_a_reference_lead_stays_out_of_the_average(tmp_path, recipe, out, client, lead):
    x = noise(0, channels=4)
    write_edf(tmp_path / "in/a_open.edf", x, [*CHANNELS, lead])
    keys = {"clean": {"reference": "average"}}
    eegrec.run(recipe, tmp_path / "in", out, overrides=keys, scheduler=client, until="recordings")
    stored = xr.open_zarr(out / "recordings.zarr").signal[0, 0].values * 1e6
    np.testing.assert_allclose(stored[:3], x[:3] - x[:3].mean(axis=0), atol=0.02)
    np.testing.assert_allclose(stored[3], x[3], atol=0.02)


RANDOM = np.random.default_rng(0)
PEOPLE = ["a", "b", "c", *(f"p{k}" for k in range(80))]
TABLES = {
    "demographics.csv": {"Code": PEOPLE, "MMSE": RANDOM.normal(25, 3, 83).round(1), "Alter": 70},
    "befunde.tsv": {
        "Proband": PEOPLE,
        "score": RANDOM.normal(size=83),
        "bmi": RANDOM.normal(size=83),
    },
    "a_open_marks.csv": {"latency": T * 7, "type": T % 3, "rt": RANDOM.normal(size=1000)},
    "a_open.txt": {"start": T * 30, "stop": T * 30 + 30, "stage": ["W", "N1"] * 500},
    "stimuli.csv": {"t": np.sort(RANDOM.uniform(0, 99, 60)), "what": ["face", "house"] * 30},
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_of_subjects_or_events_is_no_recording(tmp_path, name):
    write_cohort(tmp_path)
    pd.DataFrame(TABLES[name]).to_csv(tmp_path / name, index=False, sep=",\t"[name.endswith("tsv")])
    cohort = planned(tmp_path, sfreq=100)
    assert (cohort.subjects, len(cohort.spans), cohort.left_out) == (["a", "b", "c"], 6, {})
    shown = inspect(tmp_path, Input(), Console())
    assert not shown.faulty and shown.lines[0].endswith("6 files") and name in shown.lines[-1]
    with pytest.raises(eegrec.InputError, match=r"it is a table of .*, not a recording"):
        eegrec.read(tmp_path / name, sfreq=100)
    offered = f'traits = "{name}"' in propose_recipe(tmp_path, Input(), Console(quiet=True))
    assert offered == (name in ("demographics.csv", "befunde.tsv"))


def test_predict_passes_over_tables_and_exclusions(run, cohort, out, client):
    run(overrides={"input.exclude": "c"})
    pd.DataFrame(TABLES["demographics.csv"]).to_csv(cohort / "demographics.csv", index=False)
    assert set(eegrec.predict(out, cohort, scheduler=client).subject) == {"a", "b", "c"}
