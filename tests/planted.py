"""Faults to plant in real recordings. The tests and the benchmark of quality share them."""

import numpy as np

from eegrec.recordings.positions import standard_positions

CLASSIC = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz".split()  # noqa: SIM905
KINDS = ("noise", "dead", "hum", "unrelated")


def typical_size(x):
    return np.median(np.subtract(*np.percentile(x, [84, 16], axis=1))) / 2


def with_faults(x, sfreq, stranger, random):
    """A copy with one fault of each kind, in strengths from mild to gross; and their channels.

    `stranger` is another person's recording, of the same channels.
    """
    x, size, time = x.copy(), typical_size(x), np.arange(x.shape[1]) / sfreq
    rows = dict(zip(KINDS, random.choice(len(x), len(KINDS), replace=False), strict=True))
    strength = size * np.exp(random.uniform(np.log(2), np.log(20), 2))
    white = random.normal(size=len(time))
    slope = np.fft.rfftfreq(len(time), 1 / sfreq).clip(1) ** -random.choice([0, 0.5])
    noise = np.fft.irfft(np.fft.rfft(white) * slope, len(time))  # white or pink
    x[rows["noise"]] += strength[0] * noise / noise.std()
    x[rows["dead"]] = white * size * random.choice([0, 0.01])
    x[rows["hum"]] += strength[1] * 2**0.5 * np.sin(2 * np.pi * random.choice([50, 60]) * time)
    x[rows["unrelated"]] = np.resize(stranger[rows["unrelated"]], len(time))
    return x, rows


def with_movement(x, sfreq, random):
    """A copy with a swing of a quarter of a second in all channels; and its middle in seconds."""
    x, length = x.copy(), round(sfreq / 4)
    start = random.integers(x.shape[1] - length)
    heights = typical_size(x) * random.uniform(10, 30) * random.uniform(0.5, 1.5, len(x))
    x[:, start : start + length] += np.outer(heights, np.hanning(length))
    return x, (start + length / 2) / sfreq


def blinks(channels, length, sfreq, random):
    """In volts: 300 ms and about 200 µV at Fp1, every three seconds, fading towards the back."""
    places = np.array([standard_positions()[name] for name in channels])
    eyes = np.array([[side * 0.35, 0.95, -0.3] for side in (-1, 1)])
    field = (np.linalg.norm(places[:, None] - eyes, axis=2) ** -2).sum(axis=1)
    wave, size = np.zeros(length), round(0.3 * sfreq)
    for start in np.arange(1, length / sfreq - 2, 3):
        first = round((start + random.uniform(0, 1.5)) * sfreq)
        wave[first : first + size] += np.hanning(size) * random.uniform(150e-6, 250e-6)
    return np.outer(field / field.max(), wave)


def simulated_scalp(seed, seconds=20, sfreq=128, names=CLASSIC):
    """In volts: sources of pink noise that spread smoothly over the head."""
    random, length = np.random.default_rng(seed), seconds * sfreq
    places = np.array([standard_positions()[name] for name in names])
    sources = random.normal(size=(30, 3))
    sources /= np.linalg.norm(sources, axis=1, keepdims=True)
    slope = np.fft.rfftfreq(length, 1 / sfreq).clip(1) ** -0.75
    waves = np.fft.irfft(np.fft.rfft(random.normal(size=(30, length))) * slope, length)
    x = np.exp(2 * places @ sources.T) @ waves
    return 2e-5 * x / x.std() + random.normal(0, 1e-6, x.shape)
