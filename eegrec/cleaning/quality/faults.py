"""The verdicts: each channel's fault, and a recording's rating.

Every threshold is a share of the time or a ratio between channels, so no unit is needed.
"""

import numpy as np

from eegrec.cleaning.quality.artefacts import outlying, typical
from eegrec.cleaning.quality.figures import Figures
from eegrec.cleaning.quality.windows import MAINS, Array

CAUSES = ("flat", "clipped", "noise", "hum", "unrelated", "large", "bursts", "bridged")
"""Of several, the first is named."""
RATINGS = ("good", "fair", "poor")
_TO_COMPARE, _TO_CORRELATE = 3, 8  # the fewest channels
_AGREEING = 0.55  # what the typical channel must reach, for a lower agreement to tell anything


def judge(figures: Figures, intracranial: bool) -> tuple[Array, str]:
    """Each channel's cause, or an empty text; and what could not be judged."""
    dead = figures.flat > 0.25
    found, limits = {"flat": dead, "clipped": figures.clipped > 0.02}, []
    count = int((~dead).sum())
    if count < _TO_COMPARE:
        limits.append("with under three live channels, only flat and clipped ones can be told")
    else:
        found |= _by_size(figures, dead, intracranial)
        if intracranial:
            limits.append(
                "intracranial contacts differ by nature, so only flat, clipped and humming ones "
                "can be told"
            )
        elif count < _TO_CORRELATE:
            limits.append("with under eight channels, unrelated and bridged ones cannot be told")
        elif np.nanmedian(figures.agreement) < _AGREEING:
            limits.append("the channels share too little to tell an unrelated one")
            found |= _by_company(figures, found, related=False)
        else:
            found |= _by_company(figures, found, related=True)
    if np.isnan(figures.hums).all():
        limits.append("the sampling rate is too low to show mains hum")
    causes = [cause for cause in CAUSES if cause in found]
    return np.select([found[c] for c in causes], causes, "").astype(object), "; ".join(limits)


def _stands_out(values: Array, at_least: float, floor: float = 0) -> Array:
    return values > max(typical(values) * outlying(values, at_least), floor)


def _by_size(figures: Figures, dead: Array, intracranial: bool) -> dict[str, Array]:
    """Hum and noise must also matter beside the EEG."""
    usual = float(typical(figures.amplitude))
    humming = [(hum > 4 * np.median(hum[~dead])) & (hum > 0.6 * usual) for hum in figures.hums.T]
    found = {"flat": dead | (figures.amplitude < 0.05 * usual), "hum": np.any(humming, axis=0)}
    if intracranial:
        return found
    hissing = figures.noise > 0.36 * figures.amplitude  # in a seizure, the slow waves grow more
    return found | {
        "flat": dead | (figures.amplitude < 0.1 * usual),
        "noise": _stands_out(figures.noise, 3.5, 0.5 * usual) & hissing,
        "large": _stands_out(figures.gain, 2.2),
    }


def _by_company(figures: Figures, found: dict[str, Array], related: bool) -> dict[str, Array]:
    """A faint pair is close only because it is faint."""
    close = figures.distance < 0.08 * typical(np.nan_to_num(figures.distance))
    more = {"bridged": close & (figures.agreement > 0.98), "bursts": figures.bursts > 0.15}
    if not related:
        return more
    drowned = _stands_out(figures.amplitude, 2.5) & (figures.agreement < 0.5)
    unrelated = figures.agreement < 0.3
    if typical(np.nan_to_num(figures.own_agreement)) >= _AGREEING:
        unrelated |= figures.own_agreement < 0.2
    return more | {"noise": found["noise"] | drowned, "unrelated": unrelated}


def mains_of(figures: Figures) -> tuple[float, Array]:
    """The frequency at which most channels hum, or NaN if none; and each channel's hum."""
    strength = np.nan_to_num(np.median(figures.hums, axis=0))
    heard = strength.max() > max(2 * strength.min(), 0.125 * typical(np.nan_to_num(figures.noise)))
    return MAINS[strength.argmax()] if heard else np.nan, np.fmax.reduce(figures.hums, axis=1)


def artefact_time(figures: Figures, faults: Array) -> float:
    """The mean share of the time with artefacts, in the channels that have no fault."""
    sound = faults == ""
    return float(figures.artefact[:, sound].mean()) if sound.any() else 1.0


def rate(faults: Array, artefact_share: float) -> str:
    faulty = float(np.mean(faults != ""))
    if faulty > 0.2 or artefact_share > 0.1:
        return "poor"
    return "fair" if faulty or artefact_share > 0.03 else "good"
