"""The arguments of `eegrec predict`."""

from typing import Annotated

import typer

from eegrec.cli.exits import finish
from eegrec.cli.options import (
    MemoryLimit,
    Overrides,
    Pattern,
    Plugins,
    Scheduler,
    Sfreq,
    Source,
    Unit,
    Workers,
    recipe_keys,
)


def predict(
    out: Annotated[str, typer.Argument(help="The output folder of an earlier run.")],
    source: Source,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as stft-svm; by default the first.")
    ] = None,
    impute: Annotated[
        bool, typer.Option("--impute", help="Also take recordings that lack a channel.")
    ] = False,
    by_segment: Annotated[
        bool, typer.Option("--by-segment", help="A row for each segment, with its onset.")
    ] = False,
    score: Annotated[
        bool, typer.Option("--score", help="Compare with the known classes or numbers.")
    ] = False,
    overrides: Overrides = None,
    plugins: Plugins = None,
    pattern: Pattern = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    memory_limit: MemoryLimit = None,
) -> None:
    """Apply a run's model to new recordings, and print its predictions as CSV."""
    from eegrec.commands.predict import predict
    from eegrec.store.tables import as_csv

    keys = recipe_keys(overrides, pattern=pattern, sfreq=sfreq, unit=unit)
    frame = predict(
        out,
        source,
        model=model,
        impute=impute,
        by_segment=by_segment,
        score=score,
        overrides=keys,
        plugins=plugins or (),
        workers=workers,
        scheduler=scheduler,
        memory_limit=memory_limit,
    )
    finish(as_csv(frame).removesuffix("\n"), bool(frame.attrs["left_out"]))
