"""Recurrence quantification analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, asdict, fields
from typing import Annotated, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, PlainSerializer, PlainValidator, field_validator

from eegrec.errors import InputError
from eegrec.features.family import Extractor, Family
from eegrec.features.lazy import apply
from eegrec.features.states import Delay, Stft
from eegrec.features.thresholds import Radius, Rate
from eegrec.settings import choose, known_keys, one_of

MEASURES = {
    "radius": "the threshold used",
    "RR": "recurrence rate",
    "DET": "determinism",
    "L": "mean diagonal line length",
    "Lmax": "longest diagonal line",
    "Lentr": "entropy of diagonal line lengths",
    "LAM": "laminarity",
    "TT": "trapping time",
    "Vmax": "longest vertical line",
    "Ventr": "entropy of vertical line lengths",
    "W": "mean white vertical line length",
    "Wmax": "longest white vertical line",
    "Wentr": "entropy of white vertical line lengths",
}
MOST_STATES = 100_000  # a bit matrix of 1.25 GB
MOST_VALUES = 2**28  # 2 GB of states

_ALGORITHM = 1  # raise it when stored values would change
_CONVENTIONS = {
    "metric": "euclidean",
    "min_length": {"diagonal": 2, "vertical": 2, "white": 1},
    "theiler": {"diagonal": 1, "vertical": 0},
}


def rqa(
    x: Any,
    *,
    states: Delay | Stft,
    threshold: Rate | Radius,
    measures: Sequence[str] | None = None,
    scale: str = "none",
    sfreq: float | None = None,
) -> xr.DataArray:
    """Recurrence measures of each series in `x`.

    Parameters
    ----------
    x
        A DataArray with a `time` dimension, an array with time last, or an MNE Raw or Epochs.
    states
        `Delay` or `Stft`.
    threshold
        `Rate` or `Radius`.
    measures
        By default radius, RR, DET, L, Lmax, Lentr, LAM, TT, Vmax, Ventr, W, Wmax and Wentr.
    scale
        "minmax" first scales each series to [−1, 1].
    sfreq
        The sampling rate in Hz, if a length is given as a time and `x` does not carry it.

    Returns
    -------
    `x`'s other dimensions and `measure`; lazy if `x` is. Undefined values are NaN, and the
    `status` coordinate says why.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> sine = np.sin(0.1 * np.arange(1000))
    >>> f = eegrec.rqa(sine, states=eegrec.Delay(dim=2, delay=16), threshold=eegrec.Rate(0.05))
    >>> f.sel(measure=["RR", "DET"]).values.round(2).tolist()
    [0.05, 1.0]
    """
    table: dict[str, Any] = {"states": states, "threshold": threshold, "scale": scale}
    if measures is not None:
        table["measures"] = [measures] if isinstance(measures, str) else list(measures)
    return apply(Rqa.parse(table), x, sfreq)


def _parse_states(given: Any) -> Delay | Stft:
    if isinstance(given, Delay | Stft):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"{given!r} is no kind of state; give Delay or Stft settings")
    kinds: dict[str, Any] = {Delay.kind: Delay, Stft.kind: Stft}
    every_key = ["kind", *(field.name for kind in kinds.values() for field in fields(kind))]
    table = known_keys(given, every_key)
    if "kind" not in table:
        raise InputError('the key "kind" is required: "delay" or "stft"')
    kind = kinds[choose(table.pop("kind"), kinds, "kind of state")]
    table = known_keys(table, [field.name for field in fields(kind)])
    for field in fields(kind):
        if field.default is MISSING and field.name not in table:
            raise InputError(f'the key "{field.name}" is required')
    return kind(**table)


def _parse_threshold(given: Any) -> Rate | Radius:
    if isinstance(given, Rate | Radius):
        return given
    rules: dict[str, Any] = {"rate": Rate, "radius": Radius}
    table = known_keys(given, rules) if isinstance(given, Mapping) else {}
    if len(table) != 1:
        raise InputError(f"give either a rate or a radius, such as {{rate = 0.04}}, not {given!r}")
    [(rule, value)] = table.items()
    return rules[rule](value)


def _states_table(states: Delay | Stft) -> dict[str, Any]:
    given = {key: value for key, value in asdict(states).items() if value is not None}
    return {"kind": states.kind, **given}


class Rqa(Family):
    family: str = "rqa"
    scale: Annotated[str, one_of("scale", "none", "minmax")] = "none"
    states: Annotated[Delay | Stft, PlainValidator(_parse_states), PlainSerializer(_states_table)]
    threshold: Annotated[
        Rate | Radius, PlainValidator(_parse_threshold), PlainSerializer(lambda rule: asdict(rule))
    ]
    measures: list[Annotated[str, one_of("measure", *MEASURES)]] = Field(
        default=list(MEASURES), min_length=1
    )

    @field_validator("measures")
    @classmethod
    def _once_each(cls, measures: list[str]) -> list[str]:
        return list(dict.fromkeys(measures))

    def in_samples(self, sfreq: float | None) -> "Rqa":
        return self.model_copy(update={"states": self.states._in_samples(sfreq)})

    def resolve(self, sfreq: float | None) -> Extractor:
        resolved = self.in_samples(sfreq)
        return Extractor(
            measure=resolved._measure,
            labels={"measure": self.measures},
            settings={**resolved.model_dump(), **_CONVENTIONS, "algorithm": _ALGORITHM},
            shortest=resolved.states._shortest(),
            undefined="no lines",
            check_length=resolved._check_length,
        )

    def recurrence(self, series: NDArray[np.float64]) -> tuple[NDArray[np.uint64], int, float]:
        """The upper triangle as bits, the number of states and the radius; after `in_samples`."""
        if self.scale == "minmax":
            series = 2 * (series - series.min()) / np.ptp(series) - 1
        states = self.states._embed(series)
        matrix, radius = self.threshold._matrix(states)
        return matrix, len(states), radius

    def _measure(self, series: NDArray[np.float64]) -> NDArray[np.float64]:
        from eegrec.kernels.measures import quantify

        matrix, n, radius = self.recurrence(series)
        values = {"radius": radius, **quantify(matrix, n, self.measures)}
        return np.array([values[name] for name in self.measures])

    def _check_length(self, length: int) -> None:
        count, dim = self.states._shape(length)
        if count > MOST_STATES or count * dim > MOST_VALUES:
            raise InputError(
                f"{length:,} samples give {count:,} states of {dim:,} values, and the limit is "
                f"{MOST_STATES:,} states or {MOST_VALUES:,} values in all; analyse shorter "
                "segments (segments.length in a recipe)"
            )
