"""Time-frequency pictures of epochs against their baseline: normalised means and paired t-tests."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.traits import Roll
from eegrec.errors import InputError
from eegrec.features.bands import Band
from eegrec.features.recorded import segment_counts
from eegrec.recordings.names import chosen_channels
from eegrec.settings import FEW, Settings, Time, one_of, seconds

PICTURE = ("time", "frequency")
_ROUNDING = 1e-6


def _ordered(times: list[str]) -> list[str]:
    if seconds(times[0]) >= seconds(times[1]):
        raise InputError(f"{times} must run from an earlier time to a later")
    return times


Interval = Annotated[list[Time], Field(min_length=2, max_length=2), AfterValidator(_ordered)]


class Region(Settings):
    times: Interval
    frequencies: Band


class Contrast(Settings):
    """A recipe's `[contrast]` table."""

    channels: Annotated[list[str], Field(min_length=1)] | None = None
    baseline: Interval | None = None
    normalise: Annotated[str, one_of("normalisation", "percent", "db", "none")] = "percent"
    regions: Annotated[dict[str, Region], FEW] = {}
    alpha: float = Field(default=0.05, gt=0, lt=1)
    alternatives: bool = False  # whether the sets are rival methods, each corrected by itself

    def chosen(self, present: Sequence[str]) -> list[str]:
        return chosen_channels(self.channels or present, present, "contrast.channels")

    def check(self, times: Floats, hertz: Floats, channels: Sequence[str]) -> None:
        self.chosen(channels)
        base = _during(times, self.baseline, "baseline")
        for name, region in self.regions.items():
            _among(hertz, region.frequencies, name)
            if (_during(times, region.times, f"regions.{name}") == base).all():
                raise InputError(f"contrast.regions.{name} covers just the baseline; move it")

    def normalised(self, store: xr.Dataset, condition: str, channel: str) -> xr.DataArray:
        """Each subject's mean over trials, against its baseline; then the mean over persons."""
        trials = store.features.sel(condition=condition, channel=channel).reset_coords(drop=True)
        counts = segment_counts(store.features.sel(condition=[condition]))[:, 0].clip(1)
        own = [each[:count].mean("segment") for each, count in zip(trials, counts, strict=True)]
        means = xr.concat(own, "subject", coords="minimal")
        if self.normalise != "none":
            base = means.isel(time=_during(means.time.values, self.baseline, "baseline")).mean(
                "time"
            )
            ratio = means / base.where(base > 0)
            if self.normalise == "percent":
                means = 100 * (ratio - 1)
            else:
                per_decade = 10 if _is_power(store.attrs["settings"]) else 20
                means = per_decade * xr.ufuncs.log10(ratio.where(ratio > 0))
        return mean_over_persons(means, store)

    def pairs(self, store: xr.Dataset, subject: int) -> Floats:
        """(condition, channel, region, trial, 2): the mean in the region, and in its baseline."""
        channels = self.chosen(store.channel.values.tolist())
        values = store.features.isel(subject=subject).sel(channel=channels)
        trials = slice(max(1, int((values.span >= 0).sum("segment").max())))
        values = values.isel(segment=trials).reset_coords(drop=True).load()
        times, found = values.time.values, []
        for name, region in self.regions.items():
            band = values.isel(frequency=_among(values.frequency.values, region.frequencies, name))
            found.append(
                [
                    band.isel(time=_during(times, interval, name)).mean(PICTURE).values
                    for interval in (region.times, self.baseline)
                ]
            )
        return np.array(found).transpose(2, 4, 0, 3, 1)

    def tests(self, store: xr.Dataset, pairs: Sequence[Floats]) -> list[dict[str, Any]]:
        """Two-sided paired t-tests: over the trials of a lone person, or over persons' means."""
        from scipy.stats import ttest_rel

        persons = _persons(store)
        if persons.any():
            means = np.stack(list(map(_mean_of_pairs, pairs)), axis=3)
            own = [_mean_of_pairs(means[:, :, :, persons == k]) for k in np.unique(persons)]
            units, unit = np.stack(own, axis=3), "subject"
        else:
            units, unit = _most_trials(pairs), "trial"
        names = (
            store.condition.values.tolist(),
            self.chosen(store.channel.values.tolist()),
            list(self.regions),
        )
        records = []
        for index in np.ndindex(units.shape[:3]):
            inside, base = units[index][~np.isnan(units[index]).any(axis=1)].T
            record = {
                key: labels[at]
                for key, labels, at in zip(
                    ("condition", "channel", "region"), names, index, strict=True
                )
            }
            record |= {"unit": unit, "n": len(base), "change": None, "t": None, "p": None}
            if len(base) and base.mean() > 0:
                record["change"] = float(100 * (inside.mean() / base.mean() - 1))
            if len(base) > 1 and np.ptp(inside - base) > 0:
                t, p = map(float, ttest_rel(inside, base))
                record |= {"t": t, "p": p}
            records.append(record)
        return records

    def corrected(self, tests: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Apply Bonferroni's correction to the tests of all feature sets."""
        sizes, records = Counter(test["features"] for test in tests), []
        for test in tests:
            count = sizes[test["features"]] if self.alternatives else len(tests)
            p = None if test["p"] is None else min(1.0, test["p"] * count)
            records.append(
                test | {"p_corrected": p, "significant": p is not None and p < self.alpha}
            )
        return records


def mean_over_persons(means: xr.DataArray, store: xr.Dataset) -> xr.DataArray:
    """Average along `subject`, where the store's linked subjects count as one."""
    persons = _persons(store)
    if persons.max() + 1 < len(persons):
        each = [means.isel(subject=persons == k).mean("subject") for k in np.unique(persons)]
        means = xr.concat(each, "subject", coords="minimal")
    return means.mean("subject")


def _persons(store: xr.Dataset) -> Integers:
    return Roll.of_store(store, np.ones(store.features.shape[:2], bool)).persons


def is_picture(dims: Sequence[Any], settings: Mapping[str, Any]) -> bool:
    """Whether features with these dimensions after `channel` can be set against a baseline."""
    return tuple(dims) == PICTURE and settings.get("output") != "db"


def _is_power(settings: Mapping[str, Any]) -> bool:
    return settings.get("output", "power") == "power"


def _most_trials(pairs: Sequence[Floats]) -> Floats:
    """For each condition, one person's trials from the subject who has most, lest copies count."""
    shape = np.max([each.shape for each in pairs], axis=0)
    trials = np.full(shape, np.nan)
    for condition in range(len(trials)):
        most = max((each[condition] for each in pairs), key=lambda own: np.isfinite(own).sum())
        trials[condition, :, :, : most.shape[2]] = most
    return trials


def _mean_of_pairs(pairs: Floats) -> Floats:
    whole = np.where(np.isnan(pairs).any(axis=-1, keepdims=True), np.nan, pairs)
    return xr.Variable(tuple("abcde"), whole).mean("d").values


def _during(times: Floats, interval: list[str] | None, name: str) -> NDArray[np.bool_]:
    """The windows whose middles lie in the interval, to within a twentieth of a step."""
    if interval is None:
        return np.ones(len(times), bool)
    slack = 0.05 * (times[1] - times[0]) if len(times) > 1 else _ROUNDING
    inside = (seconds(interval[0]) - slack <= times) & (times <= seconds(interval[1]) + slack)
    if not inside.any():
        raise InputError(
            f"contrast.{name}: no window has its middle in {interval}; the middles run from "
            f"{times[0]:.3g} to {times[-1]:.3g} s, so move it there, or lengthen input.epoch"
        )
    return inside


def _among(hertz: Floats, band: list[float], name: str) -> NDArray[np.bool_]:
    inside = (band[0] - _ROUNDING <= hertz) & (hertz < band[1] - _ROUNDING)
    if not inside.any():
        raise InputError(
            f"contrast.regions.{name}: no frequency lies in {band}; they run from {hertz[0]:.3g} "
            f"to {hertz[-1]:.3g} Hz, so move or widen it"
        )
    return inside
