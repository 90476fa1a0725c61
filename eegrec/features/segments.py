"""How spans are cut into segments, and whether a feature family can work on them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PositiveInt, model_validator

from eegrec.errors import InputError
from eegrec.features.family import Extractor
from eegrec.messages import counted
from eegrec.recordings.cohort import Cohort
from eegrec.recordings.names import volts
from eegrec.settings import Length, Settings, as_list, choose, samples

_LINE_WIDTH = 5  # Hz on either side of the line frequency
_MOST_SEGMENTS = 50_000_000  # of a cohort
_MOST_DENSE, _DENSE = 1_000_000, 100  # of segments that are over this many steps long
TOO_LARGE, TOO_SMALL, JUMP, LINE_NOISE = "too large", "too small", "jump", "line noise"


class Extent(NamedTuple):
    """What cutting needs to know of a span. Its recording is its cell, file and group."""

    cell: tuple[int, int]  # the indices of its subject and condition
    source: str
    group: str
    length: int


class Breach(NamedTuple):
    """How a segment stands to one of the fixed rules."""

    extreme: float  # the value that is compared with the rule's limit
    channels: NDArray[np.bool_]  # those beyond the limit


def _volts(amplitude: Any) -> float:
    match = re.fullmatch(r"\s*(\d+(?:\.\d*)?|\.\d+)\s*+(\D+)", str(amplitude))
    if not match or not (value := float(match[1]) * (volts(match[2]) or 0)):
        raise InputError(
            f'{amplitude!r} is not an amplitude; write it with its unit, as in "200uV"'
        )
    return value


def _automatic(given: Any) -> str | None:
    return "auto" if choose(given or "none", ["none", "auto"], "way to reject") == "auto" else None


Amplitude = Annotated[str, BeforeValidator(lambda given: _volts(given) and given)]


class Segments(Settings):
    """A recipe's `[segments]` table."""

    length: Length | None = None
    step: Length | None = None
    count: PositiveInt | None = None
    reject: Annotated[str | None, BeforeValidator(_automatic)] = None
    exempt: Annotated[list[str], BeforeValidator(as_list)] | None = None
    reject_above: Amplitude | None = None
    reject_below: Amplitude | None = None
    reject_jump: Amplitude | None = None
    reject_line: float | None = Field(default=None, gt=3 * _LINE_WIDTH)
    line_ratio: float | None = Field(default=None, gt=0)
    _stated: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.step and not self.length:
            raise InputError("step is the distance between segments; give their length as well")
        if self.count and not self.length:
            raise InputError("count is the most segments of a recording; give their length as well")
        return self

    @property
    def limits(self) -> dict[str, float]:
        """Of the fixed rules that are set, in their order, by the cause that they give."""
        given = {TOO_LARGE: self.reject_above, TOO_SMALL: self.reject_below, JUMP: self.reject_jump}
        limits = {cause: _volts(amplitude) for cause, amplitude in given.items() if amplitude}
        return limits | ({LINE_NOISE: self.line_ratio or 1} if self.reject_line else {})

    def origin(self, of_spans: float) -> float:
        """Give the time of a segment's first sample: that of its span, if it is the whole span."""
        return 0.0 if self.length else of_spans

    def exempts(self, subject: str) -> bool:
        """Whether no segment of this subject is rejected."""
        return subject.casefold() in map(str.casefold, self.exempt or ())

    def fault(self, signal: NDArray[Any], sfreq: float) -> str | None:
        """The first fixed rule that rejects a segment."""
        broken = (cause for cause, each in self.breaches(signal, sfreq) if each.channels.any())
        return next(broken, None)

    def breaches(self, signal: NDArray[Any], sfreq: float) -> Iterator[tuple[str, Breach]]:
        """For each fixed rule. Dead and missing channels do not count."""
        if not (limits := self.limits):
            return
        ranges = np.fmax.reduce(signal, axis=1) - np.fmin.reduce(signal, axis=1)
        ranges[ranges == 0] = np.nan
        for cause, limit in limits.items():
            if cause == LINE_NOISE:
                usable = (ranges > 0) & ~np.isnan(signal).any(axis=1)
                yield cause, self._hum(signal, usable, sfreq, limit)
            elif cause == TOO_SMALL:
                yield cause, Breach(float(np.fmin.reduce(ranges)), ranges < limit)
            else:
                steps = np.abs(np.diff(signal)) if cause == JUMP else ranges[:, None]
                values = np.fmax.reduce(steps, axis=1, initial=0)
                yield cause, Breach(float(values.max()), values > limit)

    def _hum(
        self, signal: NDArray[Any], usable: NDArray[np.bool_], sfreq: float, limit: float
    ) -> Breach:
        """The mean density around the line frequency against that of the band below."""
        from scipy.signal import periodogram

        beyond = np.zeros(len(signal), bool)
        if not self.reject_line or not usable.any():
            return Breach(np.nan, beyond)
        hertz, power = periodogram(signal[usable], sfreq, "hann")
        edges = np.searchsorted(hertz, self.reject_line + _LINE_WIDTH * np.array([-3, -1, 1]))
        below, around = power[:, edges[0] : edges[1]], power[:, edges[1] : edges[2]]
        if not (below.size and around.size):
            return Breach(np.nan, beyond)
        if around.mean() > limit * below.mean():
            beyond[usable] = around.mean(axis=1) > limit * below.mean()
        return Breach(float(around.mean()) / max(float(below.mean()), 1e-40), beyond)

    def of_spans(self, spans: Sequence[Extent], sfreq: float) -> list[list[tuple[int, int]]]:
        """Give the offset and length of the segments in each span. Its remainder is dropped."""
        return [[(k, size) for k in offsets] for offsets, size in self._chosen(spans, sfreq)]

    def _chosen(self, spans: Sequence[Extent], sfreq: float) -> list[tuple[Sequence[int], int]]:
        """A recording with over `count` segments keeps that many, spread evenly over its spans."""
        cuts: list[tuple[Sequence[int], int]] = [self.offsets(s.length, sfreq) for s in spans]
        for places in _by_recording(spans) if self.count else ():
            edges = np.cumsum([0, *(len(cuts[k][0]) for k in places)])
            if self.count and edges[-1] > self.count:
                picks = (2 * np.arange(self.count) + 1) * edges[-1] // (2 * self.count)
                own = np.split(picks, np.searchsorted(picks, edges[1:-1]))
                for k, first, some in zip(places, edges, own, strict=False):
                    cuts[k] = [cuts[k][0][pick] for pick in some - first], cuts[k][1]
        return cuts

    def offsets(self, span: int, sfreq: float) -> tuple[range, int]:
        """Where the segments of a span start, and their length."""
        if self.length is None:
            return range(1 if span else 0), span
        size = samples(self.length, sfreq, "segments.length")
        return range(0, span - size + 1, samples(self.step or size, sfreq, "segments.step")), size

    def lengths(self, spans: Sequence[Extent], sfreq: float) -> tuple[list[int], list[str]]:
        """The lengths of the segments of these spans, and a note on spans that give none."""
        if self.reject_line and self.reject_line >= sfreq / 2:
            raise InputError(
                f"segments.reject_line: {self.reject_line:g} Hz is not below the Nyquist "
                f"frequency, {sfreq / 2:g} Hz; lower it or remove it"
            )
        cuts = self._chosen(spans, sfreq)
        if not (count := sum(len(offsets) for offsets, _ in cuts)):
            raise InputError(
                f"segments.length: {self.length!r} is longer than the longest span, "
                f"{max(span.length for span in spans) / sfreq:g} s; shorten it"
            )
        dense = self.step and cuts[0][1] > _DENSE * samples(self.step, sfreq, "segments.step")
        if count > (most := _MOST_DENSE if dense else _MOST_SEGMENTS):
            raise InputError(
                f"segments.{'step' if self.step else 'length'}: {self.step or self.length!r} gives "
                f"{count:,} segments, and the limit is {most:,}; lengthen it"
            )
        unused = sum(not self.offsets(span.length, sfreq)[0] for span in spans)
        note = f"{counted(unused, 'span')} under {cuts[0][1] / sfreq:.4g} s gave no segment"
        return [size for offsets, size in cuts for _ in offsets], [note] if unused else []

    def of_one_length(self, spans: Sequence[Extent]) -> Self:
        """Give these rules with a length, if they have none and the spans differ in length.

        It is the longest that every recording can give, as far as three quarters of its time.
        A recording that is far shorter than nearly all others of its condition does not count.
        """
        if self.length or len({span.length for span in spans}) == 1:
            return self
        offered = defaultdict(list)
        for places in _by_recording(spans):
            own = [spans[k].length for k in places]
            usual = np.quantile(own, 0.25, weights=own, method="inverted_cdf")
            offered[spans[places[0]].cell[1]].append(usual)
        length = min(
            usual
            for own in offered.values()
            for least in [np.quantile(own, 0.1, method="lower") / 2]
            for usual in own
            if usual >= least
        )
        rules = self.model_copy(update={"length": int(length)})
        rules._stated = False
        return rules

    @property
    def states_length(self) -> bool:
        """Whether the recipe gives the length, and not `of_one_length`."""
        return bool(self.length) and self._stated


def _by_recording(spans: Sequence[Extent]) -> Iterable[list[int]]:
    """Give the indices of each recording's spans."""
    places = defaultdict(list)
    for index, span in enumerate(spans):
        places[span.cell, span.source, span.group].append(index)
    return places.values()


def extents_of(cohort: Cohort) -> list[Extent]:
    """List the spans that a planned cohort will store."""
    return [
        Extent(cell, span.source.name, span.piece.group, span.length)
        for cell, spans in cohort.spans.items()
        for span in spans
    ]


def check_segments(extractor: Extractor, lengths: list[int], sfreq: float) -> list[str]:
    """Refuse a feature set that no segment suits; give a note if only some are too short."""
    extractor.check_length(max(lengths))
    need = f"{extractor.shortest:,} samples ({extractor.shortest / sfreq:.4g} s)"
    if max(lengths) < extractor.shortest:
        raise InputError(
            f"its window needs {need}, and the longest segment has {max(lengths):,} "
            f"({max(lengths) / sfreq:.4g} s); shorten the window, or lengthen the crop or segments"
        )
    short = sum(length < extractor.shortest for length in lengths)
    return [f"{counted(short, 'segment')} under {need} will be NaN"] * bool(short)
