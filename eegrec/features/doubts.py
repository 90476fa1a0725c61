"""Statuses for values that are defined, but that the user should not trust as they are."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

ZERO_RADIUS, TIED_RADIUS, ROUGH = "zero radius", "tied radius", "rough surrogates"
ADVICE = {
    ZERO_RADIUS: "the rate gives the radius 0, and so an empty matrix, because so many states are "
    "equal or there are so few; raise the rate or the dimension",
    TIED_RADIUS: "many distances of this quantised signal equal the radius, so rounding decides "
    "their cells; filter the signal, or take a radius halfway between two of its steps, such as "
    "10.5 µV for steps of 1 µV",
    ROUGH: "the iaaft surrogates are rougher than the signal, so p is too small; use surrogates = "
    '"phase", or longer segments',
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
