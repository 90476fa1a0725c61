"""From signals to recurrence matrices: the settings that all recurrence features share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from eegrec.errors import InputError
from eegrec.features.bands import Bands, band_filters, bands_in_words
from eegrec.features.family import GAP, TOO_SHORT, Undefined
from eegrec.features.passband import PassbandFamily
from eegrec.features.states import FURMAN, Delay, Series, States, Stft, tie_settings
from eegrec.features.thresholder import Thresholder
from eegrec.features.thresholds import Neighbours, Radius, StdFraction, Threshold
from eegrec.messages import in_words
from eegrec.settings import one_of, samples

if TYPE_CHECKING:
    from eegrec.kernels.matrix.bit_matrix import Plot

METRICS = ("euclidean", "maximum", "manhattan", "cosine", "wasserstein", "order")
CROSSES = "cross", "multichannel-cross"  # the ways of combining that compare two sides
MOST_STATES = 100_000  # a bit matrix of 1.25 GB
MOST_TILED = 2_000_000
MOST_VALUES = 2**28  # 2 GB of states
_MOST_MATRICES = 10_000  # of one series, over all sweeps
ALGORITHM = 1  # raise it when stored values would change
_SCALED = {"minmax": " scaled to [−1, 1]", "zscore": " as z-scores", "none": ""}


class Recurrence(PassbandFamily):
    cost_power = 2
    citations = FURMAN | {
        "Marwan et al. 2007": "Marwan N, Romano MC, Thiel M, Kurths J (2007). Recurrence plots for "
        "the analysis of complex systems. Phys. Rep. 438, 237–329. "
        "doi:10.1016/j.physrep.2006.11.001"
    }
    scale: Annotated[str, one_of("scale", "none", "minmax", "zscore")] = "none"
    states: States
    threshold: Threshold
    metric: Annotated[str, one_of("metric", *METRICS)] = "euclidean"
    bands: Bands | None = None

    @model_validator(mode="before")
    @classmethod
    def _equal_patterns(cls, table: Any) -> Any:
        """Order patterns need no threshold."""
        keys = {str(k).casefold(): v for k, v in table.items()} if isinstance(table, dict) else {}
        ordinal = str(keys.get("metric")).strip().casefold() == "order"
        return {**table, "threshold": Radius(1)} if ordinal and "threshold" not in keys else table

    @model_validator(mode="after")
    def _metric_fits(self) -> Self:
        if self.metric == "order" and (
            not isinstance(self.states, Delay) or 1 in np.ravel(self.states.dim).tolist()
        ):
            raise InputError("order patterns are of delay states with a dimension of 2 or more")
        if self.metric == "wasserstein" and getattr(self.states, "spectrum", "log") == "log":
            raise InputError(
                "the Wasserstein metric compares magnitude or power spectra; use such STFT states"
            )
        if self.metric in METRICS[3:] and isinstance(self.threshold, StdFraction):
            raise InputError(
                f"{self.metric} distances do not grow with the signal's standard deviation; give "
                "a rate or a radius"
            )
        return self

    @property
    def gist(self) -> str:
        return "recurrence" + self._in_bands

    @property
    def _in_bands(self) -> str:
        edges = list((self.bands or {}).values())
        if len(edges) == 1:
            return " at {:g}–{:g} Hz".format(*edges[0])
        return f" in {len(edges)} bands" if edges else ""

    def describe_as(self, what: str) -> str:
        """`what` a family takes from the matrix, and how that is made."""
        metric = (
            self.metric if self.metric in ("maximum", "cosine", "order") else self.metric.title()
        )
        bands = f" in {bands_in_words(self.bands)}" if self.bands else ""
        return (
            f"{what} (Marwan et al. 2007) of each segment{_SCALED[self.scale]}{bands}, from "
            f"{self.states._describe()}, with the {metric} metric and {self.threshold._describe()}"
        )


class Made(NamedTuple):
    plot: "Plot"
    radius: float  # 0 if the threshold gives none; the empty matrix then has no measures
    states: Delay | Stft  # with numbers for "auto"
    known: Any = None  # by state, if some are missing


class Plotter:
    """Recurrence settings at one sampling rate. `combine` says what several signals make."""

    def __init__(
        self,
        options: Recurrence,
        sfreq: float | None,
        combine: str | None = None,
        lines: Any = None,
    ) -> None:
        """`lines` is as for `Thresholder`."""
        symmetric = combine in (None, "multichannel") and not isinstance(
            options.threshold, Neighbours
        )
        self.thresholder = Thresholder(
            options.metric,
            lines if symmetric else None,
            getattr(options, "measures", None),
        )
        self._options, self.sfreq, self._combine = options, sfreq, combine
        self._masks = getattr(options, "missing", None) == "mask"
        self.states = options.states._in_samples(sfreq)
        self._filters = band_filters(options.bands, sfreq)
        self._keeps_steps = isinstance(self.states, Delay) and not self._filters
        other = getattr(options, "other_delay", None)
        self._other_delay = other and samples(other, sfreq, "other_delay")
        bands = {"band": list(options.bands)} if options.bands else {}
        self.sweeps: dict[str, list[Any]] = {
            **bands,
            **self.states._sweeps(),
            **options.threshold._sweeps(),
        }
        if (count := math.prod(map(len, self.sweeps.values()))) > _MOST_MATRICES:
            raise InputError(
                f"the sweeps over {in_words([*self.sweeps])} give {count:,} combinations, and the "
                f"limit is {_MOST_MATRICES:,}; shorten them"
            )
        self._variants, self._rules = self.states._variants(), options.threshold._variants()
        self._fewest = max(2, int(np.max(getattr(options.threshold, "neighbours", 0))) + 1)
        self.shortest = max(each._shortest(self._fewest) for each in self._variants)

    def settings(self) -> dict[str, Any]:
        """All that decides the values, with lengths in samples."""
        table = self._options.model_copy(update={"states": self.states}).model_dump(
            exclude_none=True
        )
        hertz = self._filters or getattr(self.states, "frequencies", None)
        table |= {"other_delay": self._other_delay} if self._other_delay else {}
        table |= tie_settings(self._options) if self._keeps_steps else {}
        return table | ({"sfreq": self.sfreq} if hertz else {}) | {"algorithm": ALGORITHM}

    def most_states(self, length: int) -> int:
        both = *self._variants, *map(self._other, self._variants)
        return max(each._shape(length)[0] for each in both)

    def lags(self, max_lag: int | str) -> int:
        """`max_lag` as a number of states."""
        count = samples(max_lag, self.sfreq, "max_lag") // int(getattr(self.states, "hop", 1))
        if count > MOST_STATES:
            raise InputError(
                f"max_lag = {max_lag!r} spans {count:,} states, and a matrix has at most "
                f"{MOST_STATES:,}; shorten it"
            )
        return count

    def _other(self, states: Any) -> Delay | Stft:
        """The states of the second side of a cross matrix."""
        return replace(states, delay=self._other_delay) if self._other_delay else states

    def check_length(self, length: int, members: int = 1) -> None:
        count = self.most_states(length) * (2 if self._combine in CROSSES else 1)
        dim = max(each._shape(length)[1] for each in self._variants)
        if self._options.metric == "order":  # a value for each pair of samples
            dim = dim * (dim - 1) // 2
        dim *= members if "multichannel" in str(self._combine) else 1
        most = MOST_TILED if self.thresholder.lines else MOST_STATES
        if count > most or count * dim > MOST_VALUES:
            raise InputError(
                f"{length:,} samples give {count:,} states of {dim:,} values, and the limit is "
                f"{most:,} states or {MOST_VALUES:,} values in all; analyse shorter "
                "segments (segments.length in a recipe, window= in Python)"
            )

    def plots(self, signals: Sequence[Series]) -> Iterator[Made]:
        """One matrix for each combination of the sweeps, the last of which varies fastest."""
        signals, slack = self.without_rounding(signals)
        for states, prepared in self.embeddings(signals):
            yield from self.at_each_threshold(states, prepared, slack)

    def without_rounding(self, signals: Sequence[Series]) -> tuple[list[Series], float]:
        """Make the steps of quantised signals exact, so that equal distances come out equal.

        Gives also how far such a distance may be off, relative to itself.
        """
        from eegrec.kernels.signal.grid import without_rounding

        if not self._keeps_steps:
            return list(signals), 0.0
        if self._options.metric == "cosine":  # an offset changes the angles
            return without_rounding(signals, 0.0)
        if self._combine in CROSSES:
            return without_rounding(signals, signals[0][0])
        return without_rounding(signals)

    def embeddings(self, signals: Sequence[Series]) -> Iterator[tuple[Delay | Stft, list[Series]]]:
        """For each band and kind of state: that kind, and the filtered and scaled signals."""
        for keep in self._filters or [np.asarray]:
            prepared = [scaled(keep(signal), self._options.scale) for signal in signals]
            for variant in self._variants:
                states = variant._fitted(prepared)
                ends = (prepared[0], states), (prepared[-1], self._other(states))
                if any(len(signal) < each._shortest(self._fewest) for signal, each in ends):
                    raise Undefined(TOO_SHORT)
                yield states, prepared

    def at_each_threshold(
        self, states: Delay | Stft, signals: list[Series], slack: float = 0.0
    ) -> Iterator[Made]:
        """One matrix for each threshold. `slack` is what `without_rounding` gave."""
        make = partial(self.thresholder.plots, slack=slack)
        if self._masks and np.isnan(signals[0]).any():
            yield from self._masked(states, signals[0], slack)
            return
        if self._combine != "joint":
            plots = make(self.space(states, signals), self._rules, signals)
            yield from (Made(plot, radius, states) for plot, radius in plots)
            return
        for rule in self._rules:
            each = (next(make(self.space(states, [s]), [rule], [s])) for s in signals)
            plot, radii = reduce(_both, each)
            yield Made(plot, radii / len(signals), states)

    def _masked(self, states: Delay | Stft, signal: Series, slack: float) -> Iterator[Made]:
        """The threshold is found among the states that hold no missing sample."""
        from eegrec.kernels.quantify.masked import spread_out

        lost = np.isnan(signal)
        if (known := ~states._touched(lost)).sum() < self._fewest:
            raise Undefined(TOO_SHORT)
        space = self.space(states, [np.where(lost, np.nanmean(signal), signal)])
        space = space._replace(states=space.states[known], delay=0)
        for plot, radius in self.thresholder.plots(space, self._rules, [signal[~lost]], slack):
            yield Made(spread_out(plot, known), radius, states, known)

    def space(self, states: Delay | Stft, signals: list[Series]) -> Any:
        """The states as points, whose plain distances give those of the metric."""
        from eegrec.kernels.matrix import distances
        from eegrec.kernels.signal.states import unit_vectors

        metric, half = self._options.metric, len(signals) // 2 * (self._combine in CROSSES)
        sides = [self._points(states, signals[: half or None])]
        sides += [self._points(self._other(states), signals[half:])] if half else []
        points = np.concatenate(sides) if half else sides[0]
        plain = len(sides) == len(signals) and metric in METRICS[:3] and not self._other_delay
        norm = (
            metric if metric in METRICS[:3] else "euclidean" if metric == "cosine" else "manhattan"
        )
        return distances.Space(
            unit_vectors(points) if metric == "cosine" else points,
            distances.METRICS[norm],
            len(sides[0]) * bool(half),
            getattr(states, "delay", 0) * plain,
        )

    def distances(self, states: Delay | Stft, signals: list[Series], step: int = 1) -> Series:
        """Between every `step`th state, in the units of the radius."""
        from eegrec.kernels.matrix.distances import exact_rows

        points, metric, split, _ = self.space(states, signals)
        sides = points[: split or None : step], points[split::step].T
        found = exact_rows(*map(np.ascontiguousarray, sides), metric)
        return found**2 / 2 if self._options.metric == "cosine" else found

    def _points(self, states: Delay | Stft, signals: list[Series]) -> Series:
        from eegrec.kernels.signal.states import cumulative_shares, order_patterns

        change = {"wasserstein": cumulative_shares, "order": order_patterns}.get(
            self._options.metric
        )
        parts = [states._embed(signal, self.sfreq) for signal in signals]
        if len(set(map(len, parts))) > 1:
            raise Undefined(GAP)
        parts = list(map(change, parts)) if change else parts
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def rehearse_drawing() -> None:
    """Compile the kernels that shrink a matrix to a picture."""
    from eegrec.kernels.matrix.bit_matrix import Plot, zeros

    Plot(zeros(2), 2, 2, upper=True).density(1, 1)


def _both(first: tuple["Plot", float], second: tuple["Plot", float]) -> tuple["Plot", float]:
    """The cells of both matrices, and the sum of their radii; 0 if either has none."""
    radii = first[1] + second[1] if first[1] and second[1] else 0.0
    return first[0]._replace(bits=first[0].bits & second[0].bits), radii


def scaled(series: Series, scale: str) -> Series:
    if scale == "none":
        return series
    if scale == "minmax":
        least = np.fmin.reduce(series)
        return 2 * (series - least) / (np.fmax.reduce(series) - least) - 1
    known = series[~np.isnan(series)]
    return (series - known.mean()) / known.std()
