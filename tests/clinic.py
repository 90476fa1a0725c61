"""A simulated clinic: patients and controls who differ in nothing, unless a flaw is asked for."""

import numpy as np

from tests.support import write_edf

SFREQ = 128
CHANNELS = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2"]
FLAWS = {  # each with words of its caution
    "length": "length of the recordings",
    "montage": "clean.channels",
    "site": "the trait site",
    "twice": "one person",
    "hum": "mains hum",
}
RECIPE = """
input = { pattern = "{subject}.edf", traits = "traits.csv" }
clean.reference = "average"
models = { target = "group", classifiers = ["svm"], repeats = 2, permutations = 0 }

[features.power]
family = "bandpower"
window = "1s"
bands = { theta = [4, 8], alpha = [8, 13] }
"""


def person(random):
    """The spectrum of each channel's source, as a function of the frequency."""
    peak, slope, alpha = (
        random.uniform(8.5, 11.5),
        random.normal(0.7, 0.08),
        random.lognormal(0.5, 0.4),
    )
    gains = random.lognormal(0, 0.15, (len(CHANNELS), 1))
    return lambda f: gains * (1 + f) ** -slope * (1 + alpha * np.exp(-0.5 * (f - peak) ** 2))


def record(spectrum, random, seconds):
    """Microvolts, in which neighbouring channels share their sources."""
    length, places = seconds * SFREQ, np.arange(len(CHANNELS))
    waves = np.fft.rfft(random.normal(size=(len(CHANNELS), length)))
    sources = np.fft.irfft(waves * spectrum(np.fft.rfftfreq(length, 1 / SFREQ)))
    return 40 * np.exp(-np.abs(places[:, None] - places)) @ sources


def write_clinic(folder, seed, flaw="", count=40):
    """Gives the recipe's path. The odd subjects are the patients."""
    random, rows = np.random.default_rng(seed), ["subject,group,site,sex,age"]
    people = [person(random) for _ in range(count)]
    for k in range(count):
        patient, names = k % 2, CHANNELS
        seconds = (20, 60)[patient] if flaw == "length" else int(random.integers(24, 37))
        signal = record(people[k % (count // 2) if flaw == "twice" else k], random, seconds)
        if flaw == "montage" and patient:
            signal, names = signal[2:], names[2:]
        if flaw == "hum":
            size = random.lognormal(1 + patient, 0.4)
            signal += size * np.sin(2 * np.pi * 50 * np.arange(signal.shape[1]) / SFREQ)
        site = patient ^ (k < 4) if flaw == "site" else random.integers(2)
        write_edf(folder / f"s{k:02}.edf", signal.clip(-320, 320), names, SFREQ)
        group, sex = ("control", "patient")[patient], random.choice(["f", "m"])
        rows.append(f"s{k:02},{group},{('north', 'south')[site]},{sex},{random.integers(20, 70)}")
    (folder / "traits.csv").write_text("\n".join(rows))
    (folder.parent / "clinic.toml").write_text(RECIPE)
    return folder.parent / "clinic.toml"


def write_older_patients(folder, count=60):
    """Patients are older, and age lowers alpha. Only their frontal theta is the illness's own."""
    random, rows = np.random.default_rng(0), ["subject,group,age"]
    front = np.array([name.startswith("F") for name in CHANNELS])[:, None]
    for k in range(count):
        patient, own = k % 2, person(random)
        age = round(random.normal(45 + 14 * patient, 9))

        def spectrum(f, own=own, age=age, patient=patient):
            alpha = np.exp((52 - age) / 45 * (np.abs(f - 10.5) < 2.5))
            return own(f) * alpha * (1 + 0.3 * patient * front * (np.abs(f - 6) < 2))

        write_edf(folder / f"s{k:02}.edf", record(spectrum, random, 20), CHANNELS, SFREQ)
        rows.append(f"s{k:02},{('control', 'patient')[patient]},{age}")
    (folder / "traits.csv").write_text("\n".join(rows))
    return folder
