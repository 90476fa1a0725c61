"""The formats whose readers look for other files beside a recording."""

import os
import re
from pathlib import Path

from eegrec.recordings.formats.catalogue import first_bytes

HEADERS = (".vhdr", ".ahdr", ".lay")
WITH_NAMESAKES = (*HEADERS, ".set", ".cnt", ".cdt", ".dat", ".eeg")
FIF = re.compile(r"(.*?)(split-\d+.*)?\.fif(\.gz)?")


def named_by(header: Path) -> list[str]:
    entries = re.findall(rb"(?im)^(?:Data|Marker)?File *=(.*)", first_bytes(header, 4096))
    return [os.fsdecode(each).strip() for each in entries]


def stands_alone(path: Path) -> bool:
    """Whether its reader looks for no other file."""
    split = FIF.fullmatch(path.name.casefold())
    return not (split or path.suffix.lower() in WITH_NAMESAKES or path.is_dir())
