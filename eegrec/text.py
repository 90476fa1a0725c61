"""Decode text files, and read the numbers in them, however they were saved."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from typing import Any

from eegrec.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPTS = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1255", "cp1256"]
_STRAY = re.compile("[\udc80-\udcff]")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\u00ad]")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, composed and with plain newlines, and a note if its code page was a guess."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    if not encoding and 0 in raw[:4]:
        encoding = "utf-16-be" if raw[:64:2].count(0) > raw[1:64:2].count(0) else "utf-16-le"
    notes = []
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding and encoding != "utf-8-sig":
            raise InputError(f"it is not text in {encoding}; save it as UTF-8") from error
        text, guess = _guess(raw.removeprefix(codecs.BOM_UTF8))
        notes.append(
            f"it is not UTF-8, so {guess} was assumed; if names look wrong, save it as UTF-8"
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError("it holds binary data, not text; check its format and name")
    return unicodedata.normalize("NFC", text), notes


def _guess(raw: bytes) -> tuple[str, str]:
    mended = raw.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(mended))
    if len(re.findall(r"[^\x00-\x7f]", mended)) > 2 * strays:
        text = _STRAY.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), mended)
        return text, "UTF-8 with stray bytes"
    # Western text has single accents among plain letters; other scripts have whole words of them.
    words = re.findall(rb"(?<![^\s,;])[^\s,;]*[\x80-\xff]{3}[^\s,;]*", raw)[:500]
    if 4 * sum(map(len, words)) > min(strays, 2000):
        from charset_normalizer import from_bytes

        for match in from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS):
            return raw.decode(match.encoding, "replace"), match.encoding
    return raw.decode("cp1252", "replace"), "Windows-1252"


def tidy(cell: str) -> str:
    """A cell or a name without invisible characters, outer spaces or repeated inner ones."""
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).split())


def number(cell: str, decimal: str | None = None) -> float | None:
    """The number in a cell. The `decimal` mark, if not given, is its last point or comma."""
    if decimal != "," and _PLAIN.fullmatch(cell):
        return float(cell)
    text = unicodedata.normalize("NFKC", tidy(cell)).replace("−", "-").replace("–", "-").lstrip("'")
    if decimal is None:
        marks = re.findall(r"[.,]", text)
        decimal = marks[-1] if marks and marks.count(marks[-1]) == 1 else ".,"[marks[-1:] == ["."]]
    whole, mark, fraction = text.partition(decimal)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([ '’.,])\d{3}(?:\1\d{3})*", whole):
        whole = re.sub(r"[ '’.,]", "", whole)
    elif "." in whole:
        return None
    text = whole + "." * bool(mark) + fraction
    return float(text) if _PLAIN.fullmatch(text) else None


def decimal_mark(cells: Collection[str]) -> str | None:
    """The mark under which more cells are numbers; None if, as with 1,200, either would do."""
    points, commas = (sum(number(cell, mark) is not None for cell in cells) for mark in ".,")
    return None if points == commas else ".,"[commas > points]


def natural(text: str) -> tuple[list[Any], str]:
    """A sort key under which run2 comes before run10."""
    parts = re.split(r"([0-9]{1,600})", text.casefold())  # `int` refuses far longer ones
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text
