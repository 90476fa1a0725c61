"""The arguments of `eegrec export`."""

from typing import Annotated

import typer


def export(
    store: Annotated[str, typer.Argument(help="A store of features or of recordings.")],
    file: Annotated[str, typer.Argument(help="A .csv or .parquet file to write.")],
) -> None:
    """Write a store as a tidy table, with one value a row."""
    from eegrec.commands.export import export
    from eegrec.store.places import local_path, location

    export(location(store), local_path(file))
    print(local_path(file))
