"""What the rules of rejection have cost: whole recordings, or most of the data; and the remedy."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from eegrec.cleaning.quality.windows import Array
from eegrec.features.screening import Recording, Verdict
from eegrec.features.segmented import Segmented
from eegrec.features.segments import JUMP, LINE_NOISE, TOO_LARGE, TOO_SMALL
from eegrec.messages import listing
from eegrec.settings import unknown

_KEYS = {
    TOO_LARGE: "reject_above",
    TOO_SMALL: "reject_below",
    JUMP: "reject_jump",
    LINE_NOISE: "reject_line",
}
_KEPT = 80  # per cent of the segments, which a proposed limit keeps

Verdicts = Mapping[Recording, list[Verdict]]


def lost_recordings(verdicts: Verdicts) -> dict[str, str]:
    """The cause, by file."""
    return {
        source: f"every segment was rejected, by {listing(_rules_broken(own))}"
        for (_, source), own in verdicts.items()
        if all(verdict.lost for verdict in own)
    }


def _rules_broken(verdicts: list[Verdict]) -> list[str]:
    causes = {k for v in verdicts for k, breach in v.breaches.items() if breach.channels.any()}
    keys = [key for cause, key in _KEYS.items() if cause in causes]
    keys += ["reject"] * any(verdict.artefact.any() for verdict in verdicts)
    return [f"segments.{key}" for key in keys]


def on_losses(verdicts: Verdicts, cut: Segmented) -> list[str]:
    """A note on each rule that rejects most of the data, and on exemptions that fit nobody."""
    known = set(map(str.casefold, cut.subjects))
    notes = [
        f"segments.exempt: nothing was kept for the {unknown(name, cut.subjects, 'subject')}"
        for name in cut.rules.exempt or ()
        if name.casefold() not in known
    ]
    every = [verdict for own in verdicts.values() for verdict in own]
    return notes + (list(_on_rules(every, cut)) if every else [])


def _on_rules(verdicts: list[Verdict], cut: Segmented) -> Iterator[str]:
    for cause in cut.rules.limits:
        extremes, beyond = map(np.array, zip(*(v.breaches[cause] for v in verdicts), strict=True))
        other = "set clean.notch" if cause == LINE_NOISE else 'set reject = "auto" instead'
        if (share := beyond.any(axis=1).mean()) > 0.5:
            yield (
                f"segments.{_KEYS[cause]} rejects {100 * share:.0f} % of the segments. "
                f"{_blame(beyond, cut)}. {_limit(cause, extremes)} would keep {_KEPT} %; or {other}"
            )
    beyond, live = (np.array([getattr(v, key) for v in verdicts]) for key in ("artefact", "live"))
    if 2 * beyond.sum() > live.sum():
        yield (
            f"segments.reject rejects {100 * beyond.sum() / live.sum():.0f} % of the channel "
            f"segments. {_blame(beyond, cut)}. One bad second costs a channel its whole segment, "
            'so a segments.length such as "2s" would keep more'
        )


def _blame(beyond: Array, cut: Segmented) -> str:
    shares = beyond.mean(axis=0)
    worst = [k for k in np.argsort(-shares, kind="stable") if shares[k] >= shares.max() / 2]
    named = (f"{cut.channels[k]} ({100 * shares[k]:.0f} %)" for k in worst)
    return f"Most often to blame: {listing(named, 5)}"


def _limit(cause: str, extremes: Array) -> str:
    """Rounded to two digits, towards keeping more."""
    ordered, low = np.sort(extremes[extremes > 0]), cause == TOO_SMALL
    count = math.ceil(len(ordered) * _KEPT / 100)
    value = ordered[-count if low else count - 1] * (1 if cause == LINE_NOISE else 1e6)
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    text = np.format_float_positional(step * (value // step + (not low)), 12, trim="-")
    return f"line_ratio = {text}" if cause == LINE_NOISE else f'{_KEYS[cause]} = "{text}uV"'
