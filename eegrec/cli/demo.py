"""The arguments of `eegrec demo`."""

from typing import Annotated

import typer

from eegrec.cli.exits import finish
from eegrec.cli.options import Out, Workers


def demo(
    recipe: Annotated[str, typer.Argument(help="eyes, or waveforms.")] = "eyes",
    out: Out = "eegrec-demo",
    workers: Workers = None,
) -> None:
    """Run a recipe on a simulated cohort, or on a simulated patient."""
    from eegrec.commands.demo import demo

    outcome = demo(recipe, out, workers)
    finish(outcome.report, bool(outcome.left_out))
