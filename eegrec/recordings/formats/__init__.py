"""File formats. `open_recording` is the one way in."""

from pathlib import Path

from eegrec.errors import InputError
from eegrec.recordings.formats.edf import open_edf
from eegrec.recordings.recording import Recording, without_gaps

_OPENERS = {".edf": open_edf}
SUFFIXES = tuple(_OPENERS)


def open_recording(path: Path) -> Recording:
    """Open a file, with its gaps cut out. An `InputError` gives the cause, but not the path."""
    try:
        if not path.stat().st_size:
            raise InputError("the file is empty; copy or export it again")
        if path.suffix.lower() not in _OPENERS:
            raise InputError("this is not an EDF file (.edf); export the recording as EDF")
        return without_gaps(_OPENERS[path.suffix.lower()](path))
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{error.strerror or error}; check the path and its permissions"
        ) from error
    except Exception as error:  # readers fail in their own ways on a damaged file
        raise InputError(f"the file cannot be read ({error}); export it again") from error
