"""ica.zarr: each recording's independent components, with the kinds that ICLabel sees in them.

They are fitted as ICLabel expects: by extended infomax, from 1 to 100 Hz, against the average.
ICLabel misses blinks in recordings that lack the higher frequencies, so a rule finds those too.
"""

import os
import warnings
from collections.abc import Sequence
from functools import lru_cache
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
from eegrec.recordings.recording import Stretch
from eegrec.recordings.selection import resampled_length, resampling_ratio
from eegrec.store.fingerprints import stated
from eegrec.store.layout import Layout, Place, Unit
from eegrec.store.store import Store, origin_of

_ALGORITHM, _SEED = 2, 0  # raise the first when stored components would change
_FEWEST_CHANNELS, _MOST_COMPONENTS = 8, 40
_SHORTEST, _LONGEST = 20, 300  # seconds that are fitted
_SLOWEST, _FASTEST = 100, 256  # Hz. ICLabel takes no lower rate
_SAMPLES_A_WEIGHT = 10
_EYES = np.array([[-0.35, 0.95, -0.3], [0.35, 0.95, -0.3]])  # in radii of the head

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
    names = list(dict.fromkeys([*positions, *take.channels]))
    fitted = _fitted(*_sample(take, names, reading, notch), positions)
    sizes = {"channel": len(channels), "component": min(len(channels), _MOST_COMPONENTS)}
    used = {
        "channel": [channels.index(k) for k in names],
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
    load, rate = take.loader(reading, names), float(round(np.clip(take.sfreq, _SLOWEST, _FASTEST)))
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

    @lru_cache(1)
    def cleaner(whole: Stretch) -> Cleaner:
        def own(begin: int, end: int) -> Array:
            return load(whole.first + begin, whole.first + end)

        return Cleaner(own, whole.length, take.sfreq, names, live, options, names)

    for k, start, stop in runs:
        whole = take.unbroken[take.stretches[k]]
        skipped = int((take.stretches[k].first - whole.first) * resampling_ratio(take.sfreq, rate))
        parts.append(np.empty((len(names), stop - start)))
        cleaner(whole).fill(range(skipped + start, skipped + stop), 0, parts[-1])
    return np.hstack(parts), rate


def _fitted(every: Array, sfreq: float, positions: Positions) -> dict[str, Any]:
    """Fit the components to the first channels of `every`, which have these `positions`.

    The mixing is regressed on all channels as they were recorded. So it holds in the file's own
    reference, and a component also leaves the channels that had no part in the fit.
    """
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # or onnxruntime reports to its maker as it loads
    import mne
    from mne_icalabel.iclabel import iclabel_label_components

    every = np.nan_to_num(every - every.mean(axis=1, keepdims=True))
    signal = every[: len(positions)]
    averaging = np.eye(len(signal)) - 1 / len(signal)
    variances = np.linalg.eigvalsh(np.cov(averaged := averaging @ signal))
    rank = int((variances > 1e-6 * variances[-1]).sum())
    count = min(rank, _MOST_COMPONENTS, int((signal.shape[1] / _SAMPLES_A_WEIGHT) ** 0.5))
    if count < 2:
        return {
            name: np.empty([len(every) * (dim == "channel") for dim in dims])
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
    sources = unmixing @ signal
    mixing = np.linalg.lstsq(sources.T, every.T)[0].T
    blinking = _are_blinks(sources, mixing[: len(signal)], positions, sfreq)
    kinds = np.where(blinking, COMPONENTS.index("eye"), probabilities.argmax(axis=1))
    return {
        "mixing": mixing,
        "unmixing": np.pad(unmixing, ((0, 0), (0, len(every) - len(signal)))),
        "kind": [COMPONENTS[k] for k in kinds],
        "probability": probabilities[np.arange(count), kinds],
        "share": (mixing[: len(signal)] ** 2).sum(axis=0) / signal.var(axis=1).sum(),
    }


def _are_blinks(sources: Array, mixing: Array, positions: Positions, sfreq: float) -> Array:
    """Tell which components are slow, and fade with the distance from the eyes.

    Where the map fits less well, the swings must also be positive at the forehead, as those of
    blinks are and the slow waves of sleep are not.
    """
    places = np.array(list(positions.values()))
    field = (np.linalg.norm(places[:, None] - _EYES, axis=2) ** -2).sum(axis=1)
    fit = np.corrcoef(field, mixing.T)[0, 1:]
    power, hertz = np.abs(np.fft.rfft(sources)) ** 2, np.fft.rfftfreq(sources.shape[1], 1 / sfreq)
    slow = power[:, hertz < 5].sum(axis=1) > 0.75 * power[:, hertz < 25].sum(axis=1)
    skewness = np.sign(fit) * (sources**3).mean(axis=1)
    frontal = places[:, 1].max() > 0.8  # or no electrode lies near enough to the eyes
    return frontal & slow & (np.abs(fit) > np.where(skewness > 1, 0.7, 0.9))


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
