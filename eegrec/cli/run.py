"""The arguments of `eegrec run`."""

import gc
from typing import Annotated

import typer

from eegrec.cli.exits import finish
from eegrec.cli.options import (
    LabelColumn,
    MemoryLimit,
    Out,
    Overrides,
    Pattern,
    Plugins,
    Prune,
    Scheduler,
    Sfreq,
    Source,
    TrustTimes,
    Unit,
    Workers,
    recipe_keys,
)


def run(
    recipe: Annotated[str, typer.Argument(help="auto, a TOML file, or a shipped recipe.")],
    source: Source,
    out: Out,
    until: Annotated[
        str, typer.Option(metavar="STAGE", help="Stop after recordings, features or models.")
    ] = "report",
    overrides: Overrides = None,
    plugins: Plugins = None,
    pattern: Pattern = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    label_column: LabelColumn = None,
    prune: Prune = False,
    trust_times: TrustTimes = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    memory_limit: MemoryLimit = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Only estimate the tasks, the disk space and the time."),
    ] = False,
) -> None:
    """Convert recordings, compute features, classify them and write a report."""
    from eegrec.memory import without_collecting

    with without_collecting():
        from eegrec.cluster.starting import Cluster
        from eegrec.commands.dry_run import dry_run as estimate
        from eegrec.commands.run import run
        from eegrec.store.places import location

        gc.freeze()  # the libraries stay, so no collection need visit them

    keys = recipe_keys(
        overrides, pattern=pattern, sfreq=sfreq, unit=unit, label_column=label_column
    )
    cluster = Cluster(workers, scheduler, memory_limit)
    if dry_run:
        lines, left_out = estimate(recipe, source, out, until, keys, cluster, plugins or ())
        return finish("\n".join(lines), bool(left_out))
    outcome = run(
        recipe,
        source,
        out,
        until=until,
        overrides=keys,
        plugins=plugins or (),
        prune=prune,
        trust_times=trust_times,
        **cluster._asdict(),
    )
    return finish(outcome.report or location(out), bool(outcome.left_out))
