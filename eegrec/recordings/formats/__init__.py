"""File formats. `open_recording` is the one way in."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from eegrec.errors import InputError
from eegrec.messages import IMPLAUSIBLE, listing
from eegrec.recordings.channels import Request
from eegrec.recordings.formats import arrays, edf, text, vendors
from eegrec.recordings.gaps import without_gaps
from eegrec.recordings.reading import option
from eegrec.recordings.recording import Recording

_OPENERS = {
    ".edf": edf.open_edf,
    ".bdf": edf.open_edf,
    ".vhdr": vendors.open_brainvision,
    ".ahdr": vendors.open_brainvision,
    ".set": vendors.open_eeglab,
    ".fif": vendors.open_fif,
    ".fif.gz": vendors.open_fif,
    ".gdf": vendors.open_gdf,
    ".raw": vendors.open_egi,
    ".mff": vendors.open_mff,
    ".mat": arrays.open_mat,
    ".npy": arrays.open_npy,
    ".csv": text.open_text,
    ".tsv": text.open_text,
    ".txt": text.open_text,
}
SUFFIXES = tuple(_OPENERS)

_LOWER_CASE_ONLY = (".vhdr", ".ahdr", ".set")
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_PLAUSIBLE = (1e-7, 5e-3)  # volts: the range of a typical EEG channel's spread
_GLANCE = 4096  # samples from which the amplitude is judged


def suffix_of(name: str) -> str | None:
    return next((suffix for suffix in SUFFIXES if name.lower().endswith(suffix)), None)


def is_folder(path: Path) -> bool:
    """False for an MFF recording, although it is a directory."""
    return path.is_dir() and path.suffix.lower() != ".mff"


def open_recording(path: Path, request: Request, judged: bool = True) -> Recording:
    """Open a file, with its gaps cut out. An `InputError` gives the cause, but not the path."""
    with _explained():
        if is_folder(path):
            raise InputError("this is a folder; give one recording's file")
        if not path.is_dir() and not path.stat().st_size:
            raise InputError("the file is empty; copy or export it again")
        if path.suffix.lower() in _HEADER_OF:
            raise InputError(
                f"this is a companion file; give the {_HEADER_OF[path.suffix.lower()]} file"
            )
        if not (suffix := suffix_of(path.name)):
            raise InputError(f"its format is unknown; export it as one of {listing(SUFFIXES, 20)}")
        if suffix in _LOWER_CASE_ONLY and not path.name.endswith(suffix):
            raise InputError(f"MNE reads it only under a name that ends in {suffix}; rename it")
        recording = _OPENERS[suffix](path, request)
        last = recording.contents.stretches[-1]
        recording.load(
            last.first + last.length - 1, last.first + last.length
        )  # is all of it there?
        recording = without_gaps(recording, annotated=_OPENERS[suffix] is not text.open_text)
        recording.contents.notes += _doubts(recording) if judged else []
    return recording._replace(load=_explained()(recording.load))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each reader fails in its own ways on a damaged file
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"{error.strerror.lower()}; check the path and its permissions"
            ) from error
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"it is damaged or truncated ({cause}); copy or export it again"
        ) from error


def _doubts(recording: Recording) -> list[str]:
    contents, notes = recording.contents, []
    first, length, _ = max(contents.stretches, key=lambda stretch: stretch.length)
    start = first + max(0, length - _GLANCE) // 2
    glance = recording.load(start, start + min(length, _GLANCE))
    glance = glance[np.isfinite(glance).all(axis=1)]
    spreads = np.ptp(np.percentile(glance, [16, 84], axis=1), axis=0) / 2 if len(glance) else glance
    if (
        spreads.any()
        and not _PLAUSIBLE[0] <= (spread := np.median(spreads[spreads > 0])) <= _PLAUSIBLE[1]
    ):
        notes.append(
            f"its typical amplitude, about {float(f'{spread * 1e6:.0e}'):g} µV, {IMPLAUSIBLE} "
            f"EEG; check the unit, or {option('unit')} if the file gives none"
        )
    return notes
