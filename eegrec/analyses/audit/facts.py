"""What is known of each recording apart from its brain activity."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.analyses.arrays import Floats, Labels
from eegrec.analyses.audit.cases import Cases
from eegrec.analyses.traits import GROUPING, traits_of
from eegrec.cleaning.quality.measuring import MISSING as NOT_MEASURED
from eegrec.features.family import MISSING, REJECTED
from eegrec.features.segments import JUMP, LINE_NOISE, TOO_LARGE, TOO_SMALL
from eegrec.messages import listing
from eegrec.store.ragged import pick

REJECTIONS = REJECTED, TOO_LARGE, TOO_SMALL, JUMP, LINE_NOISE
SHARE = " %"
_AUDIBLE = 0.25  # of a channel's noise; a smaller hum is the error of its measure

_CROP = "Give all the same length, with clean.crop"
_ALIKE = "Compare the classes among recordings that agree in it"
_MONTAGE = "Keep the channels that all have, with clean.channels"
_CLEAN = "Clean it away, and see whether the result holds"
_NOISE = "Muscles and poor contact cause it, but so can a seizure. Look at the traces"
_HUM = "A filter removes the hum, but not what else differed when the classes were recorded"
_TRAIT = "Unless it follows from the class, name it in models.covariates, or match the subjects"
_SAME = (
    "It matches the classes exactly, so nothing can tell the two apart. If it is just their other "
    "name, set models.target to it"
)

Statuses = Mapping[tuple[int, int], Counter[str]]  # by the indices of subject and condition


class Fact(NamedTuple):
    name: str
    values: Labels  # by recording: numbers with NaN, or texts that are empty where unknown
    remedy: str
    unit: str = ""
    ratio: float = 1.0  # that two classes' values must have, for it to matter
    trait: bool = False
    topic: str = ""  # that it shares with other facts
    witness: Floats | None = None  # a second measure of it, which must differ the same way

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind != "f"

    @property
    def known(self) -> Labels:
        return self.values != "" if self.is_text else np.isfinite(self.values)

    def columns(self) -> Floats:
        """(recording, column), with NaN where unknown. A text that stands alone gets no column."""
        if not self.is_text:
            return np.where(self.known, self.values, np.nan)[:, None]
        texts, counts = np.unique(self.values[self.known], return_counts=True)
        common = texts[np.argsort(-counts, kind="stable")][: min(50, np.sum(counts > 1))]
        return np.where(self.known[:, None], self.values[:, None] == common, np.nan)


def varying(facts: list[Fact]) -> list[Fact]:
    return [f for f in facts if len(set(f.values[f.known].tolist())) > 1 and f.columns().size]


def of_traits(cases: Cases, store: xr.Dataset, heeded: list[str]) -> Iterator[Fact]:
    """The traits that the model has `heeded` already, as the target or otherwise, are no facts.

    Nor is a diagnosis or group that only repeats the classes. A site that does so is a confound.
    """
    for name, values in traits_of(store).items():
        fact = Fact(name, cases.first(values[cases.places[0]]), _TRAIT, trait=True)
        same = _repeats_classes(fact, cases)
        if name not in heeded and not (same and GROUPING.fullmatch(name)):
            yield fact._replace(remedy=_SAME) if same else fact


def _repeats_classes(fact: Fact, cases: Cases) -> bool:
    pairs = set(zip(fact.values[fact.known].tolist(), cases.y[fact.known].tolist(), strict=True))
    return len(pairs) == len(dict(pairs)) == len({y for _, y in pairs}) == len(cases.classes)


def duration(cases: Cases, store: xr.Dataset) -> Fact:
    """The mean length of each recording's segments."""
    seconds = cases.mean(pick(store.duration, cases.places)).round(6)
    return Fact("length of the segments", seconds, "", " s", 1.01)


def of_array(cases: Cases, store: xr.Dataset, values: Floats) -> Iterator[Fact]:
    """What features tell by themselves. `values` are those of the cases' segments."""
    yield Fact(
        "number of segments", np.bincount(cases.of_segment) * 1.0, _CROP, ratio=1.1, topic="length"
    )
    missing = 100 * cases.mean(1 - np.isfinite(values).mean(axis=1))
    yield Fact("share of missing values", missing, _ALIKE, SHARE)


def of_segments(
    cases: Cases, store: xr.Dataset, recordings: xr.Dataset, statuses: Statuses
) -> Iterator[Fact]:
    """A recording's length is that of its spans, whatever was rejected."""
    cells = list(zip(*(each.tolist() for each in cases.places[:2]), strict=True))
    spans, lengths = pick(store.span, cases.places), np.zeros(len(cases.y))
    met = np.unique(np.c_[cases.of_segment, *cases.places[:2], spans], axis=0).T
    np.add.at(lengths, met[0], pick(recordings.span_length, met[1:]) / recordings.attrs["sfreq"])
    yield Fact("length of the recordings", lengths.round(6), _CROP, " s", 1.1, topic="length")
    shares = {
        cell: sum(counts[name] for name in REJECTIONS) / max(counts.total() - counts[MISSING], 1)
        for cell, counts in statuses.items()
    }
    rejected = 100 * cases.mean([shares[cell] for cell in cells])
    yield Fact("share rejected", rejected.round(6), "Loosen the rules, and compare", SHARE)


def of_files(cases: Cases, quality: xr.Dataset, files: tuple[Any, ...]) -> Iterator[Fact]:
    """`files` are the places in the store of quality, for each segment."""
    every, of_segment = np.unique(np.c_[*files], axis=0, return_inverse=True)

    def read(name: str) -> Any:
        return pick(quality[name], every.T)

    def texts(by_file: Any) -> Labels:
        return cases.first(np.array(list(by_file))[of_segment])

    def numbers(by_file: Any) -> Floats:
        return cases.mean(np.asarray(by_file)[of_segment]).round(6)

    yield Fact("sampling rate", texts(f"{rate:.0f} Hz" for rate in read("sfreq")), _ALIKE)
    yield Fact("file format", texts(read("format")), _ALIKE)
    yield Fact("device", texts(name or "not named" for name in read("device")), _ALIKE)
    faults = read("fault").astype(object)
    absent, sound = faults == NOT_MEASURED, faults == ""
    lacking = (listing(quality.channel.values[row].tolist(), 4) for row in absent)
    yield Fact(
        "montage", texts(f"without {each}" if each else "whole" for each in lacking), _MONTAGE
    )
    yield Fact(
        "share of missing channels",
        numbers(100 * absent.mean(axis=1)),
        _MONTAGE,
        SHARE,
        topic="montage",
    )

    hum, noise, amplitude, artefact = (
        pd.DataFrame(read(name)) for name in ("hum", "noise", "amplitude", "artefact_share")
    )
    hum = hum.mask(hum < _AUDIBLE * noise, 0).mean(axis=1)
    yield Fact("mains hum", numbers(1e6 * hum), _HUM, " µV", 1.25)
    mains = (f"{hertz:.0f} Hz" if hertz > 0 else "" for hertz in read("mains"))
    yield Fact("mains frequency", texts(mains), _HUM)
    # More activity of the brain raises the noise but lowers its share; less does the reverse.
    noises = numbers(1e6 * noise.median(axis=1))
    share = numbers((noise / amplitude.where(amplitude > 0)).median(axis=1))
    yield Fact("high-frequency noise", noises, _NOISE, " µV", 1.15, witness=share)
    faulty = 1 - sound.sum(axis=1) / np.maximum((~absent).sum(axis=1), 1)
    yield Fact("share of faulty channels", numbers(100 * faulty), _CLEAN, SHARE)
    spoilt = artefact.where(sound).mean(axis=1)
    yield Fact("share of time with artefacts", numbers(100 * spoilt), _CLEAN, SHARE)
