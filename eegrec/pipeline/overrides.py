"""Dotted keys that change a recipe, as `--set` gives them."""

import copy
import tomllib
from collections.abc import Mapping
from typing import Any

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.finding.sources import Input
from eegrec.settings import Settings, choose, known_keys


class _OnlyInput(Settings):
    input: Input = Input()


def overridden(table: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in overrides.items():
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
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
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
