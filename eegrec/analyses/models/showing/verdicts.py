"""What the first classifier's figures mean, in sentences that a clinician could quote."""

from collections import Counter
from collections.abc import Mapping

from eegrec.analyses.analysis import Record
from eegrec.features.family import Family
from eegrec.features.recurrence import Recurrence
from eegrec.messages import counted, in_words

LEVEL = 0.05
_SLIGHT = 0.01  # a lead that is not worth a larger cohort
_MOST, _NAMED = 2 / 3, 4  # the share of the margin that the named sets carry; the channels named


def beats_chance(record: Record) -> bool:
    if not record["permutations"]:
        return record["balanced_interval"][0] > 1 / len(record["classes"])
    return record["p_value"] <= LEVEL


def on_classes(record: Record) -> str:
    """Of two classes: the sensitivity and the specificity."""
    if len(record["per_class"]) != 2:
        return ""
    each = (f"{100 * share:.0f}\xa0% of {name}" for name, share in record["per_class"].items())
    return f"It was right for {' and '.join(each)}."


def on_chance(record: Record) -> str:
    guessing = f"Guessing gets {100 / len(record['classes']):.0f}\xa0%"
    if not (shuffles := record["permutations"]):
        return f"{guessing}."
    p = f"p\xa0=\xa0{record['p_value']:.2g}"
    if 1 / (shuffles + 1) > LEVEL:
        return f"{guessing}; {counted(shuffles, 'shuffle')} are too few to rule out chance ({p})."
    if record["p_value"] > LEVEL:
        return f"{guessing}, and this result could be chance ({p})."
    wide = record["balanced_interval"][0] <= 1 / len(record["classes"])
    return f"{guessing}, and chance is an unlikely cause of this result ({p})." + wide * (
        " But the interval reaches down to guessing, so the model may be of little use on others."
    )


def on_baseline(record: Record, families: Mapping[str, Family]) -> str:
    """Whether the other feature sets add to the baseline, or do better than it."""
    lead, own = record["versus_baseline"], record["features"].split("+")
    others = [name for name in own if name not in lead["baseline"].split("+")]
    recurrent = others and all(isinstance(families[name], Recurrence) for name in others)
    who, adds = "Recurrence" if recurrent else "This model", len(others) < len(own)
    low, high = (_points(end) for end in lead["interval"])
    figures = (
        f"{_points(lead['difference'])} points (95\xa0% interval {low} to {high}, "
        f"p\xa0=\xa0{lead['p_value']:.2g})"
    )
    if lead["p_value"] <= LEVEL and lead["difference"] > 0:
        return f"{who} {'adds to that' if adds else 'does better'}: {figures}."
    if lead["difference"] < _SLIGHT:
        return f"{who} {'adds nothing' if adds else 'does no better'} here: {figures}."
    return (
        f"{who} may {'add to that' if adds else 'do better'}, but these data cannot rule out "
        f"chance: {figures}."
    )


def on_carriers(record: Record, families: Mapping[str, Family]) -> str:
    """Nothing carries a result that could be chance."""
    if not (carriers := record.get("carriers")) or not beats_chance(record):
        return ""
    sentences = []
    if len(carriers["features"]) > 1:
        gists = Counter(families[name].gist for name in carriers["features"])
        named, total = [], 0.0
        for name, share in carriers["features"].items():
            if total < _MOST:
                what = families[name].gist if gists[families[name].gist] == 1 else ""
                named.append((what or f"“{name}”", f"({100 * min(share, 1):.0f}\xa0%)"))
            total += share
        sentences.append(f"The result rests mostly on {in_words(_said_once(named))}.")
    if len(channels := carriers["channels"]) > _NAMED:
        best = [name for name, share in channels.items() if share > 0][:_NAMED]
        share = min(sum(channels[name] for name in best), 1)
        sentences.append(
            f"Of the {len(channels)} electrodes, {in_words(best)} carry the most "
            f"({100 * share:.0f}\xa0% of {'it' if sentences else 'the result'})."
        )
    return " ".join(sentences)


def _said_once(named: list[tuple[str, str]]) -> list[str]:
    """“x at 1–13 Hz and x at 13–40 Hz” needs no second x."""
    said, before = [], ""
    for what, share in named:
        stem, at, band = what.partition(" at ")
        said.append(f"at {band} {share}" if at and stem == before else f"{what} {share}")
        before = stem
    return said


def _points(share: float) -> str:
    return f"{100 * share:+.1f}".replace("-", "−")
