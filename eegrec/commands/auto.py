"""The recipe `auto`: what `init` would write, where the files leave no doubt."""

import hashlib
import shlex
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegrec.cluster.console import Console
from eegrec.commands.proposal import toml
from eegrec.commands.proposal.input_facts import Explored, explore
from eegrec.commands.proposal.writing import recipe_text
from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.pipeline.overrides import input_from, overridden
from eegrec.pipeline.recipe import AUTO
from eegrec.recordings.finding.design import Design
from eegrec.recordings.finding.guess import ONE_PERSON
from eegrec.recordings.finding.pattern import EACH_FILE
from eegrec.store.folder import Folder

_MARK = "# From `eegrec run auto`, which replaces this file only while it is unchanged: "


def is_auto(recipe: object) -> bool:
    """A file of that name comes first."""
    return str(recipe).strip().casefold() == AUTO and not Path(str(recipe)).is_file()


def automatic_recipe(
    path: Path, folder: Folder, overrides: Mapping[str, Any], console: Console
) -> tuple[str, list[str]]:
    """Its text, which holds the overrides, and notes on it."""
    _check_replaceable(folder, path)
    of_input = {k: v for k, v in overrides.items() if k.casefold().partition(".")[0] == "input"}
    others = {key: value for key, value in overrides.items() if key not in of_input}
    explored = explore(path, input_from(of_input), console)
    _refuse_doubts(path, explored)
    console.say("\n".join(Design(explored.found).lines()))
    chosen = {key.casefold(): value for key, value in others.items()}.get("models.target")
    text = recipe_text(path, explored, str(chosen or explored.target)).partition("\n")[2]
    if others:
        text = toml.document(overridden(tomllib.loads(text), others))
    notes = explored.doubts
    if not chosen and (groupings := explored.groupings()) and explored.target not in groupings:
        key = shlex.quote(f"models.target={groupings[0]}")
        notes = [*notes, f"the conditions are compared; to compare the groups, add --set {key}"]
    return f"{_first_line(text)}\n{text}", notes


def _refuse_doubts(path: Path, explored: Explored) -> None:
    """Two plain readings of the names need no answer, and get a warning instead."""
    if explored.rate_missing:
        names = (s.name for s in explored.found.sources if not explored.looks[s.file].rate_known)
        raise InputError(f"{listing(names, 3)}: no sampling rate is given; add it, as --sfreq HZ")
    if doubts := [each for each in explored.doubts if each not in (EACH_FILE, ONE_PERSON)]:
        pattern = shlex.quote(explored.options.pattern or "*")
        lines = [
            f"{path}: the names leave a doubt, so nothing was run.",
            *Design(explored.found).lines(),
            *(f"But {doubt}." for doubt in doubts),
            f"If that reading is right, add --pattern {pattern}. If not, give another pattern, or "
            "let `eegrec init` write a recipe to correct",
        ]
        raise InputError("\n".join(lines))


def _check_replaceable(folder: Folder, path: Path) -> None:
    if not folder.recipe.exists():
        return
    content = folder.recipe.read_bytes() if folder.recipe.is_file() else b""
    first, _, rest = content.decode(errors="replace").partition("\n")
    if first != _first_line(rest):
        command = shlex.join(map(str, (folder.recipe, path, "-o", folder.path)))
        raise InputError(
            f"{folder.recipe}: this is your own or was edited, and was left untouched; move it "
            f"away, or use it: eegrec run {command}"
        )


def _first_line(text: str) -> str:
    return _MARK + hashlib.sha256(text.encode()).hexdigest()[:8]
