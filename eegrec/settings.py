"""What all settings share, in recipes and in Python: keys, choices, lengths, times and limits."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from eegrec.errors import InputError
from eegrec.messages import listing

_TIME = re.compile(
    r"\s*([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*(ms|s|min|h)\s*", re.IGNORECASE
)
_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}

DEEPEST = 32  # lists and tables within one another
LONGEST_WINDOW = 10_000_000  # samples, also of a filter or a transform
_LARGEST_WHOLE = 2**63 - 1  # as in TOML
_MOST_ENTRIES = 50_000  # of a list or a table, and the characters of a text
_MOST_HOURS = 10**9
_MOST_VARIANTS = 1000
_LONGEST_CAUSE = 2000  # characters

FEW = Field(max_length=_MOST_VARIANTS)
"""Annotates a list or a table of which each entry costs a pass over the data."""


def check_size(value: Any, key: str = "", depth: int = 0) -> None:
    """Refuse a value that is too large or too deeply nested to work with, or even to print."""
    fault = None
    if isinstance(value, int):
        if abs(value) > _LARGEST_WHOLE:
            fault = f"a whole number may be at most {_LARGEST_WHOLE:,}; give a smaller one"
    elif isinstance(value, str):
        if len(value) > _MOST_ENTRIES:
            fault = f"a text may have at most {_MOST_ENTRIES:,} characters; shorten it"
    elif isinstance(value, list | tuple | range | dict):
        if depth > DEEPEST:
            fault = f"it is nested over {DEEPEST} levels deep; flatten it"
        elif len(value) > _MOST_ENTRIES if isinstance(value, dict) else value[_MOST_ENTRIES:]:
            fault = f"a list or table may have at most {_MOST_ENTRIES:,} entries; shorten it"
        elif isinstance(value, dict):
            for name, item in value.items():
                check_size(name, key, depth + 1)
                check_size(item, f"{key}.{name}" if key else name, depth + 1)
        else:
            for item in value:
                check_size(item, key, depth + 1)
    elif getattr(value, "ndim", 0) == 1 and hasattr(value, "tolist"):  # an array
        check_size(value[: _MOST_ENTRIES + 1].tolist(), key, depth)
    if fault:
        raise InputError(f"{key}: {fault}" if key else fault)


def choose(given: object, known: Iterable[str], what: str) -> str:
    """The known name that `given` spells, in any letter case; otherwise suggest the nearest."""
    names = list(known)
    if given in names:
        return str(given)
    folded = {name.casefold(): name for name in names}
    word = str(given).strip().casefold()
    if word in folded:
        return folded[word]
    raise InputError(unknown(given, names, what))


def unknown(given: object, names: list[str], what: str) -> str:
    folded = {name.casefold(): name for name in names}
    word = str(given).strip().casefold()
    alike = [name for name in folded if name[:1] == word[:1]]  # these may differ a little more
    nearest = difflib.get_close_matches(word, folded, 1) or difflib.get_close_matches(
        word, alike, 1, 0.5
    )
    hint = (
        f"did you mean {folded[nearest[0]]!r}?" if nearest else f"use one of: {listing(names, 30)}"
    )
    return f"unknown {what} {given!r}; {hint}"


def one_of(what: str, *known: str) -> BeforeValidator:
    """Annotates a field that takes one of the `known` names."""
    return BeforeValidator(lambda given: choose(given, known, what))


def some_of(what: str, *known: str) -> BeforeValidator:
    """Annotates a field that takes a list of the `known` names, or just one."""
    return BeforeValidator(
        lambda given: list(dict.fromkeys(choose(name, known, what) for name in as_list(given)))
    )


def as_list(given: Any) -> Any:
    """Lets a single value stand for a list of one."""
    return given if isinstance(given, list) else [given]


def known_keys(table: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """`table` with its keys spelt as in `known`."""
    names = list(known)
    spelt = {choose(key, names, "key"): value for key, value in table.items()}
    if len(spelt) < len(table):
        raise InputError(f"a key is given twice among {listing(table, 30)}; keep one")
    return spelt


def seconds(time: object) -> float:
    """The seconds in a string such as "1.5s", "250ms", "5min" or "2h"."""
    match = _TIME.fullmatch(time) if isinstance(time, str) else None
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f'{time!r} is not a time; write it with its unit, as in "1.5s" or "250ms"')
    value = float(match[1]) * _SECONDS[match[2].lower()]
    if abs(value) > _MOST_HOURS * _SECONDS["h"]:
        raise InputError(f"{time!r} is over the limit of {_MOST_HOURS:,} hours; shorten it")
    return value


def check_length(length: object, name: str = "a length") -> int | str:
    """A positive whole number of samples, or a positive time."""
    check_size(length, name)
    if isinstance(length, Integral) and not isinstance(length, bool) and int(length) > 0:
        return int(length)
    if isinstance(length, str) and _TIME.fullmatch(length) and seconds(length) > 0:
        return length
    raise InputError(
        f'{name} must be a positive whole number of samples or a time such as "1.5s", '
        f"not {length!r}"
    )


def samples(length: int | str, sfreq: float | None, name: str) -> int:
    """A length as the nearest whole number of samples."""
    if not isinstance(length, str):
        return length
    if sfreq is None:
        raise InputError(f"{name}={length!r} needs the sampling rate; pass sfreq=, or give samples")
    count = math.floor(seconds(length) * sfreq + 0.5)
    if count < 1:
        raise InputError(f"{name} = {length!r} is under one sample at {sfreq:g} Hz; lengthen it")
    return count


def window_samples(length: int | str, sfreq: float | None, name: str = "window") -> int:
    """As `samples`, for the length of an array that is made whatever the signal's length."""
    if (count := samples(length, sfreq, name)) > LONGEST_WINDOW:
        raise InputError(
            f"{name} = {length!r} is over the limit of {LONGEST_WINDOW:,} samples; shorten it"
        )
    return count


def _check_time(time: object) -> object:
    seconds(time := "0s" if time == 0 else time)
    return time


Length = Annotated[int | str, BeforeValidator(lambda length: check_length(length))]
Time = Annotated[str, BeforeValidator(_check_time)]


class Settings(BaseModel):
    """A table of typed settings. Nothing is coerced, and no unknown key is ignored."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, table: Any) -> Any:
        return known_keys(table, cls.model_fields) if isinstance(table, Mapping) else table

    @classmethod
    def parse(cls, table: Mapping[str, Any], context: Any = None) -> Self:
        """Validate, naming each faulty key in one `InputError`."""
        check_size(table)
        try:
            return cls.model_validate(table, context=context)
        except ValidationError as error:
            raise InputError("\n".join(map(_explain, error.errors()))) from None

    @classmethod
    def of_arguments(cls, context: Any = None, /, **arguments: Any) -> Self:
        """From a function's arguments, where None stands for the default."""
        check_size(arguments)
        return cls.parse({key: plain(v) for key, v in arguments.items() if v is not None}, context)


def _explain(fault: Any) -> str:
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        cause = "this key is required"
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"should be a table of keys, not {fault['input']!r}"
    elif fault["type"] == "list_type":
        cause = (
            f"should be a list in square brackets, with any texts in quotes, not {fault['input']!r}"
        )
    elif fault["type"] == "too_long" and fault["ctx"]["max_length"] == _MOST_VARIANTS:
        cause = f"it may have at most {_MOST_VARIANTS:,} entries; shorten it"
    elif fault["type"] == "less_than_equal" and isinstance(fault["input"], float):
        cause = (
            f"should be less than or equal to {fault['ctx']['le']:g} (given: {fault['input']!r})"
        )
    else:
        cause = f"{fault['msg'].removeprefix('Input ')} (given: {fault['input']!r})"
    if len(cause) > _LONGEST_CAUSE:
        cause = f"{cause[: _LONGEST_CAUSE // 2]} ... {cause[-_LONGEST_CAUSE // 2 :]}"
    key = ".".join(part for part in fault["loc"] if isinstance(part, str) and part != "[key]")
    return f"{key}: {cause}" if key else cause


def plain(value: Any) -> Any:
    """A Python argument as a recipe would hold it: with lists, and no NumPy types."""
    if type(value) in (str, int, float):  # much the most, and the checks below are slow
        return value
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def swept(given: Any, check: Callable[[Any], Any], name: str) -> Any:
    """One checked value, or a tuple of distinct ones to sweep over."""
    check_size(given, name)
    given = plain(given)
    if not isinstance(given, list):
        return check(given)
    if not given or "auto" in given:
        raise InputError(f"a sweep over {name} takes one number or more, not {given!r}")
    if len(given) > _MOST_VARIANTS:
        raise InputError(f"a sweep over {name} takes at most {_MOST_VARIANTS:,} values; shorten it")
    return tuple(dict.fromkeys(map(check, given)))


def check_whole(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of 1 or more, not {value!r}")
    return int(value)
