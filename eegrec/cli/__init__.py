"""The `eegrec` command, one module a subcommand. Each imports what it needs only as it runs."""

import errno
import gc
import io
import sys
from typing import Annotated

import typer

from eegrec._version import __version__
from eegrec.cli import convert, demo, explore, export, fetch, init, inspect, predict, run
from eegrec.cli.exits import BAD_INPUT, FAILED, INTERRUPTED
from eegrec.errors import InputError, reaching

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


app.command()(run.run)
app.command()(explore.explore)
app.command()(predict.predict)
app.command()(export.export)
app.command()(inspect.inspect)
app.command()(init.init)
app.command()(convert.convert)
app.command()(demo.demo)
app.command()(fetch.fetch)


def main() -> None:
    gc.set_threshold(20_000)  # at Python's 700, collecting takes a tenth of the imports' time
    if isinstance(sys.stdout, io.TextIOWrapper):  # names may lie outside the locale's code page
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        with reaching():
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
