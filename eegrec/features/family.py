"""What a feature family provides, and the screening of series that all families share."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.features.doubts import collected
from eegrec.features.welch import enough_windows
from eegrec.messages import Citations
from eegrec.settings import Settings

OK, MISSING, GAP, FLAT, TOO_SHORT = "ok", "missing", "gap", "flat", "too short"
REJECTED, NO_LINES = "rejected", "no lines"
_REHEARSED = 5000  # samples
HUGE = 1e140  # beyond this, sums of squares overflow: as unusable as infinity
_MOST_RESULTS = 2**30  # 8 GiB


def check_values(count: int, what: str) -> None:
    """Refuse settings under which `what` gives more values than can be held at once."""
    if count > _MOST_RESULTS:
        raise InputError(
            f"{what} would give {count:,} values, and the limit is {_MOST_RESULTS:,}; shorten the "
            "segments or the sweeps, lengthen the step, or ask for fewer frequencies"
        )


class Undefined(Exception):
    """A series has no values. The argument is its status."""


class Failed(InputError):
    """A user's function failed on one series. Whoever knows that series' labels adds them."""

    index: tuple[int, ...] = ()  # among the signals given to `extract`

    def on(self, labels: Mapping[str, Any]) -> InputError:
        place = ", ".join(f"{name} {label}" for name, label in labels.items())
        return InputError(f"{place}: {self}" if place else str(self))


@dataclass(frozen=True)
class Extractor:
    """A family's settings, resolved for one sampling rate."""

    measure: Callable[[Any], NDArray[np.float64]]
    """The values of one finite series that varies and is long enough. May raise `Undefined`."""
    labels: dict[str, list[Any]]
    """The dimensions of those values, each with its labels."""
    settings: dict[str, Any]
    """All that decides the values, as JSON, with lengths in samples."""
    shortest: int
    """The fewest samples that give values."""
    undefined: str
    """The status of a series for which `measure` gives some NaN."""
    check_length: Callable[[int], None] = lambda length: None
    """Raises `InputError` for a series too long to analyse."""
    rows: list[str] | None = None
    """If channels are taken together: what stands in their place along `channel`."""
    whole: bool = False
    """Whether NaN at the ends of a series is a gap, as in a window, rather than padding."""
    may_fail: bool = False
    """Whether `measure` may raise `Failed`."""
    gap_window: int = 0
    """If `measure` can leave out gaps: the samples that it needs unbroken.

    A `whole` series may still have none, since the filters of a store have run across them.
    """

    def __post_init__(self) -> None:
        check_values(math.prod(self.shape), "a series")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.labels.values())

    def extract(self, signals: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """Values and a status for each series along the last axis, or for each of `rows`."""
        outer = signals.shape[:-1] if self.rows is None else (*signals.shape[:-2], len(self.rows))
        values, status = np.full(outer + self.shape, np.nan), np.empty(outer, object)
        with collected() as doubts:
            for index in np.ndindex(outer):
                doubts.clear()
                try:
                    values[index] = self.measure(self.take(signals, index))
                    lacking = np.isnan(values[index]).any()
                    status[index] = doubts[0] if doubts else self.undefined if lacking else OK
                except Undefined as why:
                    status[index] = str(why)
                except Failed as failure:
                    failure.index = index
                    raise
        return values, status

    def take(self, signals: NDArray[Any], index: tuple[int, ...]) -> Any:
        """What `measure` is given for one place in the result."""
        return self.screen(signals[index])

    def screen(self, signal: NDArray[Any]) -> NDArray[np.float64]:
        """Series without the NaN at their ends, where not all of them were recorded."""
        series = np.array(signal, np.float64)
        usual = series.ndim == 1 and len(series) >= self.shortest
        if usual and -HUGE < series.min() < series.max() < HUGE:
            return series
        recorded = np.flatnonzero(~np.isnan(np.atleast_2d(signal)).any(axis=0))
        if not len(recorded):
            raise Undefined(MISSING)
        kept = slice(None) if self.whole else slice(recorded[0], recorded[-1] + 1)
        series = np.array(series[..., kept])
        if not (np.abs(series) < HUGE).all() and not self._can_skip_gaps(series):
            raise Undefined(GAP)
        if series.shape[-1] < self.shortest:
            raise Undefined(TOO_SHORT)
        if not (np.fmin.reduce(series, axis=-1) < np.fmax.reduce(series, axis=-1)).all():
            raise Undefined(FLAT)
        return series

    def _can_skip_gaps(self, series: NDArray[np.float64]) -> bool:
        if (
            self.whole
            or not self.gap_window
            or series.shape[-1] < max(self.shortest, self.gap_window)
        ):
            return False
        finite = not (np.abs(series) >= HUGE).any()
        return finite and enough_windows(series, self.gap_window, self.shortest)


@dataclass(frozen=True)
class GroupExtractor(Extractor):
    """Gives `measure` a list of series for each of `rows`."""

    members: Sequence[list[int]] = ()
    aligned: bool = True
    """Whether the series of a group must cover the same times."""

    def take(self, signals: NDArray[Any], index: tuple[int, ...]) -> list[NDArray[np.float64]]:
        group = signals[index[:-1]][self.members[index[-1]]]
        return list(self.screen(group) if self.aligned else map(self.screen, group))


class Family(Settings):
    """The settings of one feature set."""

    family: str
    cost_power: ClassVar[int] = 1
    """A series' time grows with this power of its length."""
    compiles: ClassVar[bool] = False
    """Whether its kernels take long to compile, so that it should `rehearse`."""
    citations: ClassVar[Citations] = {}
    """The works that `describe` may cite."""
    meanings: ClassVar[Mapping[str, str]] = {}
    """By measure: what a high value says, for a reader of the report."""

    @property
    def across_channels(self) -> bool:
        """Whether a value depends on more than one channel."""
        return False

    @property
    def plugin(self) -> str | None:
        """Of a user's own feature: where it came from."""
        return None

    @property
    def gist(self) -> str:
        """What it measures, in a few words for a clinician; none if its name must do."""
        return ""

    @property
    def quantity(self) -> str:
        """Of a family of spectra: what the values are, as the label of an axis."""
        return self.family

    def spreads(self, sfreq: float, length: int) -> bool:
        """Whether a series of this length is shared out among the workers."""
        return False

    def rehearsals(self, sfreq: float, length: int) -> list[Callable[[], object]]:
        """Calls that compile its kernels between them, and can run side by side."""
        return [partial(self._measure_noise, sfreq, length)]

    def _measure_noise(self, sfreq: float, length: int) -> None:
        if not self.across_channels:
            extractor = self.resolve(sfreq, ["noise"], length)
            count = min(length, max(_REHEARSED, extractor.shortest))
            extractor.extract(np.random.default_rng(0).normal(size=(1, count)))

    @abstractmethod
    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        """For series of up to `length` samples. Raises `InputError` if that is impossible."""

    @abstractmethod
    def describe(self) -> str:
        """For the report's methods: the end of the sentence "The feature set holds …"."""
