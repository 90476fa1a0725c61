"""Lay held-out predictions out in time, and judge them as warnings."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from eegrec.analyses.alarms.warning import Stretch, figures
from eegrec.analyses.analysis import Evaluated, Record
from eegrec.messages import counted
from eegrec.recordings.finding.seizures import Timeline
from eegrec.recordings.timeline import PREICTAL
from eegrec.settings import seconds
from eegrec.store.folder import Folder
from eegrec.store.ragged import pick


def judge(folder: Folder, models: Sequence[Evaluated], timeline: Timeline | None) -> list[Record]:
    """A record for each model that held whole seizures out."""
    if not timeline:
        return []
    period, records = seconds(timeline.preictal[1]) - seconds(timeline.preictal[0]), []
    for record, held_out, _ in models:
        if record["optimistic"] or PREICTAL not in record.get("classes", ()):
            continue
        every = list(stretches(folder, record["features"], held_out))
        by_subject = (
            {"subject": name} | (figures([e for e in every if e.subject == name], period) or {})
            for name in dict.fromkeys(each.subject for each in every)
        )
        if whole := figures(every, period):
            own = [each for each in by_subject if "seizures" in each]
            records.append({"name": record["name"], "period": period, **whole, "by_subject": own})
    return records


def stretches(folder: Folder, features: str, held_out: Record) -> Iterator[Stretch]:
    """Of a cluster of seizures, only the time before the first is used."""
    for (subject, condition, name), rows in _timed(folder, features, held_out).groupby(
        ["subject", "condition", "group"], sort=False
    ):
        preictal = condition == PREICTAL
        if preictal:
            ends = (rows.onset + rows.duration - rows.seizure).to_numpy()
            ends = ends[np.logical_and.accumulate(np.diff(ends, prepend=-np.inf) > 0)]
        else:  # the pauses between files take no time
            same = (rows.source == rows.source.shift()) & (rows.onset.diff() > 0)
            ends = (
                (rows.onset + rows.duration).diff().where(same, rows.duration).cumsum().to_numpy()
            )
        rows = rows.head(len(ends))
        covered = np.minimum(np.diff(ends, prepend=-np.inf), rows.duration.to_numpy())
        yield Stretch(
            subject, name, preictal, ends, covered, (rows.predicted == PREICTAL).to_numpy()
        )


def _timed(folder: Folder, features: str, held_out: Record) -> pd.DataFrame:
    store, recordings = folder.features(features.split("+")[0]).open(), folder.recordings.open()
    rows = pd.DataFrame(held_out).sort_values("segment", kind="stable")
    cell = [
        pd.Index(store[k].values.tolist()).get_indexer(rows[k]) for k in ("subject", "condition")
    ]
    at = *cell, rows.segment.to_numpy()
    span = *cell, pick(store.span, at)
    return rows.assign(
        onset=pick(store.onset, at),
        duration=pick(store.duration, at),
        group=pick(store.span_group, at).tolist(),
        source=pick(recordings.span_source, span).tolist(),
        seizure=pick(recordings.span_seizure, span),
    )


def closing_lines(results: Record) -> list[str]:
    lines = [
        f"  {each['name']}: {each['warned']} of {counted(each['seizures'], 'seizure')} "
        f"(chance {100 * each['chance_sensitivity']:.0f} %, p = {each['p_value']:.2g}); "
        f"{each['false_alarms_per_hour']:.2g} false alarms an hour, "
        f"{100 * each['time_under_warning']:.0f} % of the time under warning"
        for each in results["alarms"]
    ]
    return (
        [f"Seizures warned of{' (simulated data)' * results['simulated']}:", *lines]
        if lines
        else []
    )
