"""The errors that users can put right themselves."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file, recipe or argument cannot be used. The message gives the cause and the remedy."""


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Begin the message of an `InputError` with the file or key that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


class Unreachable(Exception):
    """The service that holds the input failed.

    It is no `OSError` at first, lest a reader take it for the fault of a file and leave that out.
    """


@contextmanager
def reaching() -> Iterator[None]:
    """Around a command: what was `Unreachable` ends it as a `ConnectionError`."""
    try:
        yield
    except Unreachable as error:
        raise ConnectionError(str(error)) from error
