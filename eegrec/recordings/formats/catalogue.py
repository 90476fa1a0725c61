"""What a file's name and first bytes say of its format, and whether its content is there at all."""

from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from eegrec.errors import InputError, reading
from eegrec.privacy import quoted

UNREAD = {
    ".trc": "Micromed",
    ".e": "Nicolet",
    ".erd": "Natus",
    ".mefd": "MEF",
    ".mef": "MEF",
    ".ncs": "Neuralynx",
    ".nedf": "Neuroelectrics",
    ".easy": "Neuroelectrics",
    ".nxe": "eXimia",
    ".acq": "BIOPAC",
    ".smr": "Spike2",
    ".smrx": "Spike2",
    ".rhd": "Intan",
    ".rhs": "Intan",
    ".ezdata": "Cadwell",
    ".ebs": "EBS",
    ".ebm": "Embla",
    **{f".ns{k}": "Blackrock" for k in range(1, 7)},
}
"""Formats of EEG that eegrec knows by their suffix, and cannot read."""

_POINTERS = {
    b"/annex/objects/": "`datalad get` or `git annex get`",
    b"version https://git-lfs": "`git lfs pull`",
}


def first_bytes(path: Path, count: int) -> bytes:
    """Empty if the file is missing or forbidden: that is told when it is opened."""
    with suppress(OSError), reading(path):
        if path.is_file():  # to open a pipe is to wait for ever
            with path.open("rb") as file:
                return file.read(count)
    return b""


def is_nihon_kohden(path: Path) -> bool:
    return first_bytes(path, 4) in (b"EEG-", b"QI-4", b"DAE-")


def absence(path: Path) -> str | None:
    """Why a file that is listed has no content, with the remedy."""
    if path.is_symlink() and not path.exists():
        target = path.readlink()
        if "annex/objects" in target.as_posix():
            return f"is a link whose content was not fetched; run {_POINTERS[b'/annex/objects/']}"
        return (
            f"is a link to {quoted(target)}, which does not exist; restore that, or remove the link"
        )
    start = first_bytes(path, 32)
    if not start and path.exists() and not (path.is_file() or path.is_dir()):
        return "is a pipe or a device; put an ordinary file in its place"
    for mark, command in _POINTERS.items():
        if start.startswith(mark):
            return f"is a pointer whose content was not fetched; run {command}"
    return None


def check_present(path: Path, name: str = "the file") -> None:
    if why := absence(path):
        raise InputError(f"{name} {why}")


def require(package: str, kind: str) -> None:
    if not find_spec(package):
        raise InputError(f"it is {kind}, which needs {package}; run pip install 'eegrec[formats]'")
