"""The error that users can put right themselves."""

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
