"""From the first returns in a batch of windows to their spectra."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.features.family import FLAT, GAP, HUGE, MISSING, OK, Undefined
from eegrec.features.states import AUTO, NO_ESTIMATE, Series, tie_settings
from eegrec.features.thresholds import StdFraction
from eegrec.features.windowed import too_short
from eegrec.settings import samples

OUTPUTS = {
    "amplitude": "Amplitude (V)",
    "probability": "Probability",
    "unweighted": "Amplitude (V)",
    "power": "Power (V²)",
    "db": "Amplitude (dB re 1 V)",
}
NO_RETURN = "no return"
_PHASES = np.arange(2**14) / 2**14
SHAPES = {"sine": np.sin(2 * np.pi * _PHASES), "sawtooth": _PHASES, "square": 1.0 * (_PHASES < 0.5)}

_ALGORITHM = 1  # raise it when stored values would change
_QUIETEST = 1e-15  # the amplitude of −300 dB
_BATCH = 2**16  # samples analysed at once: few enough to stay in the cache
_MOST_CELLS = 100_000  # of an even grid
_MOST_WEIGHTS = 2**27  # its cells times the periods


class Analyser:
    """A `Spectrum`'s settings at one sampling rate."""

    def __init__(self, options: Any, sfreq: float) -> None:
        self._options, self._states = options, options.states._in_samples(sfreq)
        size = options.sizes(sfreq)[0]
        self.periods = self._periods(size, sfreq)
        self._radii = np.atleast_1d(*vars(options.threshold).values())
        cycle = (
            SHAPES[shape]
            if isinstance(shape := options.waveform, str)
            else np.array(shape or [], float)
        )
        self._template = cycle / np.ptp(cycle) if len(cycle) else cycle
        hertz = sfreq / self.periods
        self._weights, labels = None, {"frequency": hertz[::-1].tolist()}
        if options.bands:
            self._weights, labels = (
                _band_weights(hertz, options.bands),
                {"measure": list(options.bands)},
            )
        elif options.resolution:
            grid, self._weights = _grid_weights(
                self.periods, sfreq, options.resolution, options.frequencies
            )
            labels = {"frequency": grid.tolist()}
        self.labels: dict[str, list[Any]] = options.threshold._sweeps() | labels
        resolved = options.model_copy(update={"states": self._states, "window": size})
        self.settings = resolved.model_dump(exclude_none=True) | {
            "sfreq": sfreq,
            "algorithm": _ALGORITHM,
            **tie_settings(options),
        }
        stated = options.periods or options.frequencies or options.bands
        self._beyond_delay = self._states.delay == AUTO and not stated
        if self._beyond_delay:
            self.settings["periods"] = "beyond the delay"

    def _periods(self, size: int, sfreq: float) -> NDArray[np.int64]:
        options, states = self._options, self._states
        if isinstance(states.dim, int) and states._automatic() and states.dim > size:
            raise InputError(f"dim = {states.dim} exceeds the window of {size:,} samples; lower it")
        # A period needs one state before it, to see the entry, and one at its end.
        extra = 2 if states._automatic() else states._shortest()
        shortest, longest = 2, max(size - extra, 2)
        if options.periods:
            shortest, longest = (samples(each, sfreq, "periods") for each in options.periods)
        elif options.frequencies:
            low, high = options.frequencies
            shortest = math.ceil(sfreq / high - 1e-9)
            longest = math.floor(sfreq / low + 1e-9) if low else longest
        lowest = min(
            [
                sfreq / longest if longest else sfreq,
                *(low for low, _ in (options.bands or {}).values() if low),
            ]
        )
        need = max(math.floor(sfreq / lowest + 1e-9) + extra, states._shortest())
        if size < need:
            raise too_short(size, need, float(f"{lowest:.3g}"), sfreq)
        if longest < max(shortest, 2):
            raise InputError("no whole period of 2 samples or more lies in that range; widen it")
        return np.arange(max(shortest, 2), longest + 1)

    def __call__(self, windows: NDArray[Any], plain: bool = False) -> tuple[Series, NDArray[Any]]:
        """The values and status of each window. `plain` values are not yet `converted`."""
        outer, shape = windows.shape[:-1], tuple(map(len, self.labels.values()))
        count, step = math.prod(outer), _BATCH // windows.shape[-1] // len(self._radii) + 1
        values, status = np.empty((count, *shape)), np.empty(count, object)
        for first in range(0, count, step):
            part = slice(first, min(first + step, count))
            batch = windows[np.unravel_index(np.arange(part.start, part.stop), outer)]
            found = self._batch(np.ascontiguousarray(batch, np.float64), status[part])
            values[part] = (found if plain else self.converted(found)).reshape(-1, *shape)
        return values.reshape(outer + shape), status.reshape(outer)

    def converted(self, values: Series) -> Series:
        if self._options.output == "db":
            return 20 * np.log10(np.maximum(values, _QUIETEST))
        return values**2 if self._options.output == "power" else values

    def _batch(self, windows: Series, status: NDArray[Any]) -> Series:
        from eegrec.kernels.matrix.distances import METRICS
        from eegrec.kernels.matrix.ties import below_ties
        from eegrec.kernels.signal.first_returns import tally_returns
        from eegrec.kernels.signal.grid import without_rounding

        options = self._options
        embeddings = self._screened(windows, status)
        usable = embeddings[:, 0] > 0
        scales = np.ones(len(windows))
        if isinstance(options.threshold, StdFraction):
            with np.errstate(all="ignore"):  # of windows that are skipped
                scales = windows.std(axis=1)
        else:  # a given radius may well be a whole number of a quantised signal's steps
            for index in np.flatnonzero(usable):
                [windows[index]], slack = without_rounding([windows[index]])
                scales[index] = 1 - slack
        counts, sums = np.zeros((2, len(windows), len(self._radii), len(self.periods)))
        tally_returns(
            windows,
            embeddings,
            np.outer(scales * below_ties(1.0), self._radii),
            METRICS[options.metric],
            options.period == "cycle",
            int(self.periods[0]),
            self._template,
            float(options.exponent),
            counts,
            sums,
        )
        if self._beyond_delay:  # sooner, it is noise that has crossed the radius and come back
            too_soon = self.periods <= embeddings[:, 1, None, None]
            counts, sums = np.where(too_soon, 0.0, [counts, sums])
        totals = counts.sum(axis=2, keepdims=True)
        status[usable & ~totals.any(axis=(1, 2))] = NO_RETURN
        values = counts if options.output == "probability" else sums
        values /= np.maximum(counts if options.output == "unweighted" else totals, 1)
        values[~usable & (status != FLAT)] = np.nan
        return values[..., ::-1] if self._weights is None else values @ self._weights

    def _screened(self, windows: Series, status: NDArray[Any]) -> NDArray[np.int64]:
        """Each window's dimension and delay; zeros, and a status, for one that is not analysed."""
        low, high = windows.min(axis=1), windows.max(axis=1)
        finite = (low > -HUGE) & (high < HUGE)
        status[:] = OK
        status[low == high] = FLAT
        status[~finite] = np.where(np.isnan(windows[~finite]).all(axis=1), MISSING, GAP).tolist()
        embeddings, usable = np.zeros((len(windows), 2), np.int64), finite & (low < high)
        if not self._states._automatic():
            embeddings[usable] = self._states.dim, self._states.delay
            return embeddings
        for index in np.flatnonzero(usable):
            status[index] = NO_ESTIMATE
            with suppress(Undefined):
                states = self._states._fitted([windows[index]], longest=windows.shape[1] // 4)
                embeddings[index], status[index] = (states.dim, states.delay), OK
        return embeddings


def _band_weights(hertz: Series, bands: dict[str, list[float]]) -> Series:
    weights = np.array([(low <= hertz) & (hertz < high) for low, high in bands.values()], float)
    for name, row in zip(bands, weights, strict=True):
        if not row.any():
            raise InputError(
                f"the band {name!r} holds no frequency of a whole period in range; widen or drop it"
            )
    return weights.T


def _grid_weights(
    periods: NDArray[np.int64], sfreq: float, resolution: float, limits: list[float] | None
) -> tuple[Series, Series]:
    """An even grid, and each period's shares in its cells. A period stands for ±half a sample."""
    low, high = limits or (sfreq / periods[-1], sfreq / periods[0])
    first, last = np.round([float(low) / resolution, float(high) / resolution]).tolist()
    most = min(_MOST_CELLS, _MOST_WEIGHTS // len(periods))
    if not last - first < most:
        raise InputError(f"resolution = {resolution:g} gives over {most:,} frequencies; raise it")
    grid = np.round(np.arange(first, last + 1) * resolution, 9)
    edges = np.append(grid - resolution / 2, grid[-1] + resolution / 2)
    lower, upper = (sfreq / (periods[:, None] + half) for half in (0.5, -0.5))
    overlaps = np.diff(np.clip(edges, lower, upper), axis=1)
    return grid, overlaps / overlaps.sum(axis=1, keepdims=True)
