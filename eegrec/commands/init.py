"""`eegrec init`: a commented recipe that fits an input."""

import shlex
from pathlib import Path

from eegrec.cluster.console import Console
from eegrec.commands.proposal.input_facts import explore
from eegrec.commands.proposal.writing import recipe_text, to_check
from eegrec.errors import InputError
from eegrec.messages import grouped_notes
from eegrec.recordings.finding.design import Design
from eegrec.recordings.finding.sources import Input
from eegrec.store.places import write_whole


def write_recipe(path: Path, given: Input, target: Path, console: Console) -> str:
    if target.exists() and (target.is_dir() or target.stat().st_size):
        raise InputError(f"{target}: this exists and was left untouched; name another file with -o")
    text = propose_recipe(path, given, console)
    write_whole(target, text)
    console.say(f"Wrote {target}. Next: eegrec run {shlex.join(map(str, (target, path)))} -o out")
    return text


def propose_recipe(path: Path, given: Input, console: Console) -> str:
    explored = explore(path, given, console)
    console.say("\n".join(Design(explored.found).lines()))
    for note in (*grouped_notes(explored.cohort.left_out.items()), *to_check(explored)):
        console.warn(note)
    if explored.rate_missing:
        console.warn("the files give no sampling rate: fill in sfreq in the recipe")
    return recipe_text(path, explored, explored.target)
