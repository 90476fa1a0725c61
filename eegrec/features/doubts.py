"""Statuses that make only some of a series' values NaN, and what the user can do about them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

ZERO_RADIUS, ROUGH, COARSE = "zero radius", "rough surrogates", "coarse or clipped"
ADVICE = {
    ZERO_RADIUS: "the matrix is empty and its measures are NaN: the threshold gives the radius 0, "
    "because so many states are equal or there are so few; raise the rate or the dimension",
    ROUGH: "p is NaN, because these surrogates are rougher than the signal; use the default ones, "
    'or twins with combine = "joint" and measures = "RR"',
    COARSE: "p is NaN, because the signal is clipped or too coarsely quantised for surrogates; "
    "filter or resample it, or leave it out",
}
_raised: ContextVar[list[str]] = ContextVar("doubts")


def doubt(status: str) -> None:
    """About the series that is being measured, from however deep within that."""
    _raised.get([]).append(status)


@contextmanager
def collected() -> Iterator[list[str]]:
    raised: list[str] = []
    token = _raised.set(raised)
    try:
        yield raised
    finally:
        _raised.reset(token)


def advice_on(statuses: Iterable[str]) -> list[str]:
    return [ADVICE[status] for status in sorted(ADVICE.keys() & statuses)]
