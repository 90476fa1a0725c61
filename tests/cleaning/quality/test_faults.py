"""Faults planted in real recordings are found; what brains and eyes do is no fault."""

import numpy as np
import pytest

import eegrec
from tests.planted import CLASSIC, KINDS, blinks, simulated_scalp, with_faults, with_movement

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def loaded(paths, **options):
    return [eegrec.read(path, **options).dropna("time").load() for path in sorted(paths)]


@pytest.fixture(scope="module")
def eegbci(data):
    return loaded(data.glob("eegbci*/*/*.edf"))


@pytest.mark.parametrize("cohort", ["64 channels", "19 channels", "adhd"])
def test_planted_faults_are_found_and_few_others(data, eegbci, cohort):
    recordings = [x.sel(channel=CLASSIC) if cohort == "19 channels" else x for x in eegbci]
    if cohort == "adhd":
        recordings = loaded(sorted(data.glob("adhd/*/*.mat"))[::3], sfreq=128)
    random, found, accused = np.random.default_rng(7), [], []
    for k, x in enumerate(recordings):
        sfreq = x.attrs["sfreq"]
        planted, rows = with_faults(x.values, sfreq, recordings[k - 7].values, random)
        planted, time = with_movement(planted, sfreq, random)
        judged = eegrec.quality(planted, sfreq=sfreq)
        sound = judged.drop_isel(channel=list(rows.values()))
        moved = sound.artefact.sel(time=time, method="nearest").mean() > 0.5
        found.append([*(judged.fault.values[rows[kind]] != "" for kind in KINDS), moved])
        accused.append((sound.fault != "").mean())
    assert np.mean(found, axis=0).min() >= 0.95
    assert np.mean(accused) <= 0.05


TIME = np.arange(9600) / 160
NOISE = np.random.default_rng(0).normal(size=len(TIME))
PLANTS = {
    "flat": lambda x: np.where(TIME > 35, x[5, 5600], x[5]),
    "clipped": lambda x: x[5].clip(-6e-5, 6e-5),
    "noise": lambda x: x[5] + 8e-4 * NOISE,
    "hum": lambda x: x[5] + 2e-4 * np.sin(2 * np.pi * 50 * TIME),
    "unrelated": lambda x: np.roll(x[5], 3000),
    "large": lambda x: 4 * x[5],
    "bursts": lambda x: x[5] + 8e-4 * NOISE * (TIME % 10 < 3),
    "bridged": lambda x: x[7] + 5e-7 * NOISE,
}


@pytest.mark.parametrize("cause", PLANTS)
def test_each_fault_is_named_by_its_cause(eegbci, cause):
    x = eegbci[1].sel(channel=CLASSIC)[:, : len(TIME)].copy()
    x[5] = PLANTS[cause](x.values)
    found = eegrec.quality(x)
    expected = {"C4": cause} | ({"P4": cause} if cause == "bridged" else {})
    assert found.fault[found.fault != ""].to_series().to_dict() == expected
    assert found.bridged_to.sel(channel="C4") == "P4" * (cause == "bridged")
    assert found.rating == "fair"


@pytest.mark.parametrize("names", [CLASSIC, None])
@pytest.mark.parametrize("activity", ["blinks", "alpha", "seizure"])
def test_blinks_alpha_and_seizures_are_no_faults(eegbci, names, activity):
    x = eegbci[1].sel(channel=names or slice(None))[:, : len(TIME)].copy()
    if activity == "blinks":
        x += sum(
            2 * blinks(x.channel.values, len(TIME), 160, np.random.default_rng(k)) for k in (0, 1)
        )
    elif activity == "alpha":
        x.loc[["O1", "O2"]] += 2.5e-4 * np.sin(2 * np.pi * 10 * TIME) * (1 + np.sin(TIME) / 2)
    else:  # spikes and waves at 3 Hz, for half the time
        wave = np.sin(2 * np.pi * 3 * TIME) + 2 * np.exp(-((TIME % (1 / 3) - 0.1) ** 2) / 4e-4)
        x.loc[["T7", "F7", "P7"]] += np.outer([3e-4, 2e-4, 1.5e-4], wave * (TIME > 28))
    assert (eegrec.quality(x).fault == "").all()


@pytest.mark.parametrize("size", [0, 1, 2])
def test_a_signal_that_all_channels_share_hides_no_fault(size):
    for seed in range(5):
        x, reference = simulated_scalp(seed, 60), simulated_scalp(99, 60)[9]
        x[4], reference = simulated_scalp(98, 60)[0], reference * x.std() / reference.std()
        faults = eegrec.quality(x - size * reference, sfreq=128).fault.values
        assert {k: fault for k, fault in enumerate(faults) if fault} == {4: "unrelated"}


def test_real_seizures_are_no_faults_even_if_nothing_says_intracranial(data):
    clips = loaded(data.glob("epilepsy/ecog/*ict*.mat"), sfreq=400)
    assert np.mean([eegrec.quality(x).fault != "" for x in clips]) < 0.02


def test_the_mains_are_found(data, eegbci):
    assert eegrec.quality(eegbci[0]).mains == 60
    assert eegrec.quality(eegrec.read(data / "adhd/ADHD_part1/v8p.mat", sfreq=128)).mains == 50
    assert np.isnan(eegrec.quality(NOISE.reshape(4, -1), sfreq=250).mains)
