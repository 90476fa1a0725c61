"""Long tables, with a row for each channel and sample, as tables with a column for each channel."""

import re
from functools import cache

import numpy as np
import pandas as pd

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.privacy import quoted
from eegrec.recordings.formats.columns import COUNTER, TIME
from eegrec.recordings.formats.delimited import Table, parse_table
from eegrec.recordings.names import is_electrode, is_position, standard_name, volts

_CHANNEL = re.compile(
    r"(?i)(ch|chan|channel|sensor|electrode|lead|variable)"
    r"([ _.]?(position|name|label|id|no|num\w*))?"
)
_VALUE = re.compile(r"(?i).*(value|amplitude|volt|signal|potential|[uµμm]V\b).*|eeg|data")
_TRIAL = re.compile(r"(?i)(trial|epoch|run|block|segment)([ _.]?(id|no|nr|num\w*|index))?")
_PERSON = re.compile(r"(?i)(subject|participant|patient|name)([ _.]?(id\w*|name|code))?")


def widened(table: Table) -> tuple[Table, list[int]] | None:
    """With the rows at which a trial starts. None if the table is not a long one."""
    if not (header := table.header) or any(map(is_position, header)):
        return None
    clocks = [k for k, name in enumerate(header) if TIME.search(name) or COUNTER.fullmatch(name)]
    if (channel := _channel_column(table, header, clocks)) is None:
        return None
    trials = [k for k, name in enumerate(header) if _TRIAL.fullmatch(name)]
    value = _value_column(table, header, {channel, *clocks, *trials})
    for k in (k for k, name in enumerate(header) if _PERSON.fullmatch(name) and k != channel):
        if len(people := pd.unique(table.texts(k))) > 1:
            raise InputError(
                f"it holds the subjects {quoted(listing(people))}; save a file for each"
            )
    rows = pd.DataFrame({k: table.texts(k) for k in range(len(header)) if k != value})
    spelt = {
        standard_name(name, modern=False).casefold(): name
        for name in pd.unique(rows[channel])[::-1]
    }
    rows[channel] = rows[channel].map(
        cache(lambda name: spelt[standard_name(name, modern=False).casefold()])
    )
    rows["value"], names = table.numbers(value), pd.unique(rows[channel])
    rows["sample"] = _samples(rows, channel, trials, clocks, table.lines)
    wide = rows.pivot(index="sample", columns=channel, values="value")[names]
    unit = table.units[value] or next(filter(volts, re.findall(r"[^\W_]+", header[value])), "")
    titles = (f"ch{name}" if name.isdigit() else name for name in names)
    wide.columns = [f"{title} ({unit})" if volts(unit) else title for title in titles]
    samples = rows.groupby("sample")
    shared = [k for k in rows.columns[:-2] if k != channel and (samples[k].nunique() == 1).all()]
    firsts = samples[shared].first()
    starts = np.flatnonzero((firsts[trials] != firsts[trials].shift()).any(axis=1))[1:]
    text = pd.concat([firsts.set_axis([header[k] for k in shared], axis=1), wide], axis=1)
    preamble = "".join(f"# {line}\n" for line in table.preamble.split("\n")[:-1])
    content = text.to_csv(sep="\t", index=False, decimal=table.decimal)
    result = parse_table(preamble + content, table.decimal)
    result.notes.extend(table.notes)
    return result, starts.tolist()


def _channel_column(table: Table, header: list[str], clocks: list[int]) -> int | None:
    """One called so; or beside times that repeat, one of electrodes or of texts that take turns."""
    repeats = any(table.cells[k].duplicated().mean() >= 0.4 for k in clocks)
    found = []
    for k, title in enumerate(header):
        called, texts = bool(_CHANNEL.fullmatch(title)), table.cells[k].dtype.kind not in "fiu"
        if k in clocks or not (called or texts):
            continue
        labels = [str(label) for label in table.cells[k].dropna().unique()]
        if not labels or 2 * len(labels) > len(table.cells):
            continue
        texts = texts and table.numbers(k, strict=False) is None
        named = texts and 2 * sum(map(is_electrode, labels)) > len(labels)
        in_turn = texts and (table.cells[k] != table.cells[k].shift()).all()
        if (called and (named or repeats)) or ((named or in_turn) and repeats and len(labels) > 1):
            found.append((not named, not called, k))
    return min(found)[-1] if found else None


def _value_column(table: Table, header: list[str], taken: set[int]) -> int:
    free = [k for k in range(len(header)) if k not in taken and header[k]]
    found = [k for k in free if _VALUE.fullmatch(header[k])]
    for k in free if not found else ():
        values = table.numbers(k, strict=False)
        if values is not None and np.mean(np.diff(values) < 0) > 0.1 and len(set(values)) > 10:
            found.append(k)
    if len(found) != 1:
        raise InputError(
            f"it has a row for each channel and sample, but not just one column of values among "
            f"{listing(header, 20)}; call that column value"
        )
    if table.numbers(found[0]) is None:
        raise table.not_a_number(found[0])
    return found[0]


def _samples(
    rows: pd.DataFrame, channel: int, trials: list[int], clocks: list[int], lines: list[int]
) -> pd.Series:
    """Each row's sample, counted through the trials in their order, and in each by its time."""
    keys = pd.DataFrame(
        {"trial": rows.groupby(trials, sort=False).ngroup() if trials else 0}, rows.index
    )
    for k in clocks:
        times = pd.to_numeric(rows[k].str.replace(",", "."), errors="coerce")
        keys["time"] = times if times.notna().all() else rows[k]
        shared = keys.duplicated().any() or rows[channel].nunique() == 1
        if shared and not keys.assign(channel=rows[channel]).duplicated().any():
            return keys.groupby(["trial", "time"]).ngroup()
    counts = rows.groupby([keys.trial, channel]).size().groupby(level="trial").nunique()
    if (counts > 1).any():
        twice = keys.assign(channel=rows[channel]).duplicated() if clocks else []
        where = f", as line {lines[int(np.argmax(twice))]} repeats a time" if np.any(twice) else ""
        raise InputError(
            f"its channels differ in their rows{where}; give it a column of sample numbers, and "
            "one called trial if they start again"
        )
    keys["time"] = rows.groupby([keys.trial, channel]).cumcount()
    return keys.groupby(["trial", "time"]).ngroup()
