"""Simulated recordings as EDF files: an eyes-open/eyes-closed cohort, and a patient."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.recordings.formats.edf import SIMULATED
from eegrec.store.places import write_whole

# Each channel's place from the left (-0.5) to the right, and from the front (0) to the back (1).
_PLACES = {
    "Fp1": (-0.15, 0.0), "Fp2": (0.15, 0.0),
    "F3": (-0.2, 0.25), "Fz": (0.0, 0.25), "F4": (0.2, 0.25),
    "T7": (-0.5, 0.5), "C3": (-0.25, 0.5), "Cz": (0.0, 0.5), "C4": (0.25, 0.5), "T8": (0.5, 0.5),
    "P3": (-0.2, 0.75), "Pz": (0.0, 0.75), "P4": (0.2, 0.75),
    "O1": (-0.15, 1.0), "Oz": (0.0, 1.0), "O2": (0.15, 1.0),
}  # fmt: skip
_SPREAD = 0.2  # how far the skull smears a source, in the same unit
_SFREQ = 160
_FOCUS = {"T7": 1.0, "C3": 0.4, "C4": 0.0, "T8": -0.1}  # where the planted waveform shows
_DAWN = datetime(2020, 1, 1, 6)


def simulate_cohort(folder: Path, subjects: int = 12, seconds: int = 32, seed: int = 0) -> None:
    """Write SxxxR01.edf (eyes open) and SxxxR02.edf (eyes closed). Equal seeds give equal files."""
    _claim(folder)
    for subject in range(1, subjects + 1):
        simulate_subject(folder, subject, (seconds, seconds), seed)


def simulate_subject(folder: Path, subject: int, seconds: tuple[int, int], seed: int = 0) -> None:
    """With eyes open, and with eyes closed, for so many `seconds`."""
    random = np.random.default_rng([seed, subject])
    frequency, alpha = random.uniform(8.5, 11.5), 5 * random.lognormal(0, 0.45)
    for run, (gain, blinks) in enumerate([(1.0, 0.2), (random.uniform(2.0, 6.0), 0.02)]):
        signals = _recording(random, seconds[run] * _SFREQ, frequency, alpha * gain, blinks)
        _write(folder / f"S{subject:03d}R{run + 1:02d}.edf", signals, list(_PLACES))


def spike_and_wave() -> NDArray[np.float64]:
    """The waveform that is planted before seizures."""
    time = np.linspace(0, 1, round(0.35 * _SFREQ))
    return np.exp(-0.5 * ((time - 0.15) / 0.035) ** 2) - 0.6 * np.exp(
        -0.5 * ((time - 0.6) / 0.14) ** 2
    )


def simulate_patient(folder: Path, hour: int = 3600, planted: bool = True, seed: int = 0) -> None:
    """Write 40 hours, of `hour` seconds each, as eight files with pauses between, and seizures.csv.

    The gain and the spectrum of the background drift slowly. Unless it is `planted`, that is all.
    """
    from scipy.signal import lfilter

    _claim(folder)
    onsets, shape = hour * np.array([6, 15.5, 16.3, 26.5, 36]), spike_and_wave()
    for index in range(8):
        random, start = np.random.default_rng([seed, index]), 5 * hour * index
        length = round(4.95 * hour) * _SFREQ
        drift = (start + np.arange(length) / _SFREQ) / (40 * hour)
        white = random.normal(size=(len(_FOCUS), length))
        slow = lfilter([1], [1, -0.9], white + 0.5 * random.normal(size=length))
        signals = (1 + 0.5 * drift) * (6 * slow + 8 * drift * white)
        places = np.flatnonzero(random.random(length - len(shape)) < 0.4 / _SFREQ)
        ahead = onsets[:, None] - start - places / _SFREQ
        for place in places[planted & ((ahead > 0) & (ahead < 1.2 * hour)).any(axis=0)]:
            size = random.uniform(80, 140) * np.array(list(_FOCUS.values()))
            signals[:, place : place + len(shape)] += np.outer(size, shape)
        _write(folder / f"part{index + 1}.edf", signals, list(_FOCUS), _DAWN + timedelta(0, start))
    times = [[_DAWN + timedelta(0, time) for time in (t, t + hour // 60)] for t in onsets.round()]
    rows = "".join(f"{onset},{end}\n" for onset, end in times)
    (folder / "seizures.csv").write_text(f"# Simulated\nonset,end\n{rows}")


def _claim(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for path in (*folder.rglob("*.[eE][dD][fF]"), *folder.glob("seizures.csv")):
        with path.open("rb") as file:
            if not re.search(f"{SIMULATED}|^# Simulated".encode(), file.read(256)):
                raise InputError(
                    f"{path}: this file is not simulated; choose another output folder"
                )


def _write(
    path: Path, microvolts: NDArray[np.float64], names: list[str], start: datetime | None = None
) -> None:
    import edfio

    signals = [
        edfio.EdfSignal(
            row, _SFREQ, label=name, physical_dimension="uV", physical_range=(-1e3, 1e3)
        )
        for name, row in zip(names, microvolts, strict=True)
    ]
    recording = edfio.Recording(startdate=start and start.date(), equipment_code=SIMULATED)
    content = edfio.Edf(
        signals, recording=recording, starttime=start.time() if start else None
    ).to_bytes()
    if not path.exists() or path.read_bytes() != content:
        write_whole(path, content)


def _recording(
    random: np.random.Generator, length: int, frequency: float, alpha: float, blinks: float
) -> NDArray[np.float64]:
    """Microvolts: 1/f noise, an alpha rhythm at the back, and `blinks` a second at the front."""
    places = np.array(list(_PLACES.values()))
    depth, apart = places[:, 1:], np.linalg.norm(places[:, None] - places, axis=-1)
    smear = np.exp(-0.5 * (apart / _SPREAD) ** 2)
    smear /= np.linalg.norm(smear, axis=1, keepdims=True)
    hertz, time = np.fft.rfftfreq(length, 1 / _SFREQ), np.arange(length) / _SFREQ

    def noise(count: int, spectrum: NDArray[np.float64]) -> NDArray[np.float64]:
        shaped = np.fft.irfft(np.fft.rfft(random.normal(size=(count, length))) * spectrum, length)
        return shaped / shaped.std(axis=1, keepdims=True)

    background = 12 * random.lognormal(0, 0.15) * smear @ noise(len(depth), (1 + hertz) ** -0.7)
    peak = np.exp(-0.5 * ((hertz - frequency) / 0.5) ** 2)
    rhythm = alpha * depth * (noise(1, peak) + 0.6 * noise(len(depth), peak))
    lids = np.zeros(length)
    for moment in random.uniform(0, time[-1], random.poisson(blinks * time[-1])):
        near = slice(*np.searchsorted(time, [moment - 4, moment + 4]))  # beyond, it is exactly 0
        lids[near] += np.exp(-0.5 * ((time[near] - moment) / 0.08) ** 2)
    return background + rhythm + 60 * (1 - depth) ** 4 * lids
