"""Channel labels: which are EEG, what they are called, and in which unit they come."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from eegrec.messages import listing
from eegrec.settings import choose
from eegrec.text import number, tidy

_ROWS = "N Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I A M"
_SPELLING = {row.upper(): row for row in _ROWS.split()}
_POSITION = re.compile(rf"({'|'.join(_SPELLING)})(Z|\d{{1,2}}H?)")
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DRESSING = re.compile(r"^(?:EEG|POL|RAW)[ ._:-]+(?=.*[a-z])|[ _-]+(?:REF|LE|AVG?|AR|CAR)$", re.I)

# Words that give a channel away, looked for at the start of any word in its label.
_NOT_EEG = re.compile(
    r"ecg|ekg|eog|emg|\$|^(?:pol e|ref|ref_eeg.*|gnd|(?:eeg )?e[12][-:][ma][12]|\W+)$|(?<![a-z])(?:"
    r"resp|temp|therm|status|stim|trig|dtrig|event|mark|annot|sync|"
    r"photic|count|time|quality|battery|gyro|accel|snore|airflow|flow|thor|abdo|chest|chin|pleth|"
    r"s[ap]o2|etco2|ergo|misc|aux|analog|digital|heart|pulse[ _]?(?:rate|ox)|nasal|cpap|suppr|"
    r"interpolated|position|h\.r\.|[lr]at(?![a-z\d])|"
    r"burst|attention|meditation|blink|(?:acc|gyr|mag)[xyz]|"
    r"(?:sti|dig|dc|loc|roc|hr|ppg|gsr|eda|erg|plet|acc|pos|ibi|cq|exg(?=\d)|[hv]eo[lru]?|"
    r"[lr]?legs?|pr(?!\d)|osat|light|trg|vns|mk|luc|rlc)(?![a-z])"
    r")",
    re.IGNORECASE,
)

_CLASSIC = re.compile("Fp[12z]|[FP][3478z]|C[34z]|T[78]|O[12z]")
# Beside scalp positions: what may be an electrode, although it is none of them.
_SITE = re.compile(
    r"\d|mast|(?<!h)ear|nose|^(?:[lr][ _]?[mea]|[lr]pa|[ma][lr]|[a-z])$|"
    rf"^(?:{'|'.join(_SPELLING)})z",
    re.IGNORECASE,
)
_REFERENCE_SITES = {"A1", "A2", "M1", "M2", "TP9", "TP10"}

_VOLTS = {
    "": 1.0,
    "m": 1e-3,
    "milli": 1e-3,
    "u": 1e-6,
    "μ": 1e-6,
    "mc": 1e-6,
    "?": 1e-6,  # a µ that did not survive its code page
    "\ufffd": 1e-6,
    "âμ": 1e-6,
    "micro": 1e-6,
    "n": 1e-9,
    "nano": 1e-9,
}


@lru_cache(4096)
def is_eeg(label: str) -> bool:
    """False for a label that names something else, such as ECG, EOG, Status or Temp."""
    return not _NOT_EEG.search(label)


@lru_cache(256)
def volts(unit: str) -> float | None:
    """The volts in one `unit`; None if it is not a voltage."""
    word = unicodedata.normalize("NFKC", unit).strip().lower()
    match = re.fullmatch(r"(\S*?) ?v(?:olts?)?", word)
    return _VOLTS.get(match[1]) if match else None


def volts_in(scale: str) -> float | None:
    """The volts in a unit that may have a factor, as "0.02 uV" has; None if it is no voltage."""
    factor, unit = re.split(r"(?<=[\d.])(?![\d.eE+-])|^(?![\d.])|$", scale.strip(), maxsplit=1)
    return (number(factor or "1") or 0) * (volts(unit) or 0) or None


@lru_cache(4096)
def standard_name(label: str, modern: bool = True) -> str:
    """`O1..`, `EEG O1-REF` and `o1` are O1, and T3 is T7. Other names keep their spelling."""
    bare = _DRESSING.sub("", tidy(unicodedata.normalize("NFKC", label)).strip(" .\x00")).strip(" .")
    positions = [_POSITION.fullmatch(part.strip(" .").upper()) for part in bare.split("-")]
    if len(positions) > 2 or not all(positions):
        return bare or label
    names = [_SPELLING[match[1]] + match[2].lower() for match in positions if match]
    return "-".join(_RENAMED.get(name, name) if modern else name for name in names)


def name_among(label: str, present: Iterable[str]) -> str:
    """A user's label as these stored channels would spell it. Where T3 is a contact, it stays."""
    parts = {part for name in present for part in name.split("-")}
    return standard_name(label, modern=not parts & _RENAMED.keys())


def find_channel(label: str, present: Sequence[str], what: str) -> str:
    return choose(name_among(label, present), present, what)


@lru_cache(4096)
def is_position(label: str) -> bool:
    """Whether a label names a 10-05 position, or a pair of them."""
    return all(_POSITION.fullmatch(part.upper()) for part in standard_name(label).split("-"))


def is_electrode(label: str) -> bool:
    """Whether a label looks like an electrode's: Cz, Cz-ear, ch3, LTG12 or EEG left."""
    first = standard_name(label).split("-")[0]
    return is_position(first) or bool(re.search(r"\d\W*$|^[a-z]$|(?<![a-z])(eeg|raw)", label, re.I))


def is_classic(label: str) -> bool:
    """Whether a label names a position of the 10-20 system, or a lead from one."""
    return bool(_CLASSIC.fullmatch(standard_name(label).split("-")[0]))


def is_reference_lead(name: str) -> bool:
    """Whether a stored channel runs from one ear or mastoid to the other, as A2-A1 does."""
    parts = name.upper().split("-")
    return len(parts) == 2 and set(parts) <= _REFERENCE_SITES


def is_scalp(labels: Sequence[str]) -> bool:
    """Whether a file's channels are named by the 10-20 system, and not numbered in rows."""
    firsts = (standard_name(label).split("-")[0].upper() for label in labels)
    numbers = [m[2].rstrip("H") for name in firsts if (m := _POSITION.fullmatch(name))]
    numbered = any(each != "Z" and int(each) > 10 for each in numbers)
    return sum(map(is_classic, labels)) >= 2 and not numbered and not _numbered_contacts(labels)


def are_contacts(labels: Sequence[str]) -> bool:
    """Whether channels are named like those of several shafts or grids: LA1, LA2, RTG1, RTG2."""
    stems = (re.fullmatch(r"(\D{2,}?)[ _]?\d+(-.*)?", n) for n in labels if not is_position(n))
    counts = Counter(match[1].casefold() for match in stems if match)
    return sum(count >= 4 for count in counts.values()) > 1 and 2 * counts.total() > len(labels)


def other_sensors(labels: Sequence[str]) -> set[str]:
    """The labels that are not EEG in this company, whatever they may be elsewhere."""
    names = {label: standard_name(label).upper() for label in labels}
    bare = {label: name.split("-")[0] for label, name in names.items()}
    present, scalp = set(bare.values()), is_scalp(labels)
    known = {"X", "Y", "Z"} if present >= {"X", "Y", "Z"} else set()  # of an accelerometer
    known |= {"E"} if scalp else set()  # Nihon Kohden's ground
    known |= {"E1", "E2"} if scalp and "E3" not in present else set()  # the eyes, in sleep studies
    return {
        label
        for label, name in bare.items()
        if name in known or (scalp and not _SITE.search(name) and "eeg" not in label.lower())
    }


def standard_names(labels: Sequence[str], scalp: bool = True) -> tuple[list[str], list[str]]:
    """Distinct standard names for one recording's EEG channels, and notes on what was done."""
    modern = scalp and not _numbered_contacts(labels)
    names = [standard_name(label, modern) for label in labels]
    seen: Counter[str] = Counter()
    repeats = []
    for index, name in enumerate(names):
        seen[name.casefold()] += 1
        if seen[name.casefold()] > 1:
            names[index] = f"{name} ({seen[name.casefold()]})"
            repeats.append(names[index])
    return names, [f"channel names repeat; the later ones are called {listing(repeats)}"] * bool(
        repeats
    )


def matcher(labels: Iterable[str]) -> Callable[[str], str]:
    """Gives one key to all spellings of each of a file's `labels`."""
    modern = not _numbered_contacts(labels)
    return lambda label: standard_name(label, modern).casefold()


def _numbered_contacts(labels: Iterable[str]) -> bool:
    """Whether T3 is the third contact of a shaft or grid, rather than an old name for T7."""
    names = {part for label in labels for part in standard_name(label, modern=False).split("-")}
    scalp = any(name.startswith("Fp") or name.endswith("z") for name in names)
    both = any(old in names and new in names for old, new in _RENAMED.items())
    return both or (names >= {"T2", "T3", "T4"} and not scalp)


def chosen_channels(
    wanted: Sequence[str], present: Sequence[str], key: str = "the recipe"
) -> list[str]:
    """Those that a recipe's `key` names, spelt as they are present, and each once."""
    return list(dict.fromkeys(find_channel(name, present, f"channel in {key}") for name in wanted))
