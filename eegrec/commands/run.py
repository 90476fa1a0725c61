"""`eegrec run`: choose the recipe, and hand it to the pipeline."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegrec._version import __version__
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster
from eegrec.commands.auto import automatic_recipe, is_auto
from eegrec.errors import reaching
from eegrec.features.own.plugins import Plugin
from eegrec.pipeline.recipe import AUTO, load_recipe, parse_recipe
from eegrec.pipeline.run import Chosen, Outcome, run_recipe, stages_until
from eegrec.recordings.remote.paths import input_path
from eegrec.store.folder import Folder

if TYPE_CHECKING:
    from distributed import Client


@reaching()
def run(
    recipe: str | os.PathLike[str],
    input: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    until: str = "report",
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[Plugin] = (),
    prune: bool = False,
    trust_times: bool = False,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    memory_limit: str | int | None = None,
    quiet: bool = False,
) -> Outcome:
    """Run a recipe on a cohort. What `out` already holds is reused wherever it is up to date.

    Parameters
    ----------
    recipe
        The path of a TOML file; the name of a shipped recipe, such as "eyes"; or "auto", which
        fits one to the input, and saves it in `out` as recipe.toml.
    input
        A folder of recordings, a BIDS root, a manifest table or a single recording; local,
        or at an fsspec URL.
    out
        The folder, or fsspec URL, for the stores, results.json and report.html.
    until
        The last stage: "recordings", "features", "models" or "report".
    overrides
        Values for dotted recipe keys, such as {"models.folds": 5}. None removes a key.
    plugins
        Python files with features of your own, or functions decorated by `feature`.
    prune
        Erase the work that was set aside for recordings which the input no longer holds.
    trust_times
        Do not read again the recordings and chunks whose sizes and times are unchanged.
    workers
        The number of local worker processes; by default one a core, as far as each gets 2 GB.
    scheduler
        The address of a running Dask scheduler, or a `Client`, to use instead.
    memory_limit
        For each local worker, such as "2GB"; by default its share of the machine's memory.
    quiet
        Print no messages or progress.

    Examples
    --------
    >>> eegrec.run("auto", "data/", "out/").report  # doctest: +SKIP
    """
    stages, console, folder = stages_until(until), Console(quiet), Folder(out)
    chosen = choose_recipe(
        recipe, source := input_path(input), folder, overrides or {}, plugins, console
    )
    heading = f"eegrec {__version__}: {recipe} on {input}, with {dict(overrides or {})}"
    cluster = Cluster(workers, scheduler, memory_limit)
    return run_recipe(chosen, source, folder, stages, prune, cluster, console, heading, trust_times)


def choose_recipe(
    recipe: str | os.PathLike[str],
    source: Path,
    folder: Folder,
    overrides: Mapping[str, Any],
    plugins: Sequence[Plugin],
    console: Console,
) -> Chosen:
    if not is_auto(recipe):
        file = Path(recipe).expanduser().absolute()
        settings, notes = load_recipe(recipe, overrides, plugins)
        return Chosen(str(recipe), settings, notes, file=file if file.is_file() else None)
    text, notes = automatic_recipe(source, folder, overrides, console)
    return Chosen(AUTO, parse_recipe(AUTO, text.encode(), None, plugins)[0], notes, text)
