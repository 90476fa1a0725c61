"""From signals to recurrence matrices: the settings that all recurrence features share."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from eegrec.cluster.spreading import spread
from eegrec.errors import InputError
from eegrec.features.bands import Bands, band_filter, bands_in_words
from eegrec.features.family import TOO_SHORT, Family, Undefined
from eegrec.features.states import FURMAN, Delay, Series, States, Stft
from eegrec.features.thresholds import Neighbours, Rate, Rule, StdFraction, Threshold
from eegrec.settings import one_of

if TYPE_CHECKING:
    from eegrec.kernels.matrix.bit_matrix import Plot

METRICS = ("euclidean", "maximum", "manhattan", "cosine", "wasserstein")
MOST_STATES = 100_000  # a bit matrix of 1.25 GB
MOST_TILED = 2_000_000
TILED_FROM = 30_000
MOST_VALUES = 2**28  # 2 GB of states
ALGORITHM = 1  # raise it when stored values would change
_SCALED = {"minmax": " scaled to [−1, 1]", "zscore": " as z-scores", "none": ""}


class Recurrence(Family):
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

    @model_validator(mode="after")
    def _metric_fits(self) -> Self:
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

    def describe_as(self, what: str) -> str:
        """`what` a family takes from the matrix, and how that is made."""
        metric = self.metric if self.metric in ("maximum", "cosine") else self.metric.title()
        bands = f" in {bands_in_words(self.bands)}" if self.bands else ""
        return (
            f"{what} (Marwan et al. 2007) of each segment{_SCALED[self.scale]}{bands}, from "
            f"{self.states._describe()}, with the {metric} metric and {self.threshold._describe()}"
        )


class Made(NamedTuple):
    plot: "Plot"
    radius: float
    states: Delay | Stft  # with numbers for "auto"


class Plotter:
    """Recurrence settings at one sampling rate. `combine` says what several signals make."""

    def __init__(
        self,
        options: Recurrence,
        sfreq: float | None,
        combine: str | None = None,
        lines: Any = None,
    ) -> None:
        """With rules for `lines`, a long series gives only those, and no matrix is held."""
        symmetric = combine in (None, "multichannel") and not isinstance(
            options.threshold, Neighbours
        )
        self._lines: Any = lines if symmetric else None
        self._options, self._sfreq, self._combine = options, sfreq, combine
        self.states = options.states._in_samples(sfreq)
        self._filters: list[Callable[[Series], Series]] = [
            band_filter(f"the band {name!r}", edges, sfreq)
            for name, edges in (options.bands or {}).items()
        ]
        bands = {"band": list(options.bands)} if options.bands else {}
        self.sweeps: dict[str, list[Any]] = {
            **bands,
            **self.states._sweeps(),
            **options.threshold._sweeps(),
        }
        self._fewest = max(2, int(np.max(getattr(options.threshold, "neighbours", 0))) + 1)
        self.shortest = max(each._shortest(self._fewest) for each in self.states._variants())

    def settings(self) -> dict[str, Any]:
        """All that decides the values, with lengths in samples."""
        table = self._options.model_copy(update={"states": self.states}).model_dump(
            exclude_none=True
        )
        hertz = self._filters or getattr(self.states, "frequencies", None)
        return table | ({"sfreq": self._sfreq} if hertz else {}) | {"algorithm": ALGORITHM}

    def most_states(self, length: int) -> int:
        return max(each._shape(length)[0] for each in self.states._variants())

    def is_tiled(self, count: int) -> bool:
        return bool(self._lines) and count > TILED_FROM

    def check_length(self, length: int, members: int = 1) -> None:
        count = self.most_states(length) * (2 if self._combine == "cross" else 1)
        dim = max(each._shape(length)[1] for each in self.states._variants())
        dim *= members if self._combine == "multichannel" else 1
        most = MOST_TILED if self._lines else MOST_STATES
        if count > most or count * dim > MOST_VALUES:
            raise InputError(
                f"{length:,} samples give {count:,} states of {dim:,} values, and the limit is "
                f"{most:,} states or {MOST_VALUES:,} values in all; analyse shorter "
                "segments (segments.length in a recipe, window= in Python)"
            )

    def plots(self, signals: Sequence[Series]) -> Iterator[Made]:
        """One matrix for each combination of the sweeps, the last of which varies fastest."""
        for states, prepared in self.embeddings(signals):
            yield from self.at_each_threshold(states, prepared)

    def embeddings(self, signals: Sequence[Series]) -> Iterator[tuple[Delay | Stft, list[Series]]]:
        """For each band and kind of state: that kind, and the filtered and scaled signals."""
        for keep in self._filters or [np.asarray]:
            prepared = [scaled(keep(signal), self._options.scale) for signal in signals]
            for variant in self.states._variants():
                states = variant._fitted(prepared)
                if min(map(len, prepared)) < states._shortest(self._fewest):
                    raise Undefined(TOO_SHORT)
                yield states, prepared

    def at_each_threshold(self, states: Delay | Stft, signals: list[Series]) -> Iterator[Made]:
        rules = self._options.threshold._variants()
        if self._combine != "joint":
            space = self._space(states, signals)
            yield from (Made(*self._plot(space, rule, signals), states) for rule in rules)
            return
        for rule in rules:
            each = (self._plot(self._space(states, [s]), rule, [s]) for s in signals)
            plot, radii = reduce(_both, each)
            yield Made(plot, radii / len(signals), states)

    def _space(self, states: Delay | Stft, signals: list[Series]) -> Any:
        from eegrec.kernels.matrix import distances
        from eegrec.kernels.signal.states import cumulative_shares, unit_vectors

        metric, cross = self._options.metric, self._combine == "cross"
        parts = [states._embed(signal, self._sfreq) for signal in signals]
        delay = getattr(states, "delay", 0) * ((cross or len(parts) == 1) and metric != "cosine")
        if metric == "wasserstein":
            parts = [cumulative_shares(part) for part in parts]
        points = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=0 if cross else 1)
        norm = {"cosine": "euclidean", "wasserstein": "manhattan"}.get(metric, metric)
        points = unit_vectors(points) if metric == "cosine" else points
        return distances.Space(points, distances.METRICS[norm], len(parts[0]) * cross, delay)

    def _plot(self, space: Any, rule: Rule, signals: list[Series]) -> tuple[Any, float]:
        from eegrec.kernels.matrix.thresholding import at_neighbours, at_radius, at_rate

        [value], cosine = vars(rule).values(), self._options.metric == "cosine"
        if self.is_tiled(len(space.states)):
            at_radius, at_rate = self._tiled_at_radius, self._tiled_at_rate
        if isinstance(rule, Rate | Neighbours):
            plot, radii = (at_rate if isinstance(rule, Rate) else at_neighbours)(space, value)
            radii = radii**2 / 2 if cosine else radii
            return plot, float(radii if isinstance(rule, Rate) else np.mean(radii))
        if isinstance(rule, StdFraction):
            value *= float(np.sqrt(np.mean([signal.var() for signal in signals])))
        return at_radius(space, float(np.sqrt(2 * value)) if cosine else value), value

    def _tiled_at_radius(self, space: Any, radius: float) -> Any:
        from eegrec.kernels.quantify.measures import Rules
        from eegrec.kernels.quantify.tiled_lines import count_lines

        return count_lines(space, radius, Rules(**self._lines), spread)

    def _tiled_at_rate(self, space: Any, rate: float) -> tuple[Any, float]:
        from eegrec.kernels.matrix.tiles import radius_at_rate

        radius = radius_at_rate(space, rate, spread)
        return self._tiled_at_radius(space, radius), radius


def _both(first: tuple["Plot", float], second: tuple["Plot", float]) -> tuple["Plot", float]:
    return first[0]._replace(bits=first[0].bits & second[0].bits), first[1] + second[1]


def scaled(series: Series, scale: str) -> Series:
    if scale == "minmax":
        return 2 * (series - series.min()) / np.ptp(series) - 1
    return (series - series.mean()) / series.std() if scale == "zscore" else series
