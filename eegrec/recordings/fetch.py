"""Download public recordings."""

import re
from pathlib import Path

from eegrec.errors import InputError

EEGBCI_SUBJECTS = 109


def parse_subjects(text: str) -> list[int]:
    """The subject numbers in a text such as "1-10,15"."""
    numbers: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]+)\s*(?:-\s*([0-9]+)\s*)?", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= EEGBCI_SUBJECTS:
            raise InputError(
                f"--subjects {text!r}: give numbers up to {EEGBCI_SUBJECTS}, as in 1-10,15"
            )
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(numbers)


def fetch_eegbci(folder: Path, subject: int, url: str | None = None) -> list[Path]:
    """One subject's two baseline runs. MNE verifies their checksums and skips files it has."""
    import pooch
    from mne.datasets import eegbci

    if url and not re.fullmatch(r"https?://.+/files/eegmmidb/\d+\.\d+\.\d+/?", url):
        raise InputError(f"--url {url}: a mirror's address must end in /files/eegmmidb/1.0.0/")
    mirror = {"base_url": url.rstrip("/") + "/"} if url else {}
    folder.mkdir(parents=True, exist_ok=True)
    pooch.get_logger().setLevel("WARNING")
    try:
        return eegbci.load_data(
            [subject], [1, 2], path=folder, update_path=False, verbose="error", **mirror
        )
    except (OSError, ValueError) as error:
        raise OSError(
            f"S{subject:03d} could not be downloaded ({error}); check the connection and repeat "
            "the command, which keeps the files already fetched"
        ) from error
