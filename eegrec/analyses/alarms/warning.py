"""From segments that were taken for preictal to warnings, and from those to the field's figures.

An alarm sounds when over half of the last sixth of a period was taken for preictal. A warning then
lasts one period, the length of the preictal stretch, and each further alarm renews it.
"""

from typing import Any, NamedTuple

import numpy as np

from eegrec.analyses.arrays import Floats, Mask

WINDOW = 1 / 6  # of the period


class Stretch(NamedTuple):
    """The scored segments before one seizure, or in one interictal block, in order."""

    subject: str
    name: str
    preictal: bool
    ends: Floats  # seconds; before a seizure, from its onset
    covered: Floats  # the seconds that each adds to the one before
    positive: Mask


def alarms(stretch: Stretch, period: float) -> Mask:
    """By segment. Time that was not scored counts against an alarm."""
    ends, window = stretch.ends, WINDOW * period
    sums = np.r_[0, np.cumsum(stretch.covered * stretch.positive)]
    return sums[1:] - sums[ends.searchsorted(ends - window + 1e-6)] > window / 2 + 1e-6


def warned(stretch: Stretch, period: float) -> tuple[Mask, Mask]:
    """By segment: whether it lies under a warning, and whether a warning begins at its end."""
    sounding = alarms(stretch, period)
    last = np.maximum.accumulate(np.where(sounding, stretch.ends, -np.inf))
    under = stretch.ends - np.r_[-np.inf, last[:-1]] <= period + 1e-6
    return under, sounding & ~under


def figures(stretches: list[Stretch], period: float) -> dict[str, Any] | None:
    """None without both a seizure and interictal time."""
    from scipy.stats import binomtest

    seizures, blocks = ([each for each in stretches if each.preictal == k] for k in (True, False))
    if not seizures or not blocks:
        return None
    leads = [-float(e.ends[a][0]) for e in seizures if (a := alarms(e, period)).any()]
    states = [(each.covered, *warned(each, period)) for each in blocks]
    scored = sum(covered.sum() for covered, _, _ in states)
    share = sum(covered[under].sum() for covered, under, _ in states) / scored
    false = sum(int(begins.sum()) for _, _, begins in states)
    chance = max(share, _alarmed_periods(blocks, period))
    return {
        "seizures": len(seizures),
        "warned": len(leads),
        "sensitivity": len(leads) / len(seizures),
        "sensitivity_interval": [*map(float, binomtest(len(leads), len(seizures)).proportion_ci())],
        "lead_time": float(np.median(leads)) if leads else None,
        "interictal_hours": float(scored / 3600),
        "false_alarms": false,
        "false_alarms_per_hour": float(3600 * false / scored),
        "time_under_warning": float(share),
        "chance_sensitivity": float(share),
        "p_value": _p_value(len(leads), len(seizures), chance, len(blocks)),
    }


def _alarmed_periods(blocks: list[Stretch], period: float) -> float:
    """The share of interictal periods with an alarm.

    A block starts with no warning, so in short blocks this is more than the time under warning.
    """
    alarmed = scored = 0.0
    for block in blocks:
        part = ((block.ends - block.ends[0]) // period).astype(int)
        lengths = np.bincount(part, block.covered)
        alarmed += lengths[np.bincount(part, alarms(block, period)) > 0].sum()
        scored += lengths.sum()
    return alarmed / scored


def _p_value(warned: int, seizures: int, chance: float, blocks: int) -> float:
    """Fisher's exact test, as if each block had been one trial: drift can sway a whole block."""
    from scipy.stats import betabinom

    if chance >= 1 - 1e-9:
        return 1.0
    return float(betabinom.sf(warned - 1, seizures, 1 + chance * blocks, (1 - chance) * blocks))
