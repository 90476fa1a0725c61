"""Patterns of file names: their fields, and what they read in a name."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from eegrec.errors import InputError
from eegrec.recordings.finding.records import column_name

FIELDS = ("subject", "condition", "run", "channel")
_MOST_FIELDS = 256
_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*)")


class Slot(NamedTuple):
    name: str  # one of `FIELDS`, or else a trait's
    width: int | None


def tokens(pattern: str) -> list[str | Slot]:
    """Plain text, wildcards and slots, in turn."""
    parts = _TOKEN.split(unicodedata.normalize("NFC", pattern).replace("\\", "/"))
    found = [_slot(part) if re.fullmatch(r"\{[^{}]*\}", part) else part for part in parts]
    if len(parts) // 2 > _MOST_FIELDS:
        raise InputError(f"the pattern has over {_MOST_FIELDS} fields and wildcards; shorten it")
    names = {each.name for each in found if isinstance(each, Slot)}
    for name in sorted(names - set(FIELDS)):
        meant = difflib.get_close_matches(name, set(FIELDS) - names, n=1, cutoff=0.7)
        if meant := meant or [
            field for field in FIELDS if len(name) > 1 and field.startswith(name)
        ]:
            raise InputError(f"unknown field {name!r}; did you mean {meant[0]!r}?")
    return found


def _slot(token: str) -> Slot:
    name, colon, width = token[1:-1].partition(":")
    if not column_name(name) or (colon and not re.fullmatch(r"\s*[1-9][0-9]{0,2}\s*", width)):
        raise InputError(f"{token} is no field; write {{subject}}, or {{subject:2}} with a width")
    return Slot(column_name(name), int(width) if colon else None)


class Pattern:
    """Matches the end of a path, in any letter case. A condition must be one of any `codes`."""

    def __init__(self, text: str | None, codes: Sequence[str] = ()) -> None:
        self.text, self._tokens = text or "*", tokens(text or "*")
        self._names = list(dict.fromkeys(t.name for t in self._tokens if isinstance(t, Slot)))
        self._greedy, self._lazy = (self._compile(codes, lazy) for lazy in ("", "?"))

    def _compile(self, codes: Sequence[str], lazy: str) -> re.Pattern[str]:
        parts, seen = [], set()
        tokens = [token for token in self._tokens if token]
        for before, token in pairwise(["", *tokens]):
            if token == before and token in ("*", "**/"):  # it would only multiply the backtracking
                continue
            if not isinstance(token, Slot):
                parts.append(
                    {"*": f"[^/]*{lazy}", "**/": "(?:[^/]+/)*"}.get(token, re.escape(token))
                )
                continue
            group = f"g{self._names.index(token.name)}"
            text = f"[^/]{{{token.width}}}" if token.width else f"[^/]+{lazy}"
            if token.name == "condition" and codes:
                fitting = [code for code in codes if token.width in (None, len(code))]
                text = "|".join(map(re.escape, fitting)) or "(?!)"
            parts.append(f"(?P={group})" if group in seen else f"(?P<{group}>{text})")
            seen.add(group)
        return re.compile(f"(?:^|/){''.join(parts)}$", re.IGNORECASE)

    def _matches(self, name: str, suffix: str) -> tuple[re.Match[str] | None, ...]:
        if self.text.endswith(".*") and suffix.count(".") > 1:  # .edf.gz is one suffix
            name = name[: -len(suffix)] + suffix[: suffix.rindex(".")]
        return self._greedy.search(name), self._lazy.search(name)

    def read(self, name: str, suffix: str = "") -> dict[str, str] | None:
        """The fields, or None if the name does not fit. Two ways to read it are an error."""
        readings = [
            {field: match[f"g{k}"] for k, field in enumerate(self._names)}
            for match in self._matches(name, suffix)
            if match
        ]
        if readings and readings[0] != readings[-1]:
            raise InputError(
                f"the pattern {self.text!r} reads this name both as {readings[0]} and as "
                f"{readings[-1]}; list the conditions in input.conditions, spell more of the name "
                "in input.pattern, or give a field its width, as in {subject:2}"
            )
        return readings[0] if readings else None

    def without_channel(self, name: str, suffix: str = "") -> str:
        """With * in the channel's place: the name of the recording that this file is a part of."""
        match = self._matches(name, suffix)[0]
        assert match
        start, stop = match.span(f"g{self._names.index('channel')}")
        later = self._tokens.count(Slot("channel", None)) - 1
        rest = re.sub(re.escape(name[start:stop]), "*", name[stop:], count=later, flags=re.I)
        return f"{name[:start]}*{rest if later > 0 else name[stop:]}"
