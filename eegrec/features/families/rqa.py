"""Recurrence quantification analysis."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, model_validator

from eegrec.errors import InputError
from eegrec.features.extractors import MaskingExtractor
from eegrec.features.family import NO_LINES, Extractor, GroupExtractor
from eegrec.features.lazy import apply
from eegrec.features.recurrence import CROSSES, Plotter, Recurrence
from eegrec.features.states import Delay, Series, Stft
from eegrec.features.thresholds import Neighbours, Rule
from eegrec.recordings.names import find_channel
from eegrec.settings import Length, one_of, some_of

MEASURES = (
    "radius", "RR", "DET", "L", "Lmax", "Lentr", "LAM", "TT", "Vmax", "Ventr", "W", "Wmax", "Wentr",
    "DIV", "DET/RR", "LAM/DET", "TREND", "T1", "T2", "RTE",
)  # fmt: skip
_EMBEDDING = ("dim", "delay")  # as measures: what "auto" chose
MICROSTATES = "Mentr"
RULES = ("min_diagonal", "min_vertical", "min_white", "theiler", "theiler_vertical")
COUNTING = ("measures", "border", "microstate", *RULES)  # the keys that leave the matrix as it is


def rqa(
    x: Any,
    *,
    states: Delay | Stft,
    threshold: Rule | None = None,
    measures: Sequence[str] | None = None,
    metric: str = "euclidean",
    scale: str = "none",
    bands: Mapping[str, Sequence[float]] | None = None,
    window: int | str | None = None,
    step: int | str | None = None,
    min_diagonal: int = 2,
    min_vertical: int = 2,
    min_white: int = 1,
    theiler: int = 1,
    theiler_vertical: int = 0,
    border: str | None = None,
    microstate: int | None = None,
    missing: str | None = None,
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
        `Rate`, `Radius`, `StdFraction` or `Neighbours`. Only order patterns need none.
    measures
        By default all: radius, RR, DET, L, Lmax, Lentr, LAM, TT, Vmax, Ventr, W, Wmax, Wentr, DIV,
        DET/RR, LAM/DET, TREND, T1, T2 and RTE; and `dim` and `delay` if either is "auto".
        `Mentr`, the entropy of microstates, only if it is named.
    metric
        "euclidean", "maximum", "manhattan", "cosine", or for spectra "wasserstein".
        Under "order", delay states recur if their values have the same order.
    scale
        "minmax" first scales each series to [−1, 1], and "zscore" to a mean of 0 and an SD of 1.
    bands
        Names with their (low, high) edges in Hz. Each band is filtered out and analysed.
    window, step
        Analyse each window of this length on its own, one every `step` (by default, end to end).
    min_diagonal, min_vertical, min_white
        The shortest lines that count.
    theiler, theiler_vertical
        Cells with |i − j| below this are left out: of the diagonal lines, and of all the rest.
    border
        Corrects the diagonal lines that the border cuts short: "kelo", "dibo" or "censi".
    microstate
        The side of the squares of `Mentr`, from 2 to 4 cells; by default 3.
    missing
        "mask" leaves out the states that hold a NaN, instead of giving up the series.
    sfreq
        The sampling rate in Hz, if it is needed and `x` does not carry it.

    Returns
    -------
    `x`'s other dimensions; then `time` with a window, `band`, and `dim`, `delay` and `threshold`
    where they are lists; then `measure`. Lazy if `x` is. Undefined values are NaN, and the
    `status` coordinate says why.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> sine = np.sin(0.1 * np.arange(1000))
    >>> f = eegrec.rqa(sine, states=eegrec.Delay(dim=2, delay=16), threshold=eegrec.Rate(0.05))
    >>> f.sel(measure=["RR", "DET"]).values.round(2).tolist()
    [0.05, 1.0]
    """
    family = Rqa.of_arguments(
        states=states,
        threshold=threshold,
        measures=measures,
        metric=metric,
        scale=scale,
        bands=bands,
        min_diagonal=min_diagonal,
        min_vertical=min_vertical,
        min_white=min_white,
        theiler=theiler,
        theiler_vertical=theiler_vertical,
        border=border,
        microstate=microstate,
        missing=missing,
    )
    return apply(family, x, sfreq, window, step)


class Rqa(Recurrence):
    citations = Recurrence.citations | {
        "Kraemer and Marwan 2019": "Kraemer KH, Marwan N (2019). Phys. Lett. A 383, 125977."
    }
    meanings = {
        "radius": "states lie far apart",
        "RR": "states often return",
        "DET": "a return tends to go on as before, so the signal is predictable",
        "L": "repeated stretches are long",
        "Lentr": "repeated stretches vary in length",
        "LAM": "the signal tends to linger in a state",
        "TT": "the signal stays long in a state",
    }
    compiles = True
    family: str = "rqa"
    measures: (
        Annotated[
            list[str], some_of("measure", *MEASURES, *_EMBEDDING, MICROSTATES), Field(min_length=1)
        ]
        | None
    ) = None
    min_diagonal: int = Field(default=2, ge=1)
    min_vertical: int = Field(default=2, ge=1)
    min_white: int = Field(default=1, ge=1)
    theiler: int | None = Field(default=None, ge=0, le=2**31)
    theiler_vertical: int = Field(default=0, ge=0, le=2**31)
    border: Annotated[str, one_of("border correction", "kelo", "dibo", "censi")] | None = None
    microstate: int | None = Field(default=None, ge=2, le=4)
    missing: Annotated[str, one_of("rule for missing samples", "mask")] | None = None
    combine: Annotated[str, one_of("combine", *CROSSES, "joint", "multichannel")] | None = None
    other_delay: Length | None = None
    groups: (
        Annotated[
            dict[str, Annotated[list[str], Field(min_length=1)]],
            Field(min_length=1, max_length=10_000),
        ]
        | None
    ) = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.groups and not self.combine:
            raise InputError('groups need combine = "cross", "joint" or "multichannel"')
        if isinstance(self.states, Stft) and set(self.measures or ()) & set(_EMBEDDING):
            raise InputError("dim and delay are measures of delay states; leave them out")
        if self.other_delay and (self.combine not in CROSSES or isinstance(self.states, Stft)):
            raise InputError("other_delay is of the second signal's delay states in cross RQA")
        spanning = {
            "bands": self.bands,
            "several signals": self.combine,
            '"auto"': self.states._automatic(),
            "border": self.border,
            MICROSTATES: MICROSTATES in (self.measures or ()),
            f"the family {self.family}": self.family != "rqa",
        }
        if self.missing and (unfit := [name for name, used in spanning.items() if used]):
            raise InputError(f"missing samples cannot be masked with {unfit[0]}; drop one of them")
        return self

    @property
    def across_channels(self) -> bool:
        return self.combine is not None

    def complete(self) -> Self:
        """With the defaults that depend on other settings. Two series share no trivial diagonal."""
        measures = self.measures or list(MEASURES + _EMBEDDING * self.states._automatic())
        theiler = int(self.combine not in CROSSES) if self.theiler is None else self.theiler
        return self.model_copy(update={"measures": measures, "theiler": theiler})

    @property
    def _tiles(self) -> bool:
        """Whether counts of lines will do, so that a long series needs no matrix."""
        return not (self.border or self.missing or MICROSTATES in (self.measures or ()))

    def spreads(self, sfreq: float, length: int) -> bool:
        plotter = Plotter(self, sfreq, self.combine, self._tiles and RULES)
        return plotter.thresholder.is_tiled(plotter.most_states(length))

    def rehearsals(self, sfreq: float, length: int) -> list[Callable[[], object]]:
        counting = [self._count_nothing] * (self.family == "rqa" and not self.across_channels)
        return [*super().rehearsals(sfreq, length), *counting]

    def _count_nothing(self) -> None:
        """The kernels that count lines take as long to compile as those that make the matrix."""
        from eegrec.kernels.matrix.bit_matrix import Plot, zeros

        symmetric = not isinstance(self.threshold, Neighbours)
        self.complete().of_matrix(Plot(zeros(64), 64, 64, symmetric))

    def describe(self) -> str:
        words = self.describe_as(f"{self.combine or ''} recurrence measures".strip())
        words += f", with the {self.border} border correction (Kraemer and Marwan 2019)" * bool(
            self.border
        )
        return words + ", without the states that hold a missing sample" * bool(self.missing)

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        options = self.complete()
        rules = {name: getattr(options, name) for name in RULES}
        plotter = Plotter(options, sfreq, self.combine, self._tiles and rules)
        labels = {**plotter.sweeps, "measure": list(options.measures or ())}
        return self.extractor(plotter, partial(options.quantified, plotter), labels, channels)

    def extractor(
        self,
        plotter: Plotter,
        measure: Callable[[list[Series]], NDArray[np.float64]],
        labels: dict[str, list[Any]],
        channels: Sequence[str],
    ) -> Extractor:
        """Gives `measure` each series or group, and shapes its values by the `labels`."""
        shape, members = [len(each) for each in labels.values()], self._members(channels)
        common: dict[str, Any] = {
            "labels": labels,
            "settings": plotter.settings(),
            "shortest": plotter.shortest,
            "undefined": NO_LINES,
            "check_length": partial(
                plotter.check_length, members=max(map(len, members.values()), default=1)
            ),
        }
        if not self.combine:
            kind = MaskingExtractor if self.missing else Extractor
            return kind(lambda series: measure([series]).reshape(shape), **common)
        common["settings"] |= {"members": members} if self.groups else {}
        return GroupExtractor(
            lambda signals: measure(signals).reshape(shape),
            rows=list(members),
            members=list(members.values()),
            aligned=self.combine not in CROSSES,
            **common,
        )

    def quantified(self, plotter: Plotter, signals: list[Series]) -> NDArray[np.float64]:
        """A row of measures for each matrix; after `complete`."""
        rows = []
        for plot, radius, states, known in plotter.plots(signals):
            values = {"radius": radius, **vars(states), **self.of_matrix(plot, known)}
            rows.append([values[name] if radius else np.nan for name in self.measures or ()])
        return np.array(rows, np.float64)

    def counted(self, plot: Any, known: Any) -> tuple[Any, Any]:
        """What to count lines in, and the rules for that."""
        from eegrec.kernels.quantify.measures import Rules

        rules = Rules(*(getattr(self, name) for name in Rules._fields))
        if known is not None:
            from eegrec.kernels.quantify.masked import masked_lines

            plot = masked_lines(plot, known, rules)
        return plot, rules

    def of_matrix(self, plot: Any, known: Any = None) -> dict[str, float]:
        from eegrec.kernels.quantify.measures import quantify

        (lines, rules), measures = self.counted(plot, known), self.measures or []
        values = quantify(lines, measures, rules, self.border)
        if MICROSTATES in measures:
            from eegrec.kernels.quantify.microstates import microstate_entropy

            values[MICROSTATES] = microstate_entropy(plot, self.microstate or 3)
        return values

    def _members(self, channels: Sequence[str]) -> dict[str, list[int]]:
        members = {"all": list(range(len(channels)))} if self.combine and not self.groups else {}
        for label, names in (self.groups or {}).items():
            chosen = (find_channel(name, channels, "channel in groups") for name in names)
            members[label] = [channels.index(name) for name in chosen]
        for label, group in members.items():
            if self.combine == "cross" and len(group) != 2:
                raise InputError(
                    f"cross recurrence takes two channels, and the group {label!r} has "
                    f'{len(group)}; write groups = {{ pair = ["O1", "O2"] }}'
                )
            if self.combine == CROSSES[1] and len(group) % 2:
                raise InputError(
                    f"the first half of the group {label!r} is crossed with its second, but it has "
                    f"{len(group)} channels; give both sides as many"
                )
        return members
