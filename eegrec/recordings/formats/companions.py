"""The formats whose readers look for other files beside a recording."""

import os
import re
from pathlib import Path

from eegrec.recordings.formats.catalogue import check_present, first_bytes
from eegrec.recordings.formats.sizes import check_file_size

HEADERS = (".vhdr", ".ahdr", ".lay")
WITH_NAMESAKES = (*HEADERS, ".set", ".cnt", ".cdt", ".dat", ".eeg")
FIF = re.compile(r"(.*?)(split-\d+.*)?\.fif(\.gz)?")


def named_by(header: Path) -> list[str]:
    entries = re.findall(rb"(?im)^(?:Data|Marker)?File *=(.*)", first_bytes(header, 4096))
    return [os.fsdecode(each).strip() for each in entries]


def namesakes(path: Path, *suffixes: str) -> dict[str, Path]:
    """Find the files that have a recording's stem and these `suffixes`, in any letter case."""
    wanted = {f"{path.stem}{suffix}".casefold(): suffix for suffix in suffixes}
    files = (each for each in path.parent.iterdir() if each.name.casefold() in wanted)
    found = {wanted[k.name.casefold()]: k for k in sorted(files, key=lambda k: k.stem == path.stem)}
    for file in found.values():
        check_present(file, f"its companion file {file.name}")
        check_file_size(file, f"its companion file {file.name}")
    return found


def stands_alone(path: Path) -> bool:
    """Whether its reader looks for no other file."""
    split = FIF.fullmatch(path.name.casefold())
    return not (split or path.suffix.lower() in WITH_NAMESAKES or path.is_dir())
