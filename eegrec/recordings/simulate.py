"""A simulated eyes-open/eyes-closed cohort, written as EDF files."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.recordings.formats.edf import SIMULATED

# Each channel's place from the front (0) to the back (1) of the head.
_DEPTH = {
    "Fp1": 0.0, "Fp2": 0.0, "F3": 0.25, "Fz": 0.25, "F4": 0.25, "T7": 0.5, "C3": 0.5, "Cz": 0.5,
    "C4": 0.5, "T8": 0.5, "P3": 0.75, "Pz": 0.75, "P4": 0.75, "O1": 1.0, "Oz": 1.0, "O2": 1.0,
}  # fmt: skip
_SFREQ = 160


def simulate_cohort(folder: Path, subjects: int = 12, seconds: int = 32, seed: int = 0) -> None:
    """Write SxxxR01.edf (eyes open) and SxxxR02.edf (eyes closed). Equal seeds give equal files."""
    import edfio

    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.rglob("*.[eE][dD][fF]"):
        with path.open("rb") as file:
            if SIMULATED.encode() not in file.read(256):
                raise InputError(
                    f"{path}: this file is not simulated; choose another output folder"
                )
    for subject in range(1, subjects + 1):
        random = np.random.default_rng([seed, subject])
        frequency, alpha = random.uniform(8.5, 11.5), 5 * random.lognormal(0, 0.45)
        for run, (gain, blinks) in enumerate([(1.0, 0.2), (random.uniform(2.0, 6.0), 0.02)], 1):
            signals = _recording(random, seconds * _SFREQ, frequency, alpha * gain, blinks)
            edf = edfio.Edf(
                [
                    edfio.EdfSignal(
                        signal,
                        _SFREQ,
                        label=name,
                        physical_dimension="uV",
                        physical_range=(-1e3, 1e3),
                    )
                    for name, signal in zip(_DEPTH, signals, strict=True)
                ],
                recording=edfio.Recording(equipment_code=SIMULATED),
            )
            path, content = folder / f"S{subject:03d}R{run:02d}.edf", edf.to_bytes()
            if not path.exists() or path.read_bytes() != content:
                partial = path.with_suffix(".partial")
                partial.write_bytes(content)
                partial.replace(path)


def _recording(
    random: np.random.Generator, length: int, frequency: float, alpha: float, blinks: float
) -> NDArray[np.float64]:
    """Microvolts: 1/f noise, an alpha rhythm at the back, and `blinks` a second at the front."""
    depth = np.array(list(_DEPTH.values()))[:, None]
    hertz, time = np.fft.rfftfreq(length, 1 / _SFREQ), np.arange(length) / _SFREQ

    def noise(count: int, spectrum: NDArray[np.float64]) -> NDArray[np.float64]:
        shaped = np.fft.irfft(np.fft.rfft(random.normal(size=(count, length))) * spectrum, length)
        return shaped / shaped.std(axis=1, keepdims=True)

    background = 12 * random.lognormal(0, 0.15) * noise(len(depth), (1 + hertz) ** -0.7)
    peak = np.exp(-0.5 * ((hertz - frequency) / 0.5) ** 2)
    rhythm = alpha * depth * (noise(1, peak) + 0.6 * noise(len(depth), peak))
    moments = random.uniform(0, time[-1], random.poisson(blinks * time[-1]))[:, None]
    lids = 60 * (1 - depth) ** 4 * np.exp(-0.5 * ((time - moments) / 0.08) ** 2).sum(axis=0)
    return background + rhythm + lids
