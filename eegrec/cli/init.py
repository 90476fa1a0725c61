"""The arguments of `eegrec init`."""

from typing import Annotated

import typer

from eegrec.cli.options import (
    LabelColumn,
    Overrides,
    Pattern,
    Sfreq,
    Source,
    Unit,
    recipe_keys,
)


def init(
    source: Source,
    out: Annotated[
        str, typer.Option("-o", "--out", metavar="FILE", help="The recipe's file.")
    ] = "recipe.toml",
    overrides: Overrides = None,
    pattern: Pattern = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    label_column: LabelColumn = None,
) -> None:
    """Write, and print, a commented recipe that fits INPUT."""
    from eegrec.cluster.console import Console
    from eegrec.commands.init import write_recipe
    from eegrec.pipeline.overrides import input_from
    from eegrec.recordings.remote.paths import input_path
    from eegrec.store.places import local_path

    keys = recipe_keys(
        overrides, pattern=pattern, sfreq=sfreq, unit=unit, label_column=label_column
    )
    print(write_recipe(input_path(source), input_from(keys), local_path(out), Console()), end="")
