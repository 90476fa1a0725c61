"""The arguments of `eegrec inspect`."""

from typing import Annotated

import typer

from eegrec.cli.exits import finish
from eegrec.cli.options import LabelColumn, Overrides, Pattern, Sfreq, Unit, recipe_keys


def inspect(
    path: Annotated[str, typer.Argument(help="An input, a store or a run's output folder.")],
    overrides: Overrides = None,
    pattern: Pattern = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    label_column: LabelColumn = None,
    quality: Annotated[
        bool, typer.Option("--quality", help="Also judge the signals, and name faulty channels.")
    ] = False,
) -> None:
    """Show what a file, folder or store holds, and what is wrong with it."""
    from eegrec.cluster.console import Console
    from eegrec.commands.inspect import inspect
    from eegrec.pipeline.overrides import input_from

    keys = recipe_keys(
        overrides, pattern=pattern, sfreq=sfreq, unit=unit, label_column=label_column
    )
    lines, faulty = inspect(path, input_from(keys), Console(), quality)
    finish("\n".join(lines), faulty)
