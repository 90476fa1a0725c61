"""Messages and progress, on standard error: a bar on a terminal, plain lines elsewhere."""

import time
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import TypeVar

import rich.console
from rich import progress

T = TypeVar("T")

_LINE_SECONDS = 10  # between two plain progress lines


class Console:
    def __init__(self, quiet: bool = False) -> None:
        self._rich = rich.console.Console(
            stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True
        )

    def say(self, message: str) -> None:
        self._rich.print(message)

    def warn(self, message: str) -> None:
        self._rich.print(f"warning: {message}", style="yellow")

    def track(self, finished: Iterable[T], total: int, name: str) -> Iterator[T]:
        """Pass on the items of `finished`, showing how many are done and the time remaining."""
        if self._rich.is_terminal or self._rich.is_jupyter:
            return self._bar(finished, total, name)
        return self._lines(finished, total, name)

    def _bar(self, finished: Iterable[T], total: int, name: str) -> Iterator[T]:
        with progress.Progress(
            progress.TextColumn("{task.description:<20}", markup=False),
            progress.BarColumn(bar_width=24),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("elapsed,"),
            progress.TimeRemainingColumn(),
            progress.TextColumn("remaining"),
            console=self._rich,
            redirect_stdout=False,
            speed_estimate_period=300,
        ) as bar:
            task = bar.add_task(name, total=total)
            for item in finished:
                bar.advance(task)
                yield item

    def _lines(self, finished: Iterable[T], total: int, name: str) -> Iterator[T]:
        began = said = time.monotonic()
        for done, item in enumerate(finished, 1):
            now = time.monotonic()
            if done == total or now - said >= _LINE_SECONDS:
                elapsed, remaining = (
                    timedelta(seconds=round((now - began) * share / done))
                    for share in (done, total - done)
                )
                self.say(f"{name}: {done}/{total}, {elapsed} elapsed, {remaining} remaining")
                said = now
            yield item
