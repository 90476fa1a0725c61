"""A user's function of one series, as a feature family."""

import json
import numbers
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import Parameter
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import model_serializer

from eegrec.errors import InputError
from eegrec.features.family import Extractor, Failed, Family
from eegrec.features.states import NO_ESTIMATE, Series
from eegrec.messages import counted, in_words, listing
from eegrec.settings import known_keys, plain

REQUIRED = Parameter.empty
_LONGEST = 60  # characters of a value in a message


@dataclass(frozen=True)
class Feature:
    """A decorated function."""

    name: str
    measures: list[str]
    defaults: dict[str, Any]  # of its options; `REQUIRED` where there is none
    takes_any: bool  # whether it has **options
    function: Callable[..., Any]
    digest: str = ""  # of its code, taken when it is put to use
    origin: str = ""  # the name of its plug-in
    files: tuple[str, ...] = ()  # the paths of that code

    def with_options(self, given: Mapping[str, Any]) -> "Own":
        options = dict(given) if self.takes_any else self._known(given)
        for key, default in self.defaults.items():
            if default is REQUIRED and key not in options:
                raise InputError(f'the key "{key}" is required by {self.name}')
            if isinstance(default, tuple) and isinstance(options.get(key), list):
                options[key] = tuple(options[key])  # as a recipe has only lists
        return Own(family=self.name, feature=self, options=options)

    def from_table(self, options: Mapping[str, Any]) -> "Own":
        """With the keys of a recipe."""
        if odd := [key for key, value in options.items() if not _is_plain(value)]:
            raise InputError(
                f"{listing(odd)}: give finite numbers, text, or lists or tables of them"
            )
        return self.with_options(options)

    def _known(self, given: Mapping[str, Any]) -> dict[str, Any]:
        if given and not self.defaults:
            raise InputError(f"{self.name} takes no options; remove {listing(given)}")
        return known_keys(given, self.defaults)


class Own(Family):
    feature: Any  # a `Feature`
    options: dict[str, Any]

    @model_serializer
    def _table(self) -> dict[str, Any]:
        """As a recipe has it, with the defaults that a recipe could hold."""
        defaults = {key: each for key, each in self.feature.defaults.items() if _is_plain(each)}
        table = plain(defaults | self.options)
        return {"family": self.family} | {k: v for k, v in table.items() if v is not None}

    @property
    def plugin(self) -> str | None:
        return self.feature.origin

    def describe(self) -> str:
        options = [f"{key} = {each}" for key, each in self.model_dump().items() if key != "family"]
        given = f" with {in_words(options)}" if options else ""
        return f"{in_words(self.feature.measures)}, from the custom function {self.family}{given}"

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        measures, digest = self.feature.measures, self.feature.digest
        return Extractor(
            measure=partial(self._measure, sfreq),
            labels={"measure": measures},
            settings=self.model_dump()
            | {"measures": measures, "sfreq": sfreq, "algorithm": digest},
            shortest=2,
            undefined=NO_ESTIMATE,
            may_fail=True,
        )

    def _measure(self, sfreq: float | None, series: Series) -> Series:
        name, measures = self.family, self.feature.measures
        try:
            returned = self.feature.function(series, sfreq, **self.options)
        except Unloadable:
            raise
        except (Exception, SystemExit) as error:
            remedy = "mend it, or let it return NaN where it has no value"
            remedy += ". If it needs the sampling rate, pass sfreq=" * (sfreq is None)
            raise Failed(f"{name} raised {explain(error)}; {remedy}") from error
        values = _numbers(returned)
        if values is None or len(values) != len(measures):
            found = _brief(returned) if values is None else counted(len(values), "value")
            raise Failed(
                f"{name} returned {found} for {counted(len(measures), 'measure')} "
                f"({listing(measures)}); return one real number for each"
            )
        return np.where(np.isfinite(values), values, np.nan)


class Absent(Family):
    """In a stored recipe: a feature whose plug-in is not at hand. Other models do without it."""

    def describe(self) -> str:
        return self.family

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        raise InputError(f"{self.family} needs its plug-in")


class Unloadable(InputError):
    """A plug-in's code cannot be run in this process."""


def explain(error: BaseException) -> str:
    """An error of a user's code, with the last line that it passed in the first file of theirs."""
    ours = str(Path(__file__).parent)
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(ours)]
    lines = [frame for frame in theirs if frame.filename == theirs[0].filename]
    place = f" at line {lines[-1].lineno} of {Path(lines[-1].filename).name}" if lines else ""
    return type(error).__name__ + (f" ({error})" if str(error) else "") + place


def _numbers(returned: Any) -> Series | None:
    """None unless they are real numbers in one row or column. A lone number is a row of one."""
    try:
        values = np.ma.asarray(returned)
    except (ValueError, TypeError):  # ragged
        return None
    real = values.dtype.kind in "fiub" or all(isinstance(v, numbers.Real) for v in values.flat)
    if not real or values.squeeze().ndim > 1:
        return None
    return np.ma.filled(values.astype(float), np.nan).ravel()


def _brief(returned: Any) -> str:
    if isinstance(returned, np.ndarray) and returned.ndim > 1:
        return f"an array of the shape {returned.shape}"
    text = " ".join(repr(returned).split())
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "…"


def _is_plain(value: Any) -> bool:
    """Whether JSON holds it as it is, but for tuples."""
    try:
        return json.loads(json.dumps(value, allow_nan=False)) == plain(value)
    except (TypeError, ValueError):
        return False
