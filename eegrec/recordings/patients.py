"""What headers say of who was recorded, and where the subjects of a cohort disagree with that."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

# What anonymisers and devices write for everyone. Sleep-EDF has Female_33yr.
_NOBODY = re.compile(
    r"anon\w*|un(known|named)|no.?name|none|n/?a|test|demo|default|de.?identified|patient|subject|"
    r"(fe)?male|[xmf]+|0+|\d+yr|\d\d-\w{3}-\d{4}|(first|last|sur)?name|id"
)


class Header(NamedTuple):
    file: str
    subject: str
    patient: str


def identity(text: object) -> str:
    """A patient field without the words that tell no one apart; empty if it has no others."""
    words = re.split(r"[\s_,;:]+", str(text or "").casefold())
    return " ".join(word for word in words if word and not _NOBODY.fullmatch(word))


def disagreements(headers: Iterable[Header]) -> tuple[list[list[str]], list[list[str]]]:
    """The subjects who share one patient; and the files of a subject that name several patients.

    A field that all files share tells nothing.
    """
    subjects: dict[str, dict[str, None]] = defaultdict(dict)
    patients: dict[str, dict[str, str]] = defaultdict(dict)
    for file, subject, patient in (header for header in headers if header.patient):
        subjects[patient][subject] = None
        patients[subject].setdefault(patient, file)
    if len(subjects) < 2:
        return [], []
    split = [list(names) for names in subjects.values() if len(names) > 1]
    return split, [list(files.values()) for files in patients.values() if len(files) > 1]
