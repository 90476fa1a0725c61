"""Decode text files, however they were saved."""

import codecs

from eegrec.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes) -> tuple[str, list[str]]:
    """The text, with plain newlines, and a note if its code page had to be assumed."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if not encoding and 0 in raw[:4]:
        encoding = "utf-16-be" if raw[:64:2].count(0) > raw[1:64:2].count(0) else "utf-16-le"
    notes = []
    try:
        text = raw.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError("it is not readable text; save it as UTF-8") from error
        text = raw.decode("cp1252", errors="replace")
        notes.append(
            "it is not UTF-8, so Windows-1252 was assumed; if names look wrong, save it as UTF-8"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), notes
