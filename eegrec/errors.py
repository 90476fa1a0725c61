"""The errors that users can put right themselves."""

import errno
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
    """The service or the disk that holds the input failed.

    It is no `OSError` at first, lest a reader take it for the fault of a file and leave that out.
    """


_OF_THE_FILE = {
    *(errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.ELOOP, errno.ENAMETOOLONG),
    *(errno.EACCES, errno.EPERM, errno.EINVAL, errno.EOVERFLOW, errno.ENXIO),
}


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Around a read of the input: an error that is not the file's fault becomes `Unreachable`.

    A stale handle or a timeout proves nothing about a file, so none may be left out for it.
    """
    try:
        yield
    except OSError as error:
        is_passing = isinstance(error, TimeoutError | ConnectionError)
        if is_passing or error.errno not in (None, *_OF_THE_FILE):
            raise Unreachable(
                f"{path}: it could not be read ({error.strerror or error}); check the disk. The "
                "same command then resumes"
            ) from error
        raise


@contextmanager
def reaching() -> Iterator[None]:
    """Around a command: what was `Unreachable` ends it as a `ConnectionError`."""
    try:
        yield
    except Unreachable as error:
        raise ConnectionError(str(error)) from error
