"""The rules that decide which states count as recurrent."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, ClassVar, Self

from pydantic import PlainSerializer, PlainValidator

from eegrec.errors import InputError
from eegrec.messages import in_words
from eegrec.settings import check_whole, known_keys, plain, swept


@dataclass(frozen=True)
class _Rule:
    """A rule has one field: a number, or several to sweep over."""

    _wording: ClassVar[str]

    def __post_init__(self) -> None:
        [(name, given)] = vars(self).items()
        object.__setattr__(self, name, swept(given, lambda v: self._checked(v, name), name))

    def _checked(self, value: Any, name: str) -> float:
        if not _within(value, math.inf):
            raise InputError(f"{name} must be a positive number, not {value!r}")
        return float(value)

    def _describe(self) -> str:
        return self._wording.format(*map(in_words, vars(self).values()))

    def _sweeps(self) -> dict[str, list[float]]:
        [value] = vars(self).values()
        return {"threshold": list(value)} if isinstance(value, tuple) else {}

    def _variants(self) -> list[Self]:
        kind: Any = type(self)
        return [kind(value) for value in self._sweeps().get("threshold", ())] or [self]


def _within(value: Any, limit: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < limit


@dataclass(frozen=True)
class Radius(_Rule):
    """States recur if their distance is below `radius`, in the units of the states.

    Here and in the other rules, a list sweeps over its values in a `threshold` dimension.
    """

    _wording = "a radius of {}"
    radius: float | Sequence[float]


@dataclass(frozen=True)
class StdFraction(_Rule):
    """The radius is `std_fraction` times the standard deviation of the signal, once scaled."""

    _wording = "a radius of {} standard deviations"
    std_fraction: float | Sequence[float]


@dataclass(frozen=True)
class Rate(_Rule):
    """The radius is element floor(rate·(N² − 1)) of all N² sorted distances, exactly.

    The distances that tie with it are all left out, which can leave the recurrence rate below
    `rate`; the measure `RR` says what was reached.
    """

    _wording = "an exact recurrence rate of {}"
    rate: float | Sequence[float]

    def _checked(self, value: Any, name: str) -> float:
        if not _within(value, 1):
            raise InputError(f"rate must lie between 0 and 1 (0.04 for 4 %), not {value!r}")
        return float(value)


@dataclass(frozen=True)
class Neighbours(_Rule):
    """Each state recurs with its nearest `neighbours` states, itself included; fewer if they tie.

    The matrix is then not symmetric, and the measure `radius` is the mean of the states' radii.
    """

    _wording = "{} neighbours a state"
    neighbours: int | Sequence[int]

    def _checked(self, value: Any, name: str) -> int:
        return check_whole(value, name)


Rule = Radius | StdFraction | Rate | Neighbours
_RULES: dict[str, Any] = {
    "rate": Rate,
    "radius": Radius,
    "std_fraction": StdFraction,
    "neighbours": Neighbours,
}


def _parse(given: Any) -> Rule:
    if isinstance(given, Rule):
        return given
    table = known_keys(given, _RULES) if isinstance(given, Mapping) else {}
    if len(table) != 1:
        raise InputError(
            "give either a rate or a radius, a std_fraction or neighbours, such as Rate(0.04) or "
            f"{{rate = 0.04}}, not {given!r}"
        )
    [(rule, value)] = table.items()
    return _RULES[rule](value)


Threshold = Annotated[Rule, PlainValidator(_parse), PlainSerializer(lambda rule: plain(vars(rule)))]
