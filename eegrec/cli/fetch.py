"""The arguments of `eegrec fetch`."""

from pathlib import Path
from typing import Annotated

import typer


def fetch(
    dataset: Annotated[
        str, typer.Argument(help="eegbci: PhysioNet's eyes-open and eyes-closed runs.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the files go.")],
    subjects: Annotated[str, typer.Option(metavar="LIST", help="Such as 1-10,15.")] = "1-109",
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="A mirror of the data set.")
    ] = None,
) -> None:
    """Download public recordings."""
    from eegrec.commands.fetch import fetch

    fetch(dataset, folder, subjects, url)
    print(folder.absolute())
