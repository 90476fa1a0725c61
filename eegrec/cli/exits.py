"""Exit codes, and how a command ends."""

import typer

FAILED, BAD_INPUT, LEFT_OUT, INTERRUPTED = 1, 2, 3, 130


def finish(result: object, left_out: bool) -> None:
    print(result)
    if left_out:
        raise typer.Exit(LEFT_OUT)
