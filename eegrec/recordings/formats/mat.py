"""MAT files: plain arrays, arrays within structs and cells, and FieldTrip's raw struct."""

import re
import warnings
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from eegrec.errors import InputError, Unreachable, reading
from eegrec.messages import listing
from eegrec.privacy import quoted
from eegrec.recordings.channels import Channel, Request, select
from eegrec.recordings.formats.arrays import SHORTEST, from_arrays, of_trials
from eegrec.recordings.formats.mat_checks import check_mat
from eegrec.recordings.reading import MissingRate, option
from eegrec.recordings.recording import Event, Recording
from eegrec.settings import as_list, choose
from eegrec.text import natural

_RATE = re.compile(r"(?i)fs|sfreq|srate|fsample|sampl(e|ing)_?(rate|freq(uency)?)")
_NAMES = re.compile(r"(?i)(ch|chan|channel|electrode|elec)_?(name|label)?s?|labels?|clab")
_NOT_SIGNAL = re.compile(r"(?i)t|times?|timestamps|labels?|ica.*|chanlocs|(ur)?event|epoch|cfg|hdr")
_TIMES = re.compile(r"(?i)t|times?|timestamps")
_NUMERIC = ("double", "single", "int", "uint")
_DEEPEST = 3  # structs within structs

Struct = dict[str, Any]


def open_mat(path: Path, request: Request) -> Recording:
    check_mat(path)
    content = _content(path)
    wanted, notes = request.options.variable, list[str]()
    found = dict(_signals(content, [content], "", asked=bool(wanted)))
    names = _chosen(found, wanted, notes)
    value, around = found[names[0]]
    if isinstance(value, dict):
        return _from_fieldtrip(value, request)
    arrays = [array for name in names for array in as_list(found[name][0])]
    labels = _names(around, arrays[0].shape)
    recording = from_arrays("MAT", arrays, request, _rate(around), labels, _times(around[0]))
    recording.contents.notes += notes
    return recording


def _content(path: Path) -> Struct:
    """If pymatreader fails on some object, then the variables that it can read."""
    import h5py
    from pymatreader import read_mat
    from scipy.io import whosmat

    with warnings.catch_warnings(action="ignore"):  # on MATLAB's classes, which hold no signal
        try:
            with reading(path):
                content = read_mat(path)
        except Unreachable:
            raise
        except Exception:
            if h5py.is_hdf5(path):
                with h5py.File(path, "r") as file:
                    names = [k for k, item in file.items() if isinstance(item, h5py.Dataset)]
            else:
                names = [k for k, _, kind in whosmat(path) if kind.startswith(_NUMERIC)]
            if not names:
                raise
            content = read_mat(path, variable_names=names)
    return {name: each for name, each in content.items() if not name.startswith("__")}


def _are_signals(values: list[Any], shortest: int) -> bool:
    numeric = all(isinstance(each, np.ndarray) and each.dtype.kind in "fiuc" for each in values)
    return numeric and bool(values) and max(values[0].shape, default=0) >= shortest


def _signals(
    struct: Struct, around: list[Struct], prefix: str, asked: bool
) -> Iterator[tuple[str, tuple[Any, list[Struct]]]]:
    """What may be the signal, by its dotted name, with the structs around it, nearest first."""
    for name, value in struct.items():
        if _NOT_SIGNAL.fullmatch(name) and not asked:
            continue
        if isinstance(value, dict) and {"trial", "label"} <= value.keys():
            yield prefix + name, (value, around)
        elif isinstance(value, dict) and len(around) <= _DEEPEST:
            yield from _signals(value, [value, *around], f"{prefix}{name}.", asked)
        elif _are_signals(as_list(value), 2 if asked else SHORTEST):
            yield prefix + name, (value, around)


def _chosen(found: Struct, wanted: str | list[str] | None, notes: list[str]) -> list[str]:
    """Several arrays are the trials of one recording."""
    if wanted:
        return [
            name
            for each in as_list(wanted)
            for name in sorted((n for n in found if fnmatchcase(n, each)), key=natural)
            or [choose(each, found, "numeric variable")]
        ]
    if not found:
        raise InputError("it holds no array of samples; save the signal as one")
    numbered = len({re.sub(r"\d+", "", name) for name in found}) == 1
    if len(found) > 1 and numbered and all(getattr(v, "ndim", 0) == 2 for v, _ in found.values()):
        notes.append(
            f"its {len(found)} numbered arrays were taken for trials; see {option('variable')}"
        )
    elif len(found) > 1:
        raise InputError(
            f"it holds the arrays {quoted(listing(found))}; name one in {option('variable')}"
        )
    return sorted(found, key=natural)


def _rate(around: list[Struct]) -> float | None:
    """Beside the signal, or else in a struct there, such as a header."""
    nearby = [each for struct in around for each in struct.values() if isinstance(each, dict)]
    for struct in around + nearby:
        for name, value in struct.items():
            if _RATE.fullmatch(name) and len(rates := np.unique(value)) == 1:
                return float(rates[0]) if rates.dtype.kind in "fiu" else None
    return None


def _times(struct: Struct) -> Any:
    """Find the samples' times beside the signal; None if they are not there."""
    vectors = (
        np.asarray(each)
        for name, each in struct.items()
        if _TIMES.fullmatch(name) and _are_signals([each], SHORTEST)
    )
    return next((each for each in vectors if each.ndim == 1 and each.dtype.kind != "c"), None)


def _names(around: list[Struct], shape: tuple[int, ...]) -> list[str]:
    """Distinct texts, as many as one axis is long. Those of trials' classes would repeat."""
    for struct in around:
        places = struct.get("chanlocs")
        for name, value in [*struct.items(), *(places.items() if isinstance(places, dict) else ())]:
            if not _NAMES.fullmatch(name):
                continue
            texts = value.tolist() if isinstance(value, np.ndarray) else as_list(value)
            if not all(isinstance(text, str) for text in as_list(texts)):
                continue
            if len(set(texts)) == len(texts) and len(texts) in (*shape, 1)[: max(len(shape), 2)]:
                return [text.strip() for text in texts]
    return []


def _from_fieldtrip(data: Struct, request: Request) -> Recording:
    labels, header = [str(label) for label in as_list(data["label"])], data.get("hdr", {})
    trials = data["trial"] if isinstance(data["trial"], list) else [data["trial"]]
    trials = [np.atleast_2d(trial) for each in trials for trial in _unstacked(np.asarray(each))]
    if any(len(trial) != len(labels) for trial in trials):
        raise InputError(f"its trials do not have its {len(labels)} channels; save it again")
    times = [np.atleast_1d(each) for each in as_list(data.get("time", []))]
    stated = data.get("fsample") or (
        len(times) and len(times[0]) > 1 and 1 / np.diff(times[0]).mean()
    )
    if not (sfreq := round(float(stated), 6) or request.options.sfreq):
        raise MissingRate
    units = dict(zip(*(as_list(header.get(k, [])) for k in ("label", "chanunit")), strict=False))
    channels = [
        Channel(label, str(units.get(label, "")).replace("unknown", "")) for label in labels
    ]
    recording = of_trials("FieldTrip", trials, select(channels, request), sfreq)
    if "trialinfo" in data and np.asarray(data["trialinfo"]).dtype.kind in "fiu":
        codes = np.reshape(data["trialinfo"], (len(trials), -1))[:, 0]
        leads = [-float(each[0]) for each in times] or [0.0]
        recording.contents.events = [
            Event(stretch.onset, stretch.length / sfreq, f"{code:g}", lead=leads[k % len(leads)])
            for k, (stretch, code) in enumerate(
                zip(recording.contents.stretches, codes, strict=True)
            )
        ]
    return recording


def _unstacked(array: Any) -> Any:
    return array if array.ndim == 3 else [array]
