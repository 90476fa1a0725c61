"""The `eegrec` command: arguments and exit codes. Commands import what they need as they run."""

import errno
import gc
import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from eegrec._version import __version__
from eegrec.cli.options import (
    LabelColumn,
    MemoryLimit,
    Out,
    Overrides,
    Pattern,
    Scheduler,
    Sfreq,
    Source,
    Unit,
    Workers,
    recipe_keys,
)
from eegrec.errors import InputError

FAILED, BAD_INPUT, LEFT_OUT, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"eegrec {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Exact, fast recurrence analysis of EEG cohorts. Start with `eegrec demo`."""


@app.command()
def run(
    recipe: Annotated[str, typer.Argument(help="A shipped recipe, such as eyes, or a TOML file.")],
    source: Source,
    out: Out,
    until: Annotated[
        str, typer.Option(metavar="STAGE", help="Stop after recordings, features or models.")
    ] = "report",
    overrides: Overrides = None,
    pattern: Pattern = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    label_column: LabelColumn = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    memory_limit: MemoryLimit = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Only estimate the tasks, the disk space and the time."),
    ] = False,
) -> None:
    """Convert recordings, compute features, classify them and write a report."""
    from eegrec.cluster.starting import Cluster
    from eegrec.commands import dry_run as estimate
    from eegrec.pipeline.run import run
    from eegrec.store.places import location

    keys = recipe_keys(
        overrides, pattern=pattern, sfreq=sfreq, unit=unit, label_column=label_column
    )
    cluster = Cluster(workers, scheduler, memory_limit)
    if dry_run:
        lines, left_out = estimate.dry_run(recipe, source, out, until, keys, cluster)
        return _finish("\n".join(lines), bool(left_out))
    outcome = run(recipe, source, out, until=until, overrides=keys, **cluster._asdict())
    return _finish(outcome.report or location(out), bool(outcome.left_out))


@app.command()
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
    overrides: Overrides = None,
    pattern: Pattern = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    memory_limit: MemoryLimit = None,
) -> None:
    """Apply a run's model to new recordings, and print the classes as CSV."""
    from eegrec.commands.export import as_csv
    from eegrec.commands.predict import predict

    keys = recipe_keys(overrides, pattern=pattern, sfreq=sfreq, unit=unit)
    frame = predict(
        out,
        source,
        model=model,
        impute=impute,
        by_segment=by_segment,
        overrides=keys,
        workers=workers,
        scheduler=scheduler,
        memory_limit=memory_limit,
    )
    _finish(as_csv(frame).removesuffix("\n"), bool(frame.attrs["left_out"]))


@app.command()
def export(
    store: Annotated[str, typer.Argument(help="A store of features or of recordings.")],
    file: Annotated[str, typer.Argument(help="A .csv or .parquet file to write.")],
) -> None:
    """Write a store as a tidy table, with one value a row."""
    from eegrec.commands.export import export
    from eegrec.store.places import local_path, location

    export(location(store), local_path(file))
    print(local_path(file))


@app.command()
def inspect(
    path: Annotated[str, typer.Argument(help="An input, a store or a run's output folder.")],
    overrides: Overrides = None,
    pattern: Pattern = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    label_column: LabelColumn = None,
) -> None:
    """Show what a file, folder or store holds, and what is wrong with it."""
    from eegrec.cluster.console import Console
    from eegrec.commands.inspect import inspect
    from eegrec.pipeline.recipe import input_from
    from eegrec.store.places import location

    keys = recipe_keys(
        overrides, pattern=pattern, sfreq=sfreq, unit=unit, label_column=label_column
    )
    lines, faulty = inspect(location(path), input_from(keys), Console())
    _finish("\n".join(lines), faulty)


@app.command()
def init(
    source: Source,
    out: Annotated[
        str, typer.Option("-o", "--out", metavar="FILE", help="The recipe's file.")
    ] = "recipe.toml",
    overrides: Overrides = None,
    pattern: Pattern = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    label_column: LabelColumn = None,
) -> None:
    """Write, and print, a commented recipe that fits INPUT."""
    from eegrec.cluster.console import Console
    from eegrec.commands.init import write_recipe
    from eegrec.pipeline.recipe import input_from
    from eegrec.store.places import local_path

    keys = recipe_keys(
        overrides, pattern=pattern, sfreq=sfreq, unit=unit, label_column=label_column
    )
    print(write_recipe(local_path(source), input_from(keys), local_path(out), Console()), end="")


@app.command()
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
    store, left_out = convert(source, out, keys, Cluster(workers, scheduler, memory_limit))
    _finish(store, bool(left_out))


@app.command()
def demo(
    recipe: Annotated[str, typer.Argument(help="eyes, or waveforms.")] = "eyes",
    out: Out = "eegrec-demo",
    workers: Workers = None,
) -> None:
    """Run a recipe on a simulated cohort, or on a simulated patient."""
    from eegrec.commands.demo import demo

    outcome = demo(recipe, out, workers)
    _finish(outcome.report, bool(outcome.left_out))


@app.command()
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
    from eegrec.commands.demo import fetch

    fetch(dataset, folder, subjects, url)
    print(folder.absolute())


def _finish(result: object, left_out: bool) -> None:
    print(result)
    if left_out:
        raise typer.Exit(LEFT_OUT)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # names may lie outside the locale's code page
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        app(prog_name="eegrec")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "; make room for the output. The same command then resumes" * full
        print(f"error: {error}{remedy}", file=sys.stderr)
        sys.exit(FAILED)
    except SystemExit as ending:
        if ending.code == INTERRUPTED:
            print("Interrupted. The same command resumes the work.", file=sys.stderr)
        raise
    finally:
        gc.freeze()  # or the exit spends most of a second in collecting the libraries
