"""Signals in delimited text: plain tables, one number a line, OpenBCI, Muse and Emotiv."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.recordings.channels import Request, select
from eegrec.recordings.formats.arrays import SHORTEST
from eegrec.recordings.formats.clock import (
    Clock,
    lost_samples,
    read_clock,
    stretches_between,
    usual_rate,
)
from eegrec.recordings.formats.columns import Columns, classify
from eegrec.recordings.formats.delimited import Table, parse_table
from eegrec.recordings.formats.long_table import widened
from eegrec.recordings.formats.paperwork import PROSE, paperwork
from eegrec.recordings.formats.sizes import check_file_size
from eegrec.recordings.reading import LOWEST_RATE, MissingRate, option
from eegrec.recordings.recording import Recording, events_of, runs
from eegrec.settings import choose
from eegrec.text import decode

_LARGEST = 2**32  # bytes
_FEWEST_LOST = 3  # empty rows
_DRIFT = 0.01  # of a rate
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}


def open_text(path: Path, request: Request) -> Recording:
    check_file_size(path, most=_LARGEST)
    options = request.options
    text, notes = decode(path.read_bytes(), options.encoding)
    if (kind := paperwork(text)) and kind != PROSE:
        raise InputError(f"it is {kind}, not a recording; give a file of signals")
    table, breaks = parse_table(text, options.decimal), list[int]()
    if long := widened(table):
        table, breaks = long
    columns = classify(table, options)
    label = None
    if name := options.label_column:
        titles = [channel.label for channel in columns.channels]
        name = f"column {name}" if name.isdigit() and not table.header else name
        label = titles.index(choose(name, titles, "label_column"))
        columns.channels[label] = columns.channels[label]._replace(eeg=False)
    selection = select(columns.channels, request)
    signal = np.array([_signal(table, columns, pick) for pick in selection.picks])

    kept = np.ones(signal.shape[1], bool)
    if columns.kind == "OpenBCI":  # some versions begin with a row of zeros
        kept[0] = signal[:, 0].any()
    if columns.times:  # a row with only a marker is no sample; the times tell of any gap
        untimed = table.cells[columns.times[0]].isna().to_numpy()
        kept &= ~(np.isnan(signal).all(axis=0) & (untimed | (columns.kind == "Mind Monitor")))
    signal = signal[:, kept]
    clock = _clock(table, columns, kept, columns.sfreq or options.sfreq, notes)
    sfreq = _rate(columns, clock, options.sfreq, notes)
    pauses = dict(clock.pauses) if clock else {}
    if columns.counter is not None and (counter := table.numbers(columns.counter)) is not None:
        pauses = {row: lost / sfreq for row, lost in lost_samples(counter[kept]).items()} | pauses
    elif not clock:
        pauses = _empty_rows(table, kept, sfreq, notes)

    for index in () if clock else columns.trials:  # with no times to show that they adjoin
        trials = runs(table.texts(index)[kept])
        if len(trials) * SHORTEST <= signal.shape[1]:
            breaks += [start for start, _ in trials[1:]]
    pauses |= dict.fromkeys(breaks, 0.0)
    stretches = stretches_between(pauses, signal.shape[1], sfreq)
    recording = selection.recording(columns.kind, sfreq, stretches, lambda a, b: signal[:, a:b])
    contents = recording.contents
    contents.notes += table.notes + columns.notes + notes
    contents.label_columns = [columns.channels[index].label for index in columns.labels]
    if label is not None:
        contents.events = events_of(table.texts(label)[kept], contents, blank="")
    return recording


def _empty_rows(
    table: Table, kept: NDArray[np.bool_], sfreq: float, notes: list[str]
) -> dict[int, float]:
    """With no times to tell, a run of rows of empty cells is lost samples, and one is layout."""
    lines = np.array(table.lines)[kept]
    before = np.searchsorted(lines, table.empty)
    rows, counts = np.unique(before[(before > 0) & (before < len(lines))], return_counts=True)
    lost = counts >= (_FEWEST_LOST if table.cells.shape[1] > 1 else 1)
    if not lost.all():
        notes.append(
            f"empty rows were skipped, as before line {lines[rows[~lost][0]]}; if they stand for "
            "lost samples, write NaN in them"
        )
    return dict(zip(rows[lost].tolist(), (counts[lost] / sfreq).tolist(), strict=True))


def _signal(table: Table, columns: Columns, index: int) -> NDArray[np.float64]:
    values = table.numbers(index)
    if values is None:
        raise table.not_a_number(index)
    return values


def _clock(
    table: Table, columns: Columns, kept: NDArray[np.bool_], sfreq: float | None, notes: list[str]
) -> Clock | None:
    """From the first column of times whose unit can be told."""
    for index in columns.times:
        times, unit = (
            table.numbers(index),
            _SECONDS.get(columns.channels[index].unit.lower()),
        )
        if times is None:
            times, unit = _clock_times(table, index), 1.0
        times = times + _milliseconds(table, columns, index)
        times = np.where(np.isinf(times), np.nan, times)[kept]
        if len(times) < 2 or np.isnan(times).mean() > 0.5:
            continue
        if np.isnan(times).any():
            line = np.array(table.lines)[kept][np.isnan(times).argmax()]
            raise InputError(f"line {line} has no readable time; correct or remove that line")
        unit = unit or _time_unit(times, sfreq, notes)
        if unit and (clock := read_clock((times - times[0]) * unit)):
            return _of_a_host(clock, sfreq, notes) if times[-1] * unit > 1e9 else clock
    return None


def _milliseconds(table: Table, columns: Columns, index: int) -> NDArray[np.float64] | float:
    """As seconds, where a time is split into a column of whole seconds and one of their parts."""
    whole = table.numbers(index, strict=False)
    for other in columns.times:
        parts = table.numbers(other, strict=False)
        if whole is None or parts is None or columns.channels[other].unit.lower() != "ms":
            continue
        if other != index and not (whole % 1).any() and parts.max() < 1000:
            return parts / 1000
    return 0.0


def _of_a_host(clock: Clock, sfreq: float | None, notes: list[str]) -> Clock:
    """A computer's timestamps drift against a headset, so they tell its rate only roughly."""
    usual = usual_rate(clock.sfreq)
    if sfreq or usual == clock.sfreq or abs(clock.sfreq / usual - 1) > _DRIFT:
        return clock
    notes.append(
        f"its timestamps give about {usual:g} Hz, which was assumed; see {option('sfreq')}"
    )
    return clock._replace(sfreq=usual, measured=False)


def _clock_times(table: Table, index: int) -> NDArray[np.float64]:
    """Seconds from cells such as 12:00:53.329, 00:53.329 or 2017-11-02 12:33:05.090."""
    cells = pd.Series(table.texts(index))
    parts = cells.str.extract(r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)")
    turn = 3600 if parts[0].isna().all() else 86400  # the date is ignored
    parts = parts.fillna({0: "0"}).replace(",", ".", regex=True)
    seconds = parts.astype(float).to_numpy() @ [3600, 60, 1]
    return seconds + turn * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -turn / 2)


def _time_unit(times: NDArray[np.float64], sfreq: float | None, notes: list[str]) -> float | None:
    """The seconds in one unit of a column that does not name it."""
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 < times[-1] * unit < 4e9:  # a Unix time of this century
            return unit
    lag = max(1, len(times) // 50)
    step = float(np.median(np.diff(times)))
    step = step if step > 0 else float(np.median(times[lag:] - times[:-lag])) / lag
    if step <= 0:
        return None
    if sfreq:
        return min((1.0, 1e-3, 1e-6, 1 / sfreq), key=lambda unit: abs(np.log(step * unit * sfreq)))
    if step <= 1 / LOWEST_RATE:
        return 1.0
    if step == 1 or step > 1000 / LOWEST_RATE:
        raise MissingRate(f"its times advance by {step:g}, in a unit that it does not give")
    notes.append(f"its times were assumed to be milliseconds; see {option('sfreq')}")
    return 1e-3


def _rate(columns: Columns, clock: Clock | None, given: float | None, notes: list[str]) -> float:
    """What the file states, else what the user gave, else what the timestamps show."""
    sfreq = columns.sfreq or given
    if not clock:
        if sfreq := sfreq or columns.nominal:
            return sfreq
        raise MissingRate
    shown = f"its timestamps give {clock.sfreq:.5g} Hz"
    if clock.sfreq < LOWEST_RATE:
        return clock.sfreq  # and is refused as such
    if not sfreq and columns.nominal and abs(clock.sfreq / columns.nominal - 1) < 0.1:
        sfreq = columns.nominal
    if not sfreq:
        notes += [f"{shown}, which was assumed; see {option('sfreq')}"] * clock.measured
        return clock.sfreq
    if abs(clock.sfreq / sfreq - 1) > 0.1 and (columns.sfreq or not clock.measured):
        if columns.sfreq:
            raise InputError(f"it states {sfreq:g} Hz, but {shown}; correct one of the two")
        notes.append(f"{shown}, which was used instead of the option's {sfreq:g} Hz")
        return clock.sfreq
    if abs(clock.sfreq / sfreq - 1) > 0.01:
        notes.append(f"{sfreq:g} Hz was assumed, but {shown}; samples may have been lost unmarked")
    return sfreq
