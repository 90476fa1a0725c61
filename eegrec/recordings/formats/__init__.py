"""File formats. `open_recording` is the one way in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from eegrec.errors import InputError, Unreachable, reading
from eegrec.messages import listing
from eegrec.privacy import quoted
from eegrec.recordings.channels import Request
from eegrec.recordings.formats import (
    arrays,
    brainvision,
    cnt,
    curry,
    edf,
    mat,
    nihon_kohden,
    nwb,
    persyst,
    vendors,
    xdf,
)
from eegrec.recordings.formats.catalogue import UNREAD, check_present, first_bytes
from eegrec.recordings.formats.edf_header import is_edf
from eegrec.recordings.formats.sizes import check_gzip
from eegrec.recordings.gaps import without_gaps
from eegrec.recordings.recording import Recording
from eegrec.recordings.sensors import doubts, without_sensors
from eegrec.recordings.units import check_amplitude, in_plausible_unit


def _open_text(path: Path, request: Request) -> Recording:
    from eegrec.recordings.formats.text import open_text  # and with it pandas, which loads slowly

    return open_text(path, request)


_OPENERS = {
    ".edf": edf.open_edf,
    ".bdf": edf.open_edf,
    ".rec": edf.open_renamed,
    ".edf.gz": edf.open_renamed,
    ".bdf.gz": edf.open_renamed,
    ".vhdr": brainvision.open_brainvision,
    ".ahdr": brainvision.open_brainvision,
    ".set": vendors.open_eeglab,
    ".fif": vendors.open_fif,
    ".fif.gz": vendors.open_fif,
    ".gdf": vendors.open_gdf,
    ".raw": vendors.open_egi,
    ".mff": vendors.open_mff,
    ".cnt": cnt.open_cnt,
    ".cdt": curry.open_curry,
    ".dat": curry.open_curry,
    ".eeg": nihon_kohden.open_nihon_kohden,
    ".lay": persyst.open_persyst,
    ".xdf": xdf.open_xdf,
    ".xdfz": xdf.open_xdf,
    ".xdf.gz": xdf.open_xdf,
    ".nwb": nwb.open_nwb,
    ".mat": mat.open_mat,
    ".npy": arrays.open_npy,
    ".csv": _open_text,
    ".tsv": _open_text,
    ".txt": _open_text,
}
SUFFIXES = (*_OPENERS, *UNREAD)

_HEADER_OF = {".vmrk": ".vhdr", ".fdt": ".set", ".dap": ".dat", ".dpa": ".cdt"}


def suffix_of(name: str) -> str | None:
    return next((suffix for suffix in SUFFIXES if name.lower().endswith(suffix)), None)


def is_folder(path: Path) -> bool:
    """False for an MFF or MEF recording, although it is a directory."""
    return path.is_dir() and path.suffix.lower() not in (".mff", ".mefd")


def open_recording(path: Path, request: Request) -> Recording:
    """Open a file, with its gaps cut out. An `InputError` gives the cause, but not the path."""
    return finished(open_whole(path, request), request, annotated=_opener(path) is not _open_text)


def open_whole(path: Path, request: Request) -> Recording:
    """As its reader gives it."""
    with _explained(path):
        check_present(path)
        if is_folder(path):
            raise InputError("this is a folder; give one recording's file")
        if not path.is_dir() and not path.stat().st_size:
            raise InputError("the file is empty; copy or export it again")
        if path.suffix.lower() in (".gz", ".xdfz"):
            check_gzip(path)
        recording = _opener(path)(path, request)
        first, length, _ = recording.contents.stretches[-1]
        recording.load(first + length - 1, first + length)  # is all of it there?
    return recording._replace(load=_explained(path)(recording.load))


def finished(recording: Recording, request: Request, annotated: bool = True) -> Recording:
    # The unit is settled before any gap is cut, so that it is the same however a file is opened.
    recording = without_gaps(in_plausible_unit(recording, request.options.unit), annotated)
    if request.thorough:
        recording = without_sensors(recording)
        check_amplitude(recording)
        recording.contents.notes += doubts(recording)
    return recording


def _opener(path: Path) -> Callable[[Path, Request], Recording]:
    suffix = suffix_of(path.name) or path.suffix.lower()
    if suffix in _HEADER_OF:
        raise InputError(f"this is a companion file; give the {_HEADER_OF[suffix]} file")
    if suffix in UNREAD:
        raise InputError(f"eegrec does not read the {UNREAD[suffix]} format; export it as EDF")
    if suffix == ".set" and path.suffix != suffix:
        raise InputError(f"MNE reads it only under a name that ends in {suffix}; rename it")
    if suffix in _OPENERS:
        return _OPENERS[suffix]
    if has_edf_inside(path):
        return edf.open_renamed
    raise InputError(f"its format is unknown; export it as one of {listing(_OPENERS, 40)}")


def has_edf_inside(path: Path) -> bool:
    start = first_bytes(path, 256)
    return is_edf(start) and start[252:].strip().isdigit() and start[168:170].isdigit()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with reading(path):
            yield
    except (InputError, MemoryError, Unreachable):
        raise
    except Exception as error:  # each reader fails in its own ways on a damaged file
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"{error.strerror.lower()}; check the path and its permissions"
            ) from error
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"it is damaged or truncated ({quoted(cause)}); copy or export it again"
        ) from error
