"""What the columns of a table of signals are: EEG, time, a counter, labels, or none of these."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.channels import Channel
from eegrec.recordings.formats.arrays import numbered
from eegrec.recordings.formats.delimited import Table
from eegrec.recordings.names import is_eeg, is_electrode, is_position, volts
from eegrec.recordings.reading import Reading, option
from eegrec.recordings.sensors import role_of

_UNIT = re.compile(
    r"(.+?)\s*(?:[\[(]\s*([^\])]*?)\s*[\])]|[_ /]([munµμ]V|[mun]?s|sec|seconds))", re.IGNORECASE
)
TIME = re.compile(
    r"(?<![a-z])time|(date|sample|unix)time|^(t|ts|ms|zeit|temps|tiempo|sec(ond)?s?|date|millis)$|"
    r"^(elapsed|unix)",
    re.IGNORECASE,
)
COUNTER = re.compile(
    r"(eeg\.)?(counter|sample[ _]?(index|number|no|num)?|index|idx|frame)", re.IGNORECASE
)
_TRIAL = re.compile(r"(?i)(trial|epoch)([ _.]?(id|no|nr|num\w*|index))?")
_LABEL = re.compile(
    r"(class|label|target|condition|state|stage|task|event|marker|trigger|stim|eye)", re.IGNORECASE
)
_OTHER = re.compile(
    r"[xyz]?|n|no\.?|id|row|(unnamed|unknown|not used|other|subject|participant|session|epoch|"
    r"trial|run|block|age|sex|gender|interpolated|raw_?cq|headband|hsi|elements|package)(?![a-z]).*"
    r"|(cq|eq|pow|mot|pm|delta|theta|alpha|beta|gamma)[._].*|eeg\.(interp|rawcq).*",
    re.IGNORECASE,
)
_RATE = re.compile(
    r"((?:original|acquisition|hardware)[ _])?"
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bsampling(?=:)|\bsfreq|\bsrate|\bfs)"
    r"(?:[ _]?[\[(]Hz[\])])?\W{1,4}(?:eeg_)?"
    r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*(kHz)?",
    re.IGNORECASE,
)
_BRAINFLOW = {15: 4, 24: 8, 32: 16}  # columns and EEG channels of a Ganglion, Cyton and Daisy
_UNICORN = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
_UNIT_STATED = re.compile(r"(?i)(?<![a-z])units?\W{1,4}([munµμ]?V|(?:micro|milli|nano)?volts?)\b")
_EPOC = {"AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"}


@dataclass
class Columns:
    kind: str
    channels: list[Channel]  # one for each column
    times: list[int] = field(default_factory=list)
    counter: int | None = None
    labels: list[int] = field(default_factory=list)
    trials: list[int] = field(default_factory=list)  # those that number trials or epochs
    sfreq: float | None = None  # as the file states it
    nominal: float | None = None  # of the headset that the columns reveal
    notes: list[str] = field(default_factory=list)


def classify(table: Table, options: Reading) -> Columns:
    if re.search(r"%\s*OpenBCI Raw", table.preamble, re.IGNORECASE) or _is_brainflow(table):
        columns = _openbci(table, options)
    elif table.header:
        columns = _named(table, table.header)
    else:
        columns = _headset(table, options) or _unnamed(table, options)
    if unit := _UNIT_STATED.search(table.preamble):
        columns.channels = [channel._replace(usual_unit=unit[1]) for channel in columns.channels]
    columns.sfreq = _stated_rate(table.preamble)
    return columns


def _stated_rate(preamble: str) -> float | None:
    for earlier, digits, kilo in _RATE.findall(preamble):
        if not earlier:
            thousands = not kilo and re.fullmatch(r"\d\.\d{3}|\d\d?,\d{3}", digits)
            return float(digits.replace(",", ".")) * (1000 if kilo or thousands else 1)
    return None


def _named(table: Table, header: list[str]) -> Columns:
    columns, rising = Columns("text", []), []
    names = {name.upper() for name in header}
    for index, title in enumerate(header):
        name, unit = _name_and_unit(title, table.units[index])
        quality = name.upper().startswith("Q") and name[1:].upper() in names
        values = table.numbers(index, strict=False)
        strict = is_electrode(name) or bool(volts(unit)) or not any(map(is_position, header))
        eeg = not (quality or _OTHER.fullmatch(name) or _LABEL.match(name) or not is_eeg(name))
        if _TRIAL.fullmatch(name):
            columns.trials.append(index)
        if TIME.search(name):
            columns.times.append(index)
            eeg = False
        elif COUNTER.fullmatch(name):
            columns.counter, eeg = index, False
        elif _LABEL.match(name):
            columns.labels.append(index)
        elif not is_position(name):
            if _ascending(values):
                rising.append(index)
                eeg = False
            elif eeg and (table.numbers(index, strict) is None or _few_whole_numbers(values)):
                columns.labels.append(index)
                eeg = False
        columns.channels.append(Channel(name or f"column {index + 1}", unit, eeg))
    _as_clock(table, rising, columns)
    # Beside columns named like electrodes, one named otherwise is something else.
    sure = [c.eeg and (is_electrode(c.label) or bool(volts(c.unit))) for c in columns.channels]
    if any(sure):
        columns.channels = [c._replace(eeg=s) for c, s in zip(columns.channels, sure, strict=True)]
    if {"TP9", "AF7", "AF8", "TP10", "TIMESTAMPS"} <= names:
        columns.kind, columns.nominal = "Muse", 256
    elif "RAW_TP9" in names:
        columns.kind = "Mind Monitor"
    elif names >= _EPOC and any(f"Q{name}" in names for name in _EPOC):
        columns.kind, columns.nominal = "Emotiv", 128
    elif "EEG.AF3" in names:
        columns.kind = "EmotivPRO"
    if columns.kind in ("Muse", "Mind Monitor", "EmotivPRO"):
        columns.channels = [channel._replace(usual_unit="uV") for channel in columns.channels]
    return columns


def _name_and_unit(title: str, unit: str) -> tuple[str, str]:
    match = _UNIT.fullmatch(title)
    if match and (volts(found := match[2] or match[3] or "") or TIME.search(match[1])):
        return match[1], found
    return title, "ms" if title.lower() in ("ms", "millis") else unit


def _as_clock(table: Table, rising: list[int], columns: Columns) -> None:
    """A column that only ever rises counts the samples, or times them."""
    for index in rising:
        if not _counts(table.numbers(index)):
            columns.times.append(index)
        elif columns.counter is None:
            columns.counter = index


def _unnamed(table: Table, options: Reading) -> Columns:
    """Every column is EEG, but for text, times, a leading counter and trailing labels."""
    width = table.cells.shape[1]
    values = [table.numbers(index) for index in range(width)]
    eeg = [
        k for k, column in enumerate(values) if column is not None and not np.isnan(column).all()
    ]
    columns = Columns("text", [Channel(f"column {k + 1}", eeg=False) for k in range(width)])
    if width > 1 and values[0] is None:
        columns.times.append(0)
    if len(eeg) > 1 and len(eeg) != len(options.channel_names or ()):
        rising = [k for k in eeg if _ascending(values[k]) or (k == 0 and _counts(values[k]))]
        _as_clock(table, rising, columns)
        last = values[eeg[-1]]
        if last is not None and _few_whole_numbers(last) and np.mean(np.diff(last) == 0) > 0.9:
            columns.labels.append(eeg[-1])
        eeg = [k for k in eeg if k not in rising + columns.labels]
    if _ends_like_brainflow(table):  # whatever else rises, such as a count of packets, is no clock
        columns.times = [width - 2]
    if options.label_column and (label := re.fullmatch(r"(?:column )?(\d+)", options.label_column)):
        eeg = [k for k in eeg if k + 1 != int(label[1])]
    names = options.channel_names
    if names and len(names) < len(eeg):
        eeg = [k for k in eeg if (own := values[k]) is not None and not role_of(own)]
    for index, name in zip(eeg, numbered(len(eeg), options), strict=True):
        columns.channels[index] = Channel(name, table.units[index], nameless=not names)
    if _ends_like_brainflow(table) and not names:
        columns.notes.append(
            f"its columns have no names, and {listing([k + 1 for k in eeg], 40)} were taken for "
            f"channels; name them in {option('channel_names')}, where a name such as aux is no EEG"
        )
    return columns


def _headset(table: Table, options: Reading) -> Columns | None:
    """BrainFlow's table of a Muse or a Unicorn, known by its width and the place of its counter."""
    width = table.cells.shape[1]
    if width not in (7, 8, 19) or not _ends_like_brainflow(table):
        return None
    unicorn = width == 19
    counter = table.numbers(15 if unicorn else 0, strict=False)
    if counter is None or (counter % 1).any() or np.mean(np.isin(np.diff(counter), (0, 1))) < 0.9:
        return None
    names = numbered(8 if unicorn else 4, options)
    names = _UNICORN if unicorn and not options.channel_names else names
    channels = [Channel(f"column {k + 1}", eeg=False) for k in range(width)]
    channels[1 - unicorn : 1 - unicorn + len(names)] = [Channel(name, "uV") for name in names]
    columns = Columns("BrainFlow", channels, [width - 2], 15 if unicorn else None, [width - 1])
    columns.nominal = 250 if unicorn else 256
    return columns


def _is_brainflow(table: Table) -> bool:
    """Of one of OpenBCI's boards, whose counter comes first."""
    if table.cells.shape[1] not in _BRAINFLOW or not _ends_like_brainflow(table):
        return False
    counter = table.numbers(0, strict=False)
    return counter is not None and not (counter % 1).any()


def _ends_like_brainflow(table: Table) -> bool:
    """BrainFlow writes no header, and a Unix time and a marker last."""
    width = table.cells.shape[1]
    if table.header or width < 7:
        return False
    times = table.numbers(width - 2, strict=False)
    return times is not None and _ascending(times) and 1e9 < times[-1] < 4e9


def _openbci(table: Table, options: Reading) -> Columns:
    """A sample counter, the channels in microvolts, then other sensors and timestamps."""
    width = table.cells.shape[1]
    stated = re.search(r"Number of channels\W+(\d+)", table.preamble, re.IGNORECASE)
    fitting = [count for count in (4, 8, 16) if count + 4 <= width]  # beside 3 accelerometers
    count = int(stated[1]) if stated else max(fitting, default=width)
    if not stated and _is_brainflow(table):
        count = _BRAINFLOW[width]
    if count >= width:
        raise InputError(f"it has too few columns for {count} channels; export it again")
    titles = table.header or [f"column {index + 1}" for index in range(width)]
    channels = [Channel(title, eeg=False) for title in titles]
    channels[1 : count + 1] = [Channel(name, "uV") for name in numbered(count, options)]
    rest = {index: table.numbers(index, strict=False) for index in range(count + 1, width)}
    times = [index for index, values in rest.items() if values is not None and values[-1] > 1e9]
    labels = [index for index, title in enumerate(titles) if _LABEL.match(title)]
    return Columns("OpenBCI", channels, times, counter=0, labels=labels)


def _few_whole_numbers(values: NDArray[np.float64] | None) -> bool:
    if values is None or len(values) < 50:
        return False
    distinct = np.unique(values[~np.isnan(values)])
    return 1 < len(distinct) <= 10 and bool((distinct % 1 == 0).all())


def _ascending(values: NDArray[np.float64] | None) -> bool:
    if values is None or len(values) < 10:
        return False
    return bool(np.mean(np.diff(values) >= 0) > 0.98 and np.mean(np.diff(values) > 0) > 0.3)


def _counts(values: NDArray[np.float64] | None) -> bool:
    """Whether a column counts up in ones, perhaps wrapping around."""
    return values is not None and len(values) >= 10 and np.mean(np.diff(values) == 1) > 0.8
