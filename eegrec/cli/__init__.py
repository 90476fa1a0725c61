"""The `eegrec` command: arguments and exit codes. Commands import what they need as they run."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegrec._version import __version__
from eegrec.errors import InputError

if TYPE_CHECKING:
    from eegrec.pipeline.run import Outcome

FAILED, BAD_INPUT, LEFT_OUT = 1, 2, 3

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Out = Annotated[str, typer.Option("-o", "--out", metavar="OUT", help="The output folder.")]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Local worker processes; by default one a core."),
]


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
    recipe: Annotated[str, typer.Argument(help="A shipped recipe (eyes) or a TOML file.")],
    input: Annotated[str, typer.Argument(help="The folder that holds the recordings.")],
    out: Out,
    until: Annotated[
        str, typer.Option(metavar="STAGE", help="Stop after recordings, features or models.")
    ] = "report",
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a recipe key; may be repeated."),
    ] = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this running Dask scheduler.")
    ] = None,
) -> None:
    """Convert recordings, compute features, classify them and write a report."""
    from eegrec.pipeline.recipe import parse_override
    from eegrec.pipeline.run import run

    changes = dict(map(parse_override, overrides or []))
    outcome = run(
        recipe, input, out, until=until, overrides=changes, workers=workers, scheduler=scheduler
    )
    _finish(outcome, out)


@app.command()
def demo(out: Out = "eegrec-demo", workers: Workers = None) -> None:
    """Run the eyes recipe on a simulated cohort."""
    from eegrec.pipeline.folder import local_path
    from eegrec.pipeline.run import run
    from eegrec.recordings.simulate import simulate_cohort

    folder = local_path(out) / "simulated"
    simulate_cohort(folder)
    _finish(run("eyes", folder, out, workers=workers), out)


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
    from eegrec.pipeline.console import Console
    from eegrec.recordings.fetch import fetch_eegbci, parse_subjects
    from eegrec.settings import choose

    choose(dataset, ["eegbci"], "data set")
    numbers, console = parse_subjects(subjects), Console()
    fetched = (fetch_eegbci(folder, number, url) for number in numbers)
    count = sum(map(len, console.track(fetched, len(numbers), "fetch")))
    console.say(f"{count} recordings are ready for `eegrec run eyes`.")
    print(folder.absolute())


def _finish(outcome: "Outcome", out: str) -> None:
    print(outcome.report or Path(out).absolute())
    if outcome.left_out:
        raise typer.Exit(LEFT_OUT)


def main() -> None:
    try:
        app(prog_name="eegrec")
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
