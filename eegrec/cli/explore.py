"""The arguments of `eegrec explore`."""

from contextlib import suppress
from typing import Annotated

import typer

from eegrec.cli.options import Overrides, Sfreq, Unit, recipe_keys


def explore(
    path: Annotated[str, typer.Argument(help="A recording, or a run's output folder.")],
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="By default, any free one.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    overrides: Overrides = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
) -> None:
    """Look at signals, recurrence plots and a cohort in the browser."""
    from eegrec.explorer.page import page_of
    from eegrec.explorer.server import serve
    from eegrec.pipeline.overrides import input_from
    from eegrec.store.places import location

    page = page_of(location(path), input_from(recipe_keys(overrides, sfreq=sfreq, unit=unit)))
    with suppress(KeyboardInterrupt):  # which is how it ends
        serve(page, port, browser=not no_browser)
