"""The arguments and options that commands share."""

from typing import Annotated, Any

import typer

Out = Annotated[str, typer.Option("-o", "--out", metavar="OUT", help="The output folder.")]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1,
        metavar="N",
        help="Local worker processes; by default one a core, as far as the memory goes.",
    ),
]
MemoryLimit = Annotated[
    str | None, typer.Option(metavar="SIZE", help="For each local worker, such as 2GB.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this running Dask scheduler.")
]
Source = Annotated[
    str,
    typer.Argument(metavar="INPUT", help="A folder, BIDS root, manifest or file; or its URL."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a recipe key; may be repeated."),
]
Plugins = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Features of your own; may be repeated."),
]
Prune = Annotated[
    bool, typer.Option("--prune", help="Erase the work of recordings that have left the input.")
]
TrustTimes = Annotated[
    bool,
    typer.Option("--trust-times", help="Do not read files whose sizes and times are unchanged."),
]
Pattern = Annotated[
    str | None, typer.Option(metavar="TEXT", help="File names, as in '{subject}_{condition}.edf'.")
]
Sfreq = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate of files that give none.")
]
Unit = Annotated[
    str | None,
    typer.Option("--unit", metavar="UNIT", help="The unit of files that give none, such as uV."),
]
LabelColumn = Annotated[
    str | None, typer.Option(metavar="NAME", help="The column of a table that holds the condition.")
]


def recipe_keys(overrides: list[str] | None, **input_keys: Any) -> dict[str, Any]:
    """The dotted recipe keys that `--set` and the shortcuts for `[input]` give."""
    from eegrec.pipeline.overrides import parse_override

    shortcuts = {f"input.{key}": value for key, value in input_keys.items() if value is not None}
    return shortcuts | dict(map(parse_override, overrides or []))
