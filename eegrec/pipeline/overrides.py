"""The TOML of a recipe, and the dotted keys that change it, as `--set` gives them."""

import copy
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from eegrec.errors import InputError, about
from eegrec.messages import listing
from eegrec.recordings.finding.sources import Input
from eegrec.settings import DEEPEST, Settings, check_size, choose, known_keys

_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(f"(?:{_KEY_PART}){{{DEEPEST}}}")
_TOO_DEEP = f"it is nested over {DEEPEST} levels deep; flatten it"


class _OnlyInput(Settings):
    input: Input = Input()


def read_toml(text: str) -> dict[str, Any]:
    """The table in a TOML text. Raises `TOMLDecodeError`, or `InputError` past a limit."""
    if key := _LONG_KEY.search(text):  # tomllib's time and memory grow with its square
        line = text.count("\n", 0, key.start()) + 1
        raise InputError(f"the key in line {line}: {_TOO_DEEP}")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:
        raise InputError("a whole number has thousands of digits; give a smaller one") from None


def overridden(table: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in overrides.items():
        if key.count(".") >= DEEPEST:
            raise InputError(f"the key {key[:40]}...: {_TOO_DEEP}")
        check_size(value, key)
        _override(table, key, copy.deepcopy(value))
    return table


def input_from(overrides: Mapping[str, Any]) -> Input:
    """The `[input]` table that these dotted keys alone give."""
    table = known_keys(overridden({}, overrides), ["input"])
    return _OnlyInput.parse(table).input


def parse_override(text: str) -> tuple[str, Any]:
    """The key and value in `key=value`. A value that is not TOML is a string."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text}: write key=value, as in --set models.folds=5")
    try:
        with about(f"--set {key}"):
            return key.strip(), read_toml(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip() or None


def _override(table: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key; None removes it. A * stands for each table that has the rest."""
    head, _, rest = key.partition(".")
    spelt = {name.casefold(): name for name in table}
    if head == "*" and rest:
        inner = [t for t in table.values() if isinstance(t, dict) and _has(t, rest)]
        if not inner:
            raise InputError(f"*.{rest}: none of {listing(table)} has this key; check its spelling")
        for each in inner:
            _override(each, rest, copy.deepcopy(value))
    elif rest:
        child = table.setdefault(spelt.get(head.casefold(), head), {})
        if not isinstance(child, dict):
            raise InputError(f"{key}: {head} is a value and holds no keys; set {head} itself")
        _override(child, rest, value)
    elif value is not None:
        table[spelt.get(head.casefold(), head)] = list(value) if isinstance(value, tuple) else value
    else:
        del table[choose(head, table, "key to remove")]


def _has(table: Any, key: str) -> bool:
    head, _, rest = key.partition(".")
    inner = {k.casefold(): v for k, v in table.items()} if isinstance(table, dict) else {}
    return head.casefold() in inner and (not rest or _has(inner[head.casefold()], rest))
