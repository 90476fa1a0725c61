"""The arguments of `eegrec convert`."""

from typing import Annotated

import typer

from eegrec.cli.exits import finish
from eegrec.cli.options import (
    LabelColumn,
    MemoryLimit,
    Overrides,
    Pattern,
    Prune,
    Scheduler,
    Sfreq,
    Source,
    TrustTimes,
    Unit,
    Workers,
    recipe_keys,
)


def convert(
    source: Source,
    out: Annotated[
        str, typer.Option("-o", "--out", metavar="STORE", help="The Zarr store to write.")
    ],
    overrides: Overrides = None,
    pattern: Pattern = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    label_column: LabelColumn = None,
    prune: Prune = False,
    trust_times: TrustTimes = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    memory_limit: MemoryLimit = None,
) -> None:
    """Write recordings to a Zarr store, uncleaned."""
    from eegrec.cluster.starting import Cluster
    from eegrec.commands.convert import convert

    keys = recipe_keys(
        overrides, pattern=pattern, sfreq=sfreq, unit=unit, label_column=label_column
    )
    cluster = Cluster(workers, scheduler, memory_limit)
    store, left_out = convert(source, out, keys, cluster, prune, trust_times)
    finish(store, bool(left_out))
