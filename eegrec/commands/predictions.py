"""A stored model's scores as the table that `predict` gives, and as an external validation."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from eegrec.analyses.analysis import Record, Scored
from eegrec.analyses.arrays import Floats, Integers, Labels
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.residuals import error_summary, explained
from eegrec.analyses.scores import by_recording, external_summary, numbered
from eegrec.analyses.shuffles import Units, independent
from eegrec.analyses.traits import Covariate, Roll, class_names, is_number, known
from eegrec.errors import InputError
from eegrec.features.segmented import Segmented
from eegrec.messages import INFLATES, counted, listing
from eegrec.recordings.finding.sources import NO_CONDITION

_SHUFFLES = 9999
_TABLE = "name a table of the subjects' traits with --set input.traits=FILE"


def rows_of(scored: Scored, cut: Segmented) -> pd.DataFrame:
    """Where each scored segment comes from."""
    cells = {(cut.subjects[s], cut.conditions[c]): (s, c) for s, c in cut.cells}
    rows = []
    for subject, condition, index in scored.segments:
        each = cut.cells[cells[subject, condition]][index]
        rows.append((subject, condition, each.group, each.source, np.round(each.onset, 9)))
    return pd.DataFrame(rows, columns=["subject", "condition", "group", "source", "onset"])


def without(
    files: Collection[str], rows: pd.DataFrame, scored: Scored
) -> tuple[pd.DataFrame, Scored]:
    """Leave out the segments of these files."""
    kept = np.flatnonzero(~rows.source.isin(list(files)))
    scored = scored._replace(
        segments=[scored.segments[k] for k in kept], scores=scored.scores[kept]
    )
    return rows.iloc[kept].reset_index(drop=True), scored


def predictions(rows: pd.DataFrame, scored: Scored, by_segment: bool) -> pd.DataFrame:
    """`rows` may have a column `true`."""
    scores = scored.scores
    if not by_segment:
        recording, first = numbered(zip(rows.subject, rows.condition, rows.group, strict=True))
        scores = by_recording(scores, recording)
        rows = rows.drop(columns=["source", "onset"]).loc[first]
        rows.insert(3, "segments", np.bincount(recording))
    rows = rows.replace({"condition": {NO_CONDITION: ""}}).reset_index(drop=True)
    if not scored.classes:
        rows.insert(2, "predicted", scores[:, 0])
        return rows
    rows.insert(2, "predicted", np.array(scored.classes)[scores.argmax(axis=1)])
    rows.insert(len(rows.columns) - ("true" in rows), "margin", np.diff(np.sort(scores))[:, -1])
    if calibration := scored.calibrations.get("segment" if by_segment else "recording"):
        rows[[f"probability_{name}" for name in scored.classes]] = calibration(scores)
    return rows


def check_covariates(stored: Record, roll: Roll) -> Iterator[str]:
    """Refuse subjects whom the model cannot adjust; give notes on those whom it hardly can."""
    for name, levels in map(Covariate._make, stored.get("covariates", ())):
        values = roll.traits.get(name, np.full(len(roll.subjects), ""))
        if (unknown := ~known(values)).any():
            raise InputError(
                f"{stored['name']} is adjusted for {name}, which is unknown for "
                f"{roll.named(unknown)}; {_TABLE}, or exclude them"
            )
        if not levels and not is_number(values):
            raise InputError(f"{name} is text here, and a number in {stored['name']}; correct it")
        if levels and (new := sorted(set(class_names(values.tolist())) - set(levels))):
            yield f"the model has not met the {name} {listing(new)}, and takes it for average"


def truth(stored: Record, roll: Roll, rows: pd.DataFrame) -> Labels:
    """The target of each row: a number, or a class of the model's. Otherwise NaN, or empty."""
    target, classes = stored["target"], stored["classes"]
    if target == CONDITION:
        values = np.array(rows.condition.tolist())
    elif target in roll.traits:
        values = roll.traits[target][pd.Index(roll.subjects).get_indexer(rows.subject)]
    else:
        raise InputError(f"the subjects have no {target} to score {stored['name']} by; {_TABLE}")
    names, spelt = class_names(values.tolist()), {name.casefold(): name for name in classes}
    if classes:
        values = np.array([spelt.get(name.casefold(), "") for name in names])
    elif not is_number(values):
        raise InputError(f"{target} is text here, and a number in {stored['name']}; correct it")
    if not known(values).any():
        met = listing(set(names) - {"", NO_CONDITION}) or "none is known"
        raise InputError(
            f"no {target} here ({met}) is one that {stored['name']} knows ({listing(classes)}); "
            "check input.pattern, input.conditions and input.traits"
        )
    return values


def on_scoring(rows: pd.DataFrame, stored: Record, trained_on: list[str]) -> Iterator[str]:
    if unknown := dict.fromkeys(rows.subject[~known(np.array(rows.true.tolist()))]):
        yield (
            f"recordings of {listing(unknown)} are not scored, since their {stored['target']} is "
            "unknown or new to the model"
        )
    seen = {name.casefold() for name in trained_on}
    if again := [name for name in dict.fromkeys(rows.subject) if name.casefold() in seen]:
        yield (
            f"the model was fitted to subjects named {listing(again)}. If these are the same "
            f"people, that {INFLATES}, and this is no external validation"
        )


def external_validation(rows: pd.DataFrame, scored: Scored, stored: Record) -> Record:
    """The model is fixed, so the p-value shuffles the truth against its predictions."""
    at = known(true := np.array(rows.true.tolist()))
    subjects, conditions, groups = (np.array(rows[k].tolist())[at] for k in rows.columns[:3])
    record = {"name": stored["name"], "target": stored["target"], "n_subjects": len(set(subjects))}
    if not scored.classes:
        subject, first = numbered(subjects)
        predicted = by_recording(scored.scores[at], subject).T
        return record | _of_numbers(predicted, true[at][first], stored["mean"])
    recording, first = numbered(zip(subjects, conditions, groups, strict=True))
    scores, cases = by_recording(scored.scores[at], recording), independent(subjects, groups)[first]
    y = np.array([scored.classes.index(name) for name in true[at][first]])
    p = _p_of_classes(scores.argmax(axis=1), y, Units.of(cases, groups[first], y))
    return record | external_summary(scores, y, cases, scored.classes) | {"p_value": p}


def _p_of_classes(predicted: Integers, y: Integers, units: Units) -> float | None:
    if not np.ptp(y):
        return None
    random, worth, present = np.random.default_rng(0), units.worth(), np.unique(y)

    def balanced(classes: Integers) -> float:
        hits, totals = (np.bincount(classes, worth * e)[present] for e in (predicted == classes, 1))
        return float(np.mean(hits / totals))

    null = [balanced(units.shuffled(random)[units.of_recording]) for _ in range(_SHUFFLES)]
    return _p(np.array(null), balanced(y))


def _of_numbers(predicted: Floats, true: Floats, mean: float) -> dict[str, Any]:
    if not np.ptp(true):
        raise InputError("scoring a regression takes subjects who differ in its target; add some")
    record = error_summary(predicted, true, np.full(predicted.shape, mean), independent=True)
    random = np.random.default_rng(0)
    null = [explained(predicted[0], random.permutation(true)) for _ in range(_SHUFFLES)]
    return record | {"p_value": _p(np.array(null), record["r2"])}


def _p(null: Floats, figure: float) -> float:
    return float((1 + np.sum(null >= figure - 1e-12)) / (1 + len(null)))


def score_lines(record: Record) -> list[str]:
    heading = (
        f"External validation of {record['name']} in {counted(record['n_subjects'], 'subject')}:"
    )
    p = f", p = {record['p_value']:.2g}" if record["p_value"] else ""
    if "mae" in record:
        ends = "95 % interval {:.3g} to {:.3g}".format(*record["mae_interval"])
        return [
            heading,
            f"  MAE {record['mae']:.3g} ({ends}), guessing {record['mae_of_mean']:.3g}",
            f"  R² {record['r2']:.2f}, r {record['r']:.2f}{p}",
        ]
    ends = "95 % interval {:.0f} to {:.0f}".format(
        *(100 * end for end in record["balanced_interval"])
    )
    auc = "" if record["auc"] is None else f", AUC {record['auc']:.2f}"
    right = (f"{name} {100 * share:.1f} %" for name, share in record["per_class"].items())
    return [
        heading,
        f"  balanced accuracy {100 * record['balanced_accuracy']:.1f} % ({ends}){p}{auc}",
        f"  right by class: {listing(right, 20)}",
    ]
