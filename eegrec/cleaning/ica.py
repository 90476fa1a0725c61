"""ica.zarr: each recording's independent components, with the kinds that ICLabel sees in them.

They are fitted as ICLabel expects: by extended infomax, from 1 to 100 Hz, against the average.
"""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from eegrec.cleaning.clean import COMPONENTS, Clean, Override
from eegrec.cleaning.cleaner import Cleaner
from eegrec.cleaning.quality.windows import Array, sampled, starts_in, window_size
from eegrec.cleaning.repair import Removal
from eegrec.cleaning.takes import Take, takes_layout
from eegrec.errors import InputError
from eegrec.recordings.cohort import Cohort
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.positions import Positions, info_of, placed
from eegrec.recordings.selection import resampled_length
from eegrec.store.fingerprints import stated
from eegrec.store.layout import Layout, Place, Unit
from eegrec.store.store import Store, origin_of

_ALGORITHM, _SEED = 1, 0  # raise the first when stored components would change
_FEWEST_CHANNELS, _MOST_COMPONENTS = 8, 40
_SHORTEST, _LONGEST = 20, 300  # seconds that are fitted
_FASTEST = 256  # Hz
_SAMPLES_A_WEIGHT = 10

_VARIABLES: dict[str, Any] = {
    "mixing": (("channel", "component"), np.float64(np.nan)),
    "unmixing": (("component", "channel"), np.float64(np.nan)),
    "kind": (("component",), ""),
    "probability": (("component",), np.nan),
    "share": (("component",), np.nan),
}


def fitted_channels(take: Take, bad: Sequence[str]) -> Positions:
    return placed([name for name in take.channels if name not in bad], take.positions)


def obstacle(take: Take, positions: Positions) -> str | None:
    if take.intracranial:
        return "it is intracranial"
    if len(positions) < _FEWEST_CHANNELS:
        return f"under {_FEWEST_CHANNELS} good channels have a position or a 10-05 name"
    seconds = sum(stretch.length for stretch in take.stretches) / take.sfreq
    return f"it is shorter than {_SHORTEST} s" if seconds < _SHORTEST else None


def ica_layout(
    cohort: Cohort,
    fits: list[tuple[Take, Positions]],
    channels: list[str],
    reading: Input,
    notch: list[float],
) -> Layout:
    labels = {"channel": channels, "component": np.arange(min(len(channels), _MOST_COMPONENTS))}
    options = stated(reading.reading())
    settings = {"input": options, "notch": notch, "algorithm": _ALGORITHM}
    return takes_layout("ica", cohort, fits, _VARIABLES, labels, settings)


def write_ica(
    store: Store,
    take: Take,
    units: list[Unit],
    positions: Positions,
    channels: list[str],
    reading: Input,
    notch: list[float],
) -> None:
    fitted = _fitted(*_sample(take, list(positions), reading, notch), positions)
    sizes = {"channel": len(channels), "component": min(len(channels), _MOST_COMPONENTS)}
    used = {
        "channel": [channels.index(k) for k in positions],
        "component": range(len(fitted["kind"])),
    }
    values = {}
    for name, (dims, fill) in _VARIABLES.items():
        values[name] = np.full([sizes[dim] for dim in dims], fill, object if fill == "" else float)
        values[name][np.ix_(*(used[dim] for dim in dims))] = fitted[name]
    for unit in units:
        store.write(unit, {name: each[None] for name, each in values.items()}, fitted["kind"])


def _sample(
    take: Take, names: list[str], reading: Input, notch: list[float]
) -> tuple[Array, float]:
    """Filtered runs of windows from all over the recording, end to end; and their rate."""
    load, rate = take.loader(reading, names), float(round(min(take.sfreq, _FASTEST)))
    band = {"bandpass": [1, 100]} if take.sfreq > 210 else {"highpass": 1}
    options = Clean.parse(band | {"notch": notch, "resample": rate})
    lengths = [resampled_length(stretch.length, take.sfreq, rate) for stretch in take.stretches]
    size = window_size(rate, max(lengths))
    every = [(k, start) for k, n in enumerate(lengths) for start in starts_in([(0, n)], size)]
    runs: list[list[int]] = []  # a stretch, a start and a stop
    for index in sampled(len(every), len(names), _LONGEST):
        k, start = every[index]
        if not runs or runs[-1][0] != k or runs[-1][2] < start:
            runs.append([k, start, start])
        runs[-1][2] = start + size
    parts, live = [], np.ones(len(names), bool)
    for k, start, stop in runs:
        first, length, _ = take.stretches[k]

        def own(begin: int, end: int, first: int = first) -> Array:
            return load(first + begin, first + end)

        parts.append(np.empty((len(names), stop - start)))
        cleaner = Cleaner(own, length, range(start, stop), take.sfreq, names, live, options, names)
        cleaner.fill(0, parts[-1])
    return np.hstack(parts), rate


def _fitted(signal: Array, sfreq: float, positions: Positions) -> dict[str, Any]:
    """The mixing is regressed on the signal, so that it holds in the file's own reference."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # or onnxruntime reports to its maker as it loads
    import mne
    from mne_icalabel.iclabel import iclabel_label_components

    signal = signal - signal.mean(axis=1, keepdims=True)
    averaging = np.eye(len(signal)) - 1 / len(signal)
    variances = np.linalg.eigvalsh(np.cov(averaged := averaging @ signal))
    rank = int((variances > 1e-6 * variances[-1]).sum())
    count = min(rank, _MOST_COMPONENTS, int((signal.shape[1] / _SAMPLES_A_WEIGHT) ** 0.5))
    if count < 2:
        return {
            name: np.empty([len(signal) * (dim == "channel") for dim in dims])
            for name, (dims, _) in _VARIABLES.items()
        }
    info = info_of(positions, sfreq)
    raw = mne.io.RawArray(averaged * (2e-5 / averaged.std()), info, verbose="error")
    how = {"ortho": False, "extended": True, "tol": 1e-4}
    ica = mne.preprocessing.ICA(count, method="picard", fit_params=how, rng=_SEED)
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        probabilities = iclabel_label_components(raw, ica.fit(raw), False, backend="onnx")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:count] @ averaging
    unmixing /= (unmixing @ signal).std(axis=1, keepdims=True)
    mixing = np.linalg.lstsq((unmixing @ signal).T, signal.T)[0].T
    return {
        "mixing": mixing,
        "unmixing": unmixing,
        "kind": [COMPONENTS[k] for k in probabilities.argmax(axis=1)],
        "probability": probabilities.max(axis=1),
        "share": (mixing**2).sum(axis=0) / signal.var(axis=1).sum(),
    }


def removal_of(
    store: Store,
    place: Place,
    mark: dict[str, Any],
    channels: list[str],
    kinds: Sequence[str],
    override: Override,
) -> Removal | None:
    found = mark["notes"]
    chosen = [k for k, kind in enumerate(found) if kind in kinds]
    if override.components is not None:
        chosen = sorted(set(override.components))
    if chosen and chosen[-1] >= len(found):
        raise InputError(
            f"clean.subjects: it has no component {chosen[-1]}; give numbers from 0 to "
            f"{len(found) - 1}"
        )
    removal = Removal(store, place, origin_of(mark), channels, {k: found[k] for k in chosen})
    return removal if chosen else None
