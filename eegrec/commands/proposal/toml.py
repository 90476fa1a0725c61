"""Values and tables as TOML, which the standard library can read but not write."""

import json
import re
from collections.abc import Mapping
from typing import Any


def comment(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def value(given: Any) -> str:
    if isinstance(given, Mapping):
        return f"{{ {', '.join(_pairs(given))} }}"
    if isinstance(given, list | tuple):
        return f"[{', '.join(map(value, given))}]"
    if isinstance(given, float):
        return repr(float(given)).removesuffix(".0")
    return json.dumps(given, ensure_ascii=False, default=str).replace("\x7f", r"\u007f")


def document(table: Mapping[str, Any], heading: str = "") -> str:
    """With a heading for each table at the top, and for each feature set."""
    inner = {
        name: each
        for name, each in table.items()
        if isinstance(each, Mapping) and heading in ("", "features")
    }
    lines = _pairs({name: each for name, each in table.items() if name not in inner})
    own = [f"\n[{heading}]"] * bool(heading and (lines or not inner)) + lines
    below = (document(each, f"{heading}.{_key(name)}".lstrip(".")) for name, each in inner.items())
    return "".join([*(f"{line}\n" for line in own), *below])


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(name)} = {value(each)}" for name, each in table.items() if each is not None]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else value(name)
